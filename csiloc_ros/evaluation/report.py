"""One self-contained HTML page about one or more results: no script, and nothing loaded from elsewhere."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from html import escape

import numpy as np

from csiloc_ros import __version__
from csiloc_ros.errors import CsilocError
from csiloc_ros.evaluation import svg
from csiloc_ros.evaluation.errors import Errors
from csiloc_ros.evaluation.ranking import ranked, table_cells
from csiloc_ros.evaluation.scene import ESTIMATE_COLOUR, Layer, View, extent, result_layers, site_layers
from csiloc_ros.formats.files import PathLike, replacing
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.trajectory import Trajectory

_PALETTE = (ESTIMATE_COLOUR, "#1864ab", "#2b8a3e", "#7048a8", "#e0a100", "#0c99ad", "#c2255c")  # for the best few
_ALSO_RAN, _CLAIM_COLOUR = "#c5cbd2", "#748ffc44"
_PLAN_SIZE = (900, 620)
_HOW_JUDGED = {
    "track": "A track is judged once a second, after it has had time to settle, by its newest estimate so far.",
    "fixes": "A fix is judged against the truth at its own stamp.",
}
_STYLE = """
body { max-width: 940px; margin: 0 auto; padding: 24px 16px; background: #f6f7f9; color: #212529;
       font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0 0 8px; font-size: 26px }
h2, summary { margin: 0; font-size: 17px; font-weight: 600 }
summary { cursor: pointer }
summary span { float: right; font-weight: 400 }
section, details { margin: 14px 0; padding: 14px 19px; border: 1px solid #dee2e6; border-radius: 8px;
                   background: #fff; overflow-x: auto }
table { width: 100%; margin-top: 6px; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 5px 8px; border-bottom: 1px solid #e9ecef; text-align: right; white-space: nowrap }
tr > :first-child { padding-left: 0; text-align: left }
th, p, li, footer, summary span { color: #5c636a; font-size: 13px }
p { margin: 8px 0 0 }
i { display: inline-block; width: 10px; height: 10px; margin-right: 6px; border-radius: 5px }
svg { display: block; stroke-linecap: round; stroke-linejoin: round }
svg[role] { max-width: 100%; margin: 10px auto 0 }
text { fill: #495057; font-size: 12px }
.rule { stroke: #e9ecef }
.legend { display: flex; flex-wrap: wrap; justify-content: center; gap: 2px 20px }
.note { padding: 7px 12px; border-radius: 6px; background: #fff3bf; color: #5f4700; font-size: 14px }
"""


def write_report(
    path: PathLike,
    results: Mapping[str, Errors],
    truth: Trajectory,
    site: Site | None = None,
    *,
    title: str = "Localization report",
    note: str = "",
    skipped: Mapping[str, str] | None = None,
) -> None:
    """`results` and `skipped` (with the reason) go by name; `note` is a banner, such as "Simulated data"."""
    if not results:
        raise CsilocError("a report needs at least one result")
    results, site = ranked(results), site or Site()
    colours = [*_PALETTE, *[_ALSO_RAN] * len(results)][: len(results)]
    view, background = View.around(_shown(site, results, truth), *_PLAN_SIZE), site_layers(site)
    cards = (_result(*item, truth, view, background, opened=rank == 0) for rank, item in enumerate(results.items()))
    page = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><link rel="icon" href="data:,">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>",
        f'<p class="note">{escape(note)}</p>' if note else "",
        svg.shared_plan(view, site.grid, background),
        _ranking(results, colours),
        next(cards),
        _distribution(results, colours),
        *cards,
        _skipped(skipped) if skipped else "",
        f"<footer>csiloc {__version__}</footer></body></html>\n",
    ]
    with replacing(path) as stream:
        stream.write("\n".join(page).encode(errors="replace"))


def _shown(site: Site, results: Mapping[str, Errors], truth: Trajectory) -> np.ndarray:
    """Points that the plan must hold: the whole site, unless the run would be lost in it."""
    run = np.concatenate([truth.xy, next(iter(results.values())).xy])
    whole = np.concatenate([extent(site), run])
    reach = max(np.ptp(run, axis=0).max(), 1.0)
    around = np.array([run.min(axis=0) - reach, run.max(axis=0) + reach])
    return around.clip(whole.min(axis=0), whole.max(axis=0))


def _ranking(results: Mapping[str, Errors], colours: list[str]) -> str:
    header, *rows = table_cells(results)
    lines = ["<tr>" + "".join(f"<th>{heading}</th>" for heading in header) + "</tr>"]
    for (name, *cells), colour in zip(rows, colours, strict=True):
        lines.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in (_key(name, colour), *cells)) + "</tr>")
    how = " ".join(dict.fromkeys(_HOW_JUDGED[errors.kind] for errors in results.values()))
    honest = "An honest uncertainty has the truth in its 95% ellipse about 95% of the time."
    return f"<section><h2>Position error</h2><table>{''.join(lines)}</table><p>{how} {honest}</p></section>"


def _distribution(results: Mapping[str, Errors], colours: list[str]) -> str:
    curves = []
    for errors, colour in zip(results.values(), colours, strict=True):
        share = np.linspace(0, 100, len(errors.t) + 1).repeat(2)[:-1]
        curves.append(svg.Curve(np.r_[0.0, np.sort(errors.distance).repeat(2)], share, colour))
    reach = np.median([np.percentile(errors.distance, 99) for errors in results.values()])
    chart = svg.chart(svg.Axis("Error (m)", reach), svg.Axis("Instants within it (%)", 100), curves[::-1])
    return f"<section><h2>Error distribution</h2>{chart}{_legend(zip(results, _PALETTE, strict=False))}</section>"


def _result(name: str, errors: Errors, truth: Trajectory, view: View, background: list[Layer], opened: bool) -> str:
    layers = result_layers(errors, truth)
    t, claimed = errors.t - errors.t.min(), errors.radius_95
    reach = max(errors.distance.max(), np.median(claimed) * 1.5)
    curves = [svg.Curve(t, claimed, _CLAIM_COLOUR, filled=True), svg.Curve(t, errors.distance, ESTIMATE_COLOUR)]
    return (
        f"<details{' open' * opened}><summary>{escape(name)}<span>mean {errors.distance.mean():.3g} m</span></summary>"
        + svg.plan(view, layers)
        + _legend((layer.label, layer.colour) for layer in reversed(background + layers))
        + svg.chart(svg.Axis("Time (s)", t.max()), svg.Axis("Distance (m)", reach), curves)
        + _legend([("Error", ESTIMATE_COLOUR), ("Claimed: half the long axis of the 95% ellipse", _CLAIM_COLOUR)])
        + "</details>"
    )


def _skipped(reasons: Mapping[str, str]) -> str:
    items = "".join(f"<li><b>{escape(name)}</b>: {escape(reason)}</li>" for name, reason in reasons.items())
    return f"<section><h2>Passed over</h2><ul>{items}</ul></section>"


def _legend(entries: Iterable[tuple[str, str]]) -> str:
    return '<p class="legend">' + "".join(f"<span>{_key(*entry)}</span>" for entry in entries) + "</p>"


def _key(label: str, colour: str) -> str:
    return f'<i style="background:{colour}"></i>{escape(label)}'
