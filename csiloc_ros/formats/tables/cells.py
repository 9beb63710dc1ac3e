"""The ways in which people and spreadsheets write one number, stamp or name. A ValueError says what is wrong."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from datetime import datetime, timedelta, timezone
from decimal import Decimal

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.ASCII)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\u200b": None, "\ufeff": None, "\u200e": None})
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \u202f'’](?=\d{3}(\D|$))")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (",.", ".,")}
_WITH_COMMA = re.compile(r"[+−-]?[\d.]*\d,\d+([eE][+-]?\d+)?")
_ROUNDED = re.compile(r"\d([.,]\d{1,5})?E\+(09|[1-9]\d)")  # as a spreadsheet shortens a long number

_DATE = r"(?:(?P<Y>\d{4})[-/.]?(?P<M>\d\d?)[-/.]?(?P<D>\d\d?)|(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4}))"
_TIME = r"(?P<H>\d\d?):?(?P<N>\d\d)(?::?(?P<S>\d\d)(?:[.,](?P<F>\d+))?)?"
_STAMP = re.compile(rf"{_DATE}(?:T|\s+){_TIME}\s*(?:Z|UTC|GMT|(?P<Z>[+-]\d\d):?(?P<z>\d\d)?)?", re.I | re.ASCII)
_FORMULA = re.compile(r"'*\s*[=+@-]|'*[\t\r]")


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The mark that a table's cells reveal; empty if all of their commas might group thousands."""
    commas = [cell for cell in map(str.strip, (each for each in cells if "," in each)) if _WITH_COMMA.fullmatch(cell)]
    if not commas:
        return "."
    return "," if delimiter == ";" or not all(map(_GROUPED[","].fullmatch, commas)) else ""


def plain_number(cell: str, mark: str, units: Collection[str] = ()) -> str:
    """The number as Python writes it, or "nan" for a missing one. It may be followed by one of `units`."""
    if mark == "." and _NUMBER.fullmatch(cell):
        return cell
    text = _SPACED_THOUSANDS.sub("", plain_text(cell).translate(_TYPOGRAPHY).lower().lstrip("'"))
    if text in _MISSING:
        return "nan"
    text = next((text.removesuffix(unit).rstrip() for unit in units if text.endswith(unit)), text)
    for grouping, point in (",.", ".,"):
        if _GROUPED[grouping].fullmatch(text):
            if point in text or text.count(grouping) > 1:
                text = text.replace(grouping, "")
                break
            if grouping != (mark or "."):
                raise ValueError("may have a decimal or a thousands separator; write all numbers like 1234.5")
    if not _NUMBER.fullmatch(text := text.replace(",", ".")) or math.isinf(float(text)):
        raise ValueError("must be a number")
    return text


def calendar_seconds(cell: str) -> float | None:
    """Unix time from a date and time, which is UTC unless it says otherwise; None for anything else."""
    if not (stamp := _STAMP.fullmatch(cell.strip())):
        return None
    date = stamp.group("Y", "M", "D") if stamp["Y"] else stamp.group("y", "m", "d")
    offset = timedelta(hours=int(stamp["Z"] or 0), minutes=int((stamp["Z"] or "+")[0] + (stamp["z"] or "0")))
    try:
        parts = [int(each or 0) for each in (*date, *stamp.group("H", "N", "S"))]
        whole = datetime(*parts, tzinfo=timezone(offset)).timestamp()  # type: ignore[arg-type, misc]
    except ValueError as error:
        raise ValueError(f"is no date ({error})") from error
    return float(int(whole) + Decimal(f"0.{stamp['F'] or 0}"))


def refuse_rounded(cell: str) -> None:
    if _ROUNDED.fullmatch(cell.strip()):
        raise ValueError("has lost its digits to a spreadsheet; import the original with this column as text")


def guarded_text(text: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def plain_text(cell: str) -> str:
    """The inverse of `guarded_text`. It also undoes ="007", the other way to keep a cell as text."""
    cell = unicodedata.normalize("NFC", cell.replace("\xa0", " ")).strip().strip("\u200b\ufeff")
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else cell
