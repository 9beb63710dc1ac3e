"""Floor plans as map_server keeps them: a YAML file that names an image."""

from __future__ import annotations

import math
import warnings
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import yaml

from csiloc_ros.errors import CsilocError, FileError, InputWarning
from csiloc_ros.formats.files import PathLike, replacing
from csiloc_ros.formats.plans.images import read_image, write_png
from csiloc_ros.formats.text import read_text
from csiloc_ros.maps.plans.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyGrid

MAX_YAML_CHARACTERS = 100_000
_DEFAULTS = {"mode": "trinary", "negate": "0", "occupied_thresh": "0.65", "free_thresh": "0.196"}
_REQUIRED = ("image", "resolution", "origin")
_MODES = ("trinary", "scale", "raw")
_TRUTH = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)
_FREE_GREY, _UNKNOWN_GREY = 254, 205  # what map savers write


def read_map(path: PathLike) -> OccupancyGrid:
    keys = _Keys(path)
    mode = keys.choice("mode", _MODES)
    negate = _TRUTH[keys.choice("negate", tuple(_TRUTH))]
    free, occupied = keys.number("free_thresh"), keys.number("occupied_thresh")
    if mode != "raw" and not 0 <= free < occupied <= 1:
        raise keys.error("free_thresh", f"and occupied_thresh must rise within 0 to 1, not {free:g} and {occupied:g}")
    resolution, origin = keys.number("resolution"), keys.pose("origin")
    image = _image_path(Path(path), name := keys.text("image"))
    if image != Path(path).parent / name:
        warnings.warn(f"{path}: image {name} does not exist; {image} is used", InputWarning, stacklevel=2)
    grey, opaque = read_image(image)

    if mode == "raw":
        cells = np.where(grey.round() <= OCCUPIED, grey.round(), UNKNOWN).astype(np.int8)
    else:
        occupancy = (grey if negate else 255 - grey) / 255
        cells = np.full(grey.shape, UNKNOWN, dtype=np.int8)
        if mode == "scale":
            cells[:] = np.rint(OCCUPIED * np.clip((occupancy - free) / (occupied - free), 0, 1))
        cells[occupancy < free], cells[occupancy > occupied] = FREE, OCCUPIED
        cells[~opaque] = UNKNOWN
        if mode == "trinary" and not negate:
            _restore_unknown(cells, grey, path)
    try:
        return OccupancyGrid(np.ascontiguousarray(cells[::-1]), resolution, origin)  # the top row is the greatest y
    except CsilocError as error:
        raise FileError(path, str(error)) from error


def map_files(path: PathLike) -> tuple[Path, Path]:
    """The YAML and its image, resolved: what a command's output must not replace."""
    return Path(path).resolve(), _image_path(Path(path), _Keys(path).text("image")).resolve()


def write_map(path: PathLike, grid: OccupancyGrid) -> None:
    """Write the YAML, and beside it a PNG of the same name. Reading them back gives the same cells."""
    image = Path(path).with_suffix(".png")
    if image == Path(path):
        raise FileError(path, "is the name that the map's image needs; give one that ends in .yaml")
    trinary = np.isin(grid.cells, (UNKNOWN, FREE, OCCUPIED)).all()
    grey = np.select([grid.free, grid.occupied], [_FREE_GREY, 0], _UNKNOWN_GREY) if trinary else grid.cells
    write_png(image, grey[::-1].astype(np.uint8))
    keys = {
        "image": image.name,
        "mode": "trinary" if trinary else "raw",
        "resolution": float(grid.resolution),
        "origin": [float(value) for value in grid.origin],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    with replacing(path) as stream:
        stream.write(yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True).encode())


def _restore_unknown(cells: np.ndarray, grey: np.ndarray, path: PathLike) -> None:
    """Humble saves unknown as a grey that its own free_thresh of 0.25 reads back as free."""
    misread = (grey == _UNKNOWN_GREY) & (cells == FREE)
    if misread.any() and (grey >= _FREE_GREY).any():
        cells[misread] = UNKNOWN
        problem = f"free_thresh makes {misread.sum():,} cells of grey 205 free, which map savers write for unknown"
        warnings.warn(
            f"{path}: {problem}; they are read as unknown. Set free_thresh: 0.196", InputWarning, stacklevel=3
        )


def _image_path(path: Path, name: str) -> Path:
    named, beside = path.parent / name, path.parent / PureWindowsPath(name).name
    try:
        if named.exists():
            return named
        if beside.is_file():  # the map was saved on another machine, with a path of that machine
            return beside
    except OSError as error:
        raise FileError(path, f"its image cannot be read: {error.strerror}") from error
    raise FileError(path, f"its image {named} does not exist; a relative path starts at the YAML file's folder")


class _Keys:
    """The YAML's values as they were typed, so that YAML's guesses of type play no part and errors have a line."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._nodes: dict[str, Any] = {}
        for key, value in self._parse():
            name = str(key.value).strip().lower() if isinstance(key, yaml.ScalarNode) else ""
            repeated = name in self._nodes
            self._nodes[name] = value
            if repeated and name in (*_REQUIRED, *_DEFAULTS):
                raise self.error(name, "is given twice; keep one")
        if missing := [name for name in _REQUIRED if name not in self._nodes]:
            raise FileError(path, f"has no {' and no '.join(missing)}; a map YAML needs {', '.join(_REQUIRED)}")

    def text(self, name: str) -> str:
        if name not in self._nodes:
            return _DEFAULTS[name]
        node = self._nodes[name]
        if not isinstance(node, yaml.ScalarNode) or not node.value.strip():
            raise self.error(name, "must have one value")
        return node.value.strip()

    def choice(self, name: str, choices: tuple[str, ...]) -> str:
        if (value := self.text(name).lower()) not in choices:
            raise self.error(name, f"must be one of {', '.join(choices)}, not {value!r}")
        return value

    def number(self, name: str) -> float:
        return self._to_number(name, self.text(name))

    def pose(self, name: str) -> tuple[float, float, float]:
        node = self._nodes[name]
        items = node.value if isinstance(node, yaml.SequenceNode) else []
        if len(items) != 3 or not all(isinstance(item, yaml.ScalarNode) for item in items):
            raise self.error(name, "must be [x, y, yaw]: three numbers with decimal points")
        x, y, yaw = (self._to_number(name, item.value) for item in items)
        return x, y, yaw

    def error(self, name: str, problem: str) -> FileError:
        line = self._nodes[name].start_mark.line + 1 if name in self._nodes else None
        return FileError(self._path, f"{name} {problem}", line)

    def _to_number(self, name: str, text: str) -> float:
        try:
            value = float(text.replace("−", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(name, f"must be a finite number with a decimal point and no unit, not {text!r}")
        return value

    def _parse(self) -> list[tuple[Any, Any]]:
        wrong_kind = "is not a map YAML; give the file with `image:` and `resolution:` that map_server reads"
        if Path(self._path).suffix.lower() in (".pgm", ".png", ".bmp", ".jpg"):
            raise FileError(self._path, wrong_kind)
        text = read_text(self._path)
        if len(text) > MAX_YAML_CHARACTERS:
            raise FileError(self._path, wrong_kind)
        text = text.replace("\t", "  ").replace("\xa0", " ").translate(str.maketrans("“”‘’", "\"\"''"))
        try:
            documents = [each for each in yaml.compose_all(text, yaml.SafeLoader) if each.value]
        except (yaml.YAMLError, RecursionError) as error:
            mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "it is not plain text")
            raise FileError(self._path, f"is not valid YAML: {problem}", mark and mark.line + 1) from error
        if len(documents) != 1 or not isinstance(documents[0], yaml.MappingNode):
            raise FileError(self._path, wrong_kind)
        return documents[0].value
