"""A folder, or a zip file, stands for the files in it. One that does not belong never blocks the rest."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import TypeVar

from csiloc_ros.errors import FileError, StrayFileError
from csiloc_ros.formats.bags.storage import is_bag
from csiloc_ros.formats.files import PathLike, listing, note_input
from csiloc_ros.formats.recognition import FileKind, kind_of
from csiloc_ros.formats.skipping import SkippedInput

_TOLD = 10  # stray files that are named
_Content = TypeVar("_Content")


def files_in(paths: Iterable[PathLike]) -> list[PathLike]:
    """A bag is one file, for which its metadata.yaml also stands."""
    files: list[PathLike] = []
    for path in paths:
        found: list = listing(path) if is_folder(path) else [path]
        if not found:
            raise FileError(path, "is an empty folder")
        for each in found:
            note_input(each)
        files += [Path(each).parent if Path(each).name == "metadata.yaml" else each for each in found]
    bags = {Path(each) for each in files if Path(each).is_dir()}
    return [each for each in files if Path(each).is_dir() or Path(each).parent not in bags or not is_bag(each)]


def is_folder(path: PathLike) -> bool:
    return (Path(path).is_dir() or Path(path).suffix.lower() == ".zip") and kind_of(path) is FileKind.FOLDER


def read_each(
    files: Iterable[PathLike], named: Collection[PathLike], read: Callable[[PathLike], _Content]
) -> dict[PathLike, _Content]:
    """A stray file is an error only if the user `named` it, or if there is nothing else."""
    contents, strays = {}, []
    for path in files:
        try:
            contents[path] = read(path)
        except StrayFileError as error:
            if path in named:
                raise
            strays.append(error)
    if strays and not contents:
        raise strays[0]
    for stray in strays[:_TOLD]:
        warnings.warn(SkippedInput(f"skipped {stray}", {"stray file": 1}), stacklevel=2)
    if rest := len(strays[_TOLD:]):
        warnings.warn(SkippedInput(f"skipped {rest} more stray files", {"stray file": rest}), stacklevel=2)
    return contents
