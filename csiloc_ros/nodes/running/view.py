"""RViz's configuration with its view on the site, which may lie anywhere in its frame. Importable without ROS."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
import yaml

from csiloc_ros.errors import CsilocError
from csiloc_ros.evaluation.scene import extent
from csiloc_ros.formats.plans.map_yaml import read_map
from csiloc_ros.formats.site_file import read_site
from csiloc_ros.maps.site import Site

_VIEWPORT = (980, 780)  # pixels of the configured window that show the map
_MARGIN = 2.0  # m


def framed(configuration: Path, site: str, map_yaml: str, folder: Path) -> Path:
    """A copy in `folder`; or the file itself, which follows the robot, where no place is known."""
    if not len(points := _points_of(site, map_yaml)):
        return configuration
    low, high = points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN
    (x, y), scale = ((low + high) / 2).tolist(), float(min(_VIEWPORT / (high - low)))
    content = yaml.safe_load(configuration.read_text("utf-8"))
    content["Visualization Manager"]["Views"]["Current"] |= {
        "Target Frame": "<Fixed Frame>",
        "X": x,
        "Y": y,
        "Scale": scale,
    }
    (copy := folder / configuration.name).write_text(yaml.safe_dump(content, sort_keys=False), "utf-8")
    return copy


def _points_of(site: str, map_yaml: str) -> np.ndarray:
    """What is wrong with either file is for the map node to say."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            whole = Site(grid=read_map(map_yaml)) if map_yaml else read_site(site) if site else Site()
    except CsilocError:
        whole = Site()
    return np.concatenate([extent(whole.on_floor(floor)) for floor in whole.floors.tolist()])
