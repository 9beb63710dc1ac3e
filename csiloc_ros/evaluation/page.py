"""One self-contained HTML page: no script, and nothing loaded from elsewhere."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from csiloc_ros import __version__
from csiloc_ros.formats.files import PathLike, replacing

PLAN_SIZE = (900, 620)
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
.tint { stroke-linecap: square; mix-blend-mode: multiply }
svg[role] { max-width: 100%; margin: 10px auto 0 }
text { fill: #495057; font-size: 12px }
.rule { stroke: #e9ecef }
.legend { display: flex; flex-wrap: wrap; justify-content: center; gap: 2px 20px }
.note { padding: 7px 12px; border-radius: 6px; background: #fff3bf; color: #5f4700; font-size: 14px }
"""


def write_page(path: PathLike, title: str, note: str, sections: Iterable[str]) -> None:
    page = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><link rel="icon" href="data:,">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>",
        f'<p class="note">{escape(note)}</p>' if note else "",
        *sections,
        f"<footer>csiloc {__version__}</footer></body></html>\n",
    ]
    with replacing(path) as stream:
        stream.write("\n".join(page).encode(errors="replace"))


def legend(entries: Iterable[tuple[str, str]]) -> str:
    return '<p class="legend">' + "".join(f"<span>{key(*entry)}</span>" for entry in entries) + "</p>"


def key(label: str, colour: str) -> str:
    return f'<i style="background:{colour}"></i>{escape(label)}'
