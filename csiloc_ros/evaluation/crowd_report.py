"""The page on which many targets move about a site."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

from csiloc_ros.crowd.crowd import Event
from csiloc_ros.evaluation import svg
from csiloc_ros.evaluation.errors import Errors
from csiloc_ros.evaluation.page import PLAN_SIZE, write_page
from csiloc_ros.evaluation.ranking import table_cells
from csiloc_ros.evaluation.scene import View, extent, site_layers
from csiloc_ros.formats.files import PathLike
from csiloc_ros.maps.site import Site

_COLOURS = ("#d9480f", "#1864ab", "#2b8a3e", "#c2255c", "#b08000", "#0c99ad", "#7048a8", "#495057")
_RATE = 3  # times real time


def write_crowd_report(
    path: PathLike, results: Mapping[str, Errors], events: Sequence[Event], site: Site, title: str, note: str
) -> None:
    view = View.around(extent(site), *PLAN_SIZE)
    start, end = min(each.t[0] for each in results.values()), max(each.t[-1] for each in results.values())
    frames = np.arange(start, end + 1)
    people = (_person(*item, view, frames, colour) for item, colour in zip(results.items(), itertools.cycle(_COLOURS)))
    plan = svg.plan(view, []).removesuffix("</svg>") + "".join(people) + "</svg>"
    how = f"At {_RATE} times real time. A named dot is an estimate, its ring the truth, and a small dot a receiver."
    happened = [(each.id, f"{each.t - events[0].t:.1f}", each.event, each.room) for each in events]
    sections = [
        svg.shared_plan(view, site.grid, [each for each in site_layers(site) if each.label == "Anchors"]),
        f"<section>{plan}<p>{how}</p></section>",
        f"<section><h2>Position error</h2>{_table(*table_cells(results))}</section>",
        f"<details><summary>Events</summary>{_table(('Who', 'Time (s)', 'Event', 'Room'), *happened)}</details>",
    ]
    write_page(path, title, note, sections)


def _person(name: str, errors: Errors, view: View, frames: np.ndarray, colour: str) -> str:
    timing = f'dur="{len(frames) / _RATE:.2f}s" repeatCount="indefinite"'

    def moving(xy: np.ndarray, shape: str) -> str:
        x, y = (np.interp(frames, errors.t, axis) for axis in view.pixels(xy).T)
        places = ";".join(f"{each[0]:.0f} {each[1]:.0f}" for each in zip(x, y, strict=True))
        return (
            f'<g>{shape}<animateTransform attributeName="transform" type="translate" values="{places}" {timing}/></g>'
        )

    shown = ";".join(np.where((frames >= errors.t[0]) & (frames <= errors.t[-1] + 1), "1", "0"))
    dot = moving(errors.xy, f'<circle r="7" fill="{colour}"/><text y="-11" text-anchor="middle">{escape(name)}</text>')
    ring = moving(errors.true_xy, f'<circle r="5" fill="none" stroke="{colour}" stroke-width="1.5"/>')
    return f'<g>{ring}{dot}<animate attributeName="opacity" values="{shown}" {timing}/></g>'


def _table(header: Sequence[str], *rows: Sequence[str]) -> str:
    lines = [[f"<th>{escape(cell)}</th>" for cell in header], *([f"<td>{escape(c)}</td>" for c in row] for row in rows)]
    return "<table>" + "".join(f"<tr>{''.join(line)}</tr>" for line in lines) + "</table>"
