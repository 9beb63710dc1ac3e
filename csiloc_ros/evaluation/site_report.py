"""The page about a site: the error to expect at each place, and where to survey more."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

import numpy as np

from csiloc_ros.evaluation import svg
from csiloc_ros.evaluation.drives_report import drive_layers, drive_lines
from csiloc_ros.evaluation.expectation import ErrorMap, expectation_lines, radio_models
from csiloc_ros.evaluation.page import PLAN_SIZE, legend, write_page
from csiloc_ros.evaluation.scene import Layer, View, anchor_layers, extent, thinned
from csiloc_ros.formats.files import PathLike
from csiloc_ros.mapping.drives.findings import Findings
from csiloc_ros.maps.site import Site

_BANDS = (0.6, 0.85, 1.15, 1.6)  # times the mean error
_COLOURS = ("#4575b4", "#91bfdb", "#fee090", "#fc8d59", "#d73027")
_BLANK = "Wide areas without colour were not surveyed."


def write_site_report(path: PathLike, site: Site, found: Findings | None = None) -> None:
    if not len(extent(site)):
        write_page(path, "Site report", "", [f"<section>{escape(' '.join(expectation_lines(site)))}</section>"])
        return
    paths = drive_layers(found) if found and found.paths else []
    view = View.around(np.concatenate([extent(site), *(line for layer in paths for line in layer.lines)]), *PLAN_SIZE)
    anchors = anchor_layers(site)
    summary = "<br>".join(map(escape, expectation_lines(site)))
    sections = [
        svg.shared_plan(view, site.grid, []),
        *(svg.shared_plan(view, each.grid, [], f"floor{each.floor}") for each in site.plans),
        f"<section><h2>What to expect</h2>{summary}<p>Each trial is one scan, located on a map that was fitted without "
        "the pass or spot it came from. Tracking averages many scans and does better.</p></section>",
        *(list(_error_maps(site, view)) or [f"<section>{svg.plan(view, anchors)}</section>"]),
        *_field_map(site, view),
    ]
    if found:
        drawing = svg.plan(view, paths + anchors) + legend((each.label, each.colour) for each in paths) if paths else ""
        words = "<br>".join(map(escape, [*drive_lines(found), *found.problems]))
        sections.insert(1, f"<section><h2>The drives</h2>{words}{drawing}</section>")
    write_page(path, "Site report", "", sections)


def _field_map(site: Site, view: View) -> Iterator[str]:
    if field := site.magnetic:
        here = field.lattice.floor == field.lattice.floor[0]
        xy, strength = field.lattice.xy[here], np.hypot(*field.mean[:-1][here].T)
        limits = np.quantile(strength, np.linspace(0, 1, len(_COLOURS) + 1)[1:-1])
        layers = list(_bands(xy, strength, limits, "µT", field.lattice.spacing * view.scale))
        keys = legend((layer.label, layer.colour) for layer in layers)
        yield f"<section><h2>Strength of the magnetic field</h2>{svg.plan(view, layers)}{keys}</section>"


def _error_maps(site: Site, view: View) -> Iterator[str]:
    for name, model in radio_models(site).items():
        for floor in site.floors.tolist():
            if (errors := ErrorMap.of(model, floor, site.plan_of(floor))) is None:
                continue
            usual = float(model.calibration.trials.error.mean())
            worst = errors.worst(usual)
            spots = np.concatenate([part.xy[part.floor == floor] for part in site.survey.parts])
            layers = [
                *_bands(errors.xy, errors.error, usual * np.array(_BANDS), "m", errors.size * view.scale),
                Layer("Survey", "#00000055", dots=thinned(np.unique(spots, axis=0)), radius=0.9),
                *anchor_layers(site.on_floor(floor)),
                Layer("Survey more here", "#e600b4", [_ring(errors.xy[cell], 14 / view.scale) for cell in worst], 2.0),
            ]
            places = ", ".join("({:.1f}, {:.1f})".format(*errors.xy[cell]) for cell in worst)
            advice = f"Survey again, or add a transmitter, near {places}." if worst else "No place stands out."
            title = f"Expected error of one {name.upper()} fix" + f", floor {floor}" * site.survey.has_floors
            backdrop = f"floor{floor}" if site.plans else "site"
            keys = legend((layer.label, layer.colour) for layer in layers)
            yield f"<section><h2>{title}</h2>{svg.plan(view, layers, backdrop)}{keys}<p>{advice} {_BLANK}</p></section>"


def _bands(xy: np.ndarray, values: np.ndarray, limits: np.ndarray, unit: str, pixels: float) -> Iterator[Layer]:
    labels, band = [f"under {limit:.2g} {unit}" for limit in limits] + ["more"], np.digitize(values, limits)
    for number, (label, colour) in enumerate(zip(labels, _COLOURS, strict=True)):
        yield Layer(label, colour, dots=xy[band == number], radius=pixels / 2, is_tint=True)


def _ring(centre: np.ndarray, radius: float) -> np.ndarray:
    angle = np.linspace(0, 2 * np.pi, 33)
    return centre + radius * np.c_[np.cos(angle), np.sin(angle)]
