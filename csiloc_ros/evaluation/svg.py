"""Plans and charts as inline SVG."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from csiloc_ros.evaluation.scene import INK, Layer, View, round_step, thinned
from csiloc_ros.formats.plans.images import encode_png
from csiloc_ros.maps.plans.occupancy import OccupancyGrid

_CHART_WIDTH, _CHART_HEIGHT = 900, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 20, 12, 42  # margins
_STYLE = "text { fill: #495057; font: 12px sans-serif } .rule { stroke: #e9ecef } path { stroke-linecap: round }"


@dataclass(frozen=True)
class Axis:
    """From 0 to at least `reach`."""

    title: str
    reach: float

    @property
    def ticks(self) -> np.ndarray:
        reach = max(self.reach, 1e-3)
        step = round_step(reach / 7)
        return step * np.arange(np.ceil(reach / step) + 1)


@dataclass(frozen=True, eq=False)
class Curve:
    x: np.ndarray
    y: np.ndarray
    colour: str
    filled: bool = False


def chart(x_axis: Axis, y_axis: Axis, curves: Sequence[Curve]) -> str:
    width, height = _CHART_WIDTH - _LEFT - _RIGHT, _CHART_HEIGHT - _TOP - _BOTTOM
    x_scale, y_scale = width / x_axis.ticks[-1], height / y_axis.ticks[-1]
    parts = []
    for tick in x_axis.ticks:
        x = tick * x_scale
        parts.append(f'<path class="rule" d="M{x:.1f} 0v{height}"/>' + _text(x, height + 17, f"{tick:g}"))
    for tick in y_axis.ticks:
        y = height - tick * y_scale
        parts.append(f'<path class="rule" d="M0 {y:.1f}h{width}"/>' + _text(-7, y + 4, f"{tick:g}", "end"))
    parts.append(_text(width / 2, height + 36, x_axis.title))
    parts.append(f'<g transform="rotate(-90)">{_text(-height / 2, -42, y_axis.title)}</g>')
    parts.append(f'<svg width="{width}" height="{height}">')  # clips what is off the scale
    for curve in curves:
        points = thinned(np.c_[curve.x * x_scale, height - curve.y * y_scale])
        if curve.filled:
            outline = _path([np.vstack([(points[0, 0], height), points, (points[-1, 0], height)])])
            parts.append(f'<path d="{outline}" fill="{curve.colour}" stroke="none"/>')
        else:
            parts.append(_stroke(_path([points]), curve.colour, 1.8))
    body = f'<g transform="translate({_LEFT} {_TOP})">{"".join(parts)}</svg></g>'
    return _svg((_CHART_WIDTH, _CHART_HEIGHT), f"{y_axis.title} against {x_axis.title}", body)


def shared_plan(view: View, grid: OccupancyGrid | None, layers: Sequence[Layer], name: str = "site") -> str:
    """What every `plan` of a page is drawn on, stored once."""
    png = base64.b64encode(encode_png(view.backdrop(grid, zoom=2))).decode()
    image = f'<image width="{view.size[0]}" height="{view.size[1]}" href="data:image/png;base64,{png}"/>'
    return f'<svg width="0" height="0"><defs><g id="{name}">{image}{_layers(view, layers)}</g></defs></svg>'


def plan(view: View, layers: Sequence[Layer], backdrop: str = "site") -> str:
    (length, label), y = view.scale_bar(), view.size[1] - 12
    scale_bar = _stroke(f"M14 {y}h{length:.1f}", INK, 2.5) + _text(length + 21, y + 4, label, "start")
    return _svg(view.size, "Floor plan", f'<use href="#{backdrop}"/>{_layers(view, layers)}{scale_bar}')


def legend(entries: Sequence[tuple[str, str]]) -> str:
    """Labels with their colours, in four columns."""
    parts = []
    for number, (label, colour) in enumerate(entries):
        x, y = _LEFT + number % 4 * (_CHART_WIDTH - _LEFT) // 4, 16 + number // 4 * 18
        parts.append(_stroke(f"M{x} {y - 4}h0", colour, 10) + _text(x + 11, y, label, "start"))
    return _svg((_CHART_WIDTH, 18 * -(-len(entries) // 4) + 12), "Legend", "".join(parts))


def document(definitions: str, parts: Sequence[str]) -> str:
    """A file of its own, with the parts one below the other."""
    y, placed = 0, []
    for part in parts:
        height = int(re.findall(r'viewBox="0 0 \d+ (\d+)"', part)[0])
        placed.append(part.replace("<svg ", f'<svg y="{y}" height="{height}" ', 1))
        y += height
    body = f'<style>{_STYLE}</style><rect width="100%" height="100%" fill="#fff"/>{definitions}{"".join(placed)}'
    size = f'width="{_CHART_WIDTH}" height="{y}" viewBox="0 0 {_CHART_WIDTH} {y}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{body}</svg>\n'


def _layers(view: View, layers: Sequence[Layer]) -> str:
    return "".join(_layer(view, layer) for layer in layers)


def _layer(view: View, layer: Layer) -> str:
    lines = _stroke(_path(map(view.pixels, layer.lines)), layer.colour, layer.width)
    dots = _stroke(_path(view.pixels(dot)[None] for dot in layer.dots), layer.colour, 2 * layer.radius)
    return lines + (f'<g class="tint">{dots}</g>' if layer.is_tint else dots)


def _path(lines: Iterable[np.ndarray]) -> str:
    """A line of one point shows as a dot, through its round caps."""
    return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in line.tolist()) + "h0" for line in lines)


def _stroke(path: str, colour: str, width: float) -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:.4g}"/>' if path else ""


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _svg(size: tuple[int, int], label: str, body: str) -> str:
    return f'<svg viewBox="0 0 {size[0]} {size[1]}" width="{size[0]}" role="img" aria-label="{label}">{body}</svg>'
