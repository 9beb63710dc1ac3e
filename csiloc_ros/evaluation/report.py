"""The page about one or more results."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.evaluation import svg
from csiloc_ros.evaluation.errors import Errors
from csiloc_ros.evaluation.page import PLAN_SIZE, key, legend, write_page
from csiloc_ros.evaluation.ranking import ranked, table_cells
from csiloc_ros.evaluation.scene import ESTIMATE_COLOUR, Layer, View, extent, result_layers, site_layers
from csiloc_ros.formats.files import PathLike, replacing
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.trajectory import Trajectory

_PALETTE = (ESTIMATE_COLOUR, "#1864ab", "#2b8a3e", "#7048a8", "#e0a100", "#0c99ad", "#c2255c")  # for the best few
_ALSO_RAN, _CLAIM_COLOUR = "#c5cbd2", "#748ffc44"
_HOW_JUDGED = {
    "track": "A track is judged once a second, after it has had time to settle, by its newest estimate so far.",
    "fixes": "A fix is judged against the truth at its own stamp.",
}


def write_report(
    path: PathLike,
    results: Mapping[str, Errors],
    truth: Trajectory | Mapping[str, Trajectory],
    site: Site | None = None,
    *,
    title: str = "Localization report",
    note: str = "",
    skipped: Mapping[str, str] | None = None,
) -> None:
    """`results` and `skipped` (with the reason) go by name; `note` is a banner, such as "Simulated data".

    A result that has no truth of its own, such as several pooled, is not drawn on the plan.
    """
    if not results:
        raise CsilocError("a report needs at least one result")
    results, site = ranked(results), site or Site()
    colours = [*_PALETTE, *[_ALSO_RAN] * len(results)][: len(results)]
    truths = dict.fromkeys(results, truth) if isinstance(truth, Trajectory) else truth
    drawn = [name for name in results if name in truths]
    view, background = View.around(_shown(site, results[drawn[0]], truths), *PLAN_SIZE), site_layers(site)
    cards = (_result(name, results[name], truths[name], view, background, name == drawn[0]) for name in drawn)
    sections = [
        svg.shared_plan(view, site.grid, background),
        _ranking(results, colours),
        next(cards),
        _distribution(results, colours),
        *cards,
        _skipped(skipped) if skipped else "",
    ]
    write_page(path, title, note, sections)


def write_plots(
    path: PathLike, results: Mapping[str, Errors], truths: Mapping[str, Trajectory], site: Site, note: str = ""
) -> None:
    """One SVG file: the distribution of each result's error, and the best on the plan."""
    results, background = ranked(results), site_layers(site)
    name = next(each for each in results if each in truths)
    colours = [*_PALETTE, *[_ALSO_RAN] * len(results)][: len(results)]
    view, layers = (
        View.around(_shown(site, results[name], truths), *PLAN_SIZE),
        result_layers(results[name], truths[name]),
    )
    parts = [
        svg.legend([(note, "none")] if note else []),
        _shares_within(results, colours),
        svg.legend(list(zip(results, colours, strict=True))),
        svg.plan(view, layers),
        svg.legend([(name, "none"), *((layer.label, layer.colour) for layer in reversed(background + layers))]),
    ]
    with replacing(path) as stream:
        stream.write(svg.document(svg.shared_plan(view, site.grid, background), parts).encode(errors="replace"))


def _shown(site: Site, best: Errors, truths: Mapping[str, Trajectory]) -> np.ndarray:
    """Points that the plan must hold: the whole site, unless the run would be lost in it."""
    run = np.concatenate([best.xy, *(truth.xy for truth in truths.values())])
    whole = np.concatenate([extent(site), run])
    reach = max(np.ptp(run, axis=0).max(), 1.0)
    around = np.array([run.min(axis=0) - reach, run.max(axis=0) + reach])
    return around.clip(whole.min(axis=0), whole.max(axis=0))


def _ranking(results: Mapping[str, Errors], colours: list[str]) -> str:
    header, *rows = table_cells(results)
    lines = ["<tr>" + "".join(f"<th>{heading}</th>" for heading in header) + "</tr>"]
    for (name, *cells), colour in zip(rows, colours, strict=True):
        lines.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in (key(name, colour), *cells)) + "</tr>")
    how = " ".join(dict.fromkeys(_HOW_JUDGED.get(errors.kind, "") for errors in results.values()))
    honest = "An honest uncertainty has the truth in its 95% ellipse about 95% of the time."
    return f"<section><h2>Position error</h2><table>{''.join(lines)}</table><p>{how} {honest}</p></section>"


def _distribution(results: Mapping[str, Errors], colours: list[str]) -> str:
    chart = _shares_within(results, colours)
    return f"<section><h2>Error distribution</h2>{chart}{legend(zip(results, _PALETTE, strict=False))}</section>"


def _shares_within(results: Mapping[str, Errors], colours: list[str]) -> str:
    curves = []
    for errors, colour in zip(results.values(), colours, strict=True):
        share = np.linspace(0, 100, len(errors.t) + 1).repeat(2)[:-1]
        curves.append(svg.Curve(np.r_[0.0, np.sort(errors.distance).repeat(2)], share, colour))
    reach = np.median([np.percentile(errors.distance, 99) for errors in results.values()])
    return svg.chart(svg.Axis("Error (m)", reach), svg.Axis("Instants within it (%)", 100), curves[::-1])


def _result(name: str, errors: Errors, truth: Trajectory, view: View, background: list[Layer], opened: bool) -> str:
    layers = result_layers(errors, truth)
    t, claimed = errors.t - errors.t.min(), errors.radius_95
    reach = max(errors.distance.max(), np.median(claimed) * 1.5)
    curves = [svg.Curve(t, claimed, _CLAIM_COLOUR, filled=True), svg.Curve(t, errors.distance, ESTIMATE_COLOUR)]
    return (
        f"<details{' open' * opened}><summary>{escape(name)}<span>mean {errors.distance.mean():.3g} m</span></summary>"
        + svg.plan(view, layers)
        + legend((layer.label, layer.colour) for layer in reversed(background + layers))
        + svg.chart(svg.Axis("Time (s)", t.max()), svg.Axis("Distance (m)", reach), curves)
        + legend([("Error", ESTIMATE_COLOUR), ("Claimed: half the long axis of the 95% ellipse", _CLAIM_COLOUR)])
        + "</details>"
    )


def _skipped(reasons: Mapping[str, str]) -> str:
    items = "".join(f"<li><b>{escape(name)}</b>: {escape(reason)}</li>" for name, reason in reasons.items())
    return f"<section><h2>Passed over</h2><ul>{items}</ul></section>"
