"""The errors that this package raises on purpose, and the warning for input that it had to skip."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from os import PathLike
from types import ModuleType


class CsilocError(Exception):
    """Something the user can put right; the message says what."""


class FileError(CsilocError):
    """A file cannot be used. The message names the file and, where there is one, the line."""

    def __init__(self, path: str | PathLike[str], problem: str, line: int | None = None) -> None:
        super().__init__(f"{path}: {problem}" if line is None else f"{path}, line {line}: {problem}")


class StrayFileError(FileError):
    """It is not the kind of file that was wanted. Among the files of a folder, it is skipped."""


class RowError(FileError):
    """Some rows cannot be read. A recording goes on without them, if they are few."""

    def __init__(self, path: str | PathLike[str], problem: str, lines: Sequence[int]) -> None:
        super().__init__(path, problem, lines[0])
        self.problem, self.lines = problem, lines


class InputWarning(UserWarning):
    """Part of the input was skipped or reinterpreted; the rest is in use."""


def import_optional(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Import a library that only some features need, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = package or module.partition(".")[0]
        raise CsilocError(f"{purpose} needs {package}; install it with: pip install {package}") from error
