import struct

import cv2
import numpy as np
import pytest

from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats.plans.map_yaml import read_map, write_map
from csiloc_ros.maps.plans.occupancy import OccupancyGrid

pytestmark = pytest.mark.filterwarnings("error")

YAML = "image: plan.pgm\nresolution: 0.05\norigin: [1.5, -2, 0.25]\nfree_thresh: 0.196\noccupied_thresh: 0.65\n"
GREY = np.array([[0, 205], [254, 128]], np.uint8)
CELLS = [[0, -1], [100, -1]]  # the image's bottom row comes first


def encoded(pixels, kind=".png"):
    return cv2.imencode(kind, pixels)[1].tobytes()


@pytest.fixture
def read(tmp_path):
    def save_and_read(text=YAML, image=None, encoding="utf-8"):
        (tmp_path / "plan.pgm").write_bytes(encoded(GREY, ".pgm") if image is None else image)
        (tmp_path / "plan.yaml").write_bytes(text.encode(encoding))
        return read_map(tmp_path / "plan.yaml")

    return save_and_read


@pytest.mark.parametrize(
    "image",
    [
        b"P2\n# by GIMP\n2 2\n255\n0 205\n254 128",
        b"P5 2 2 15\n" + bytes([0, 12, 15, 8]),
        b"P5 2 2 1000\n" + struct.pack(">4H", 0, 800, 1000, 500),
        encoded(GREY.astype(np.uint16) * 257),
        encoded(np.dstack([GREY] * 3), ".bmp"),
        encoded(np.dstack([GREY] * 3 + [np.full_like(GREY, 255)])),
    ],
    ids=["ascii", "4-bit", "16-bit pgm", "16-bit png", "colour", "opaque alpha"],
)
def test_every_kind_of_image_gives_the_same_cells(read, image):
    assert read(image=image).cells.tolist() == CELLS


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (YAML.replace("\n", "\r\n"), "utf-8-sig"),
        (YAML, "utf-16"),
        (YAML.replace(": ", ":\t").replace("0.05", "5e-2").replace("image", "Image"), "utf-8"),
        ("---\n" + YAML.replace("0.05", '"0.05"') + "negate: False\nmode: Trinary\n---\n", "utf-8"),
        (YAML.replace("[1.5, -2, 0.25]", "\n- 1.5\n- -2\n- 0.25"), "utf-8"),
    ],
)
def test_yaml_as_people_save_it_gives_the_same_grid(read, text, encoding):
    grid = read(text, encoding=encoding)
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (CELLS, 0.05, (1.5, -2.0, 0.25))


@pytest.mark.parametrize(
    ("line", "cells"),
    [("negate: 1", [[100, -1], [0, 100]]), ("mode: scale", [[0, 67], [100, 0]]), ("mode: raw", [[-1, -1], [0, -1]])],
)
def test_mode_and_negate_are_honoured(read, line, cells):
    assert read(YAML + line).cells.tolist() == cells


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_transparent_pixels_are_unknown(read, mode):
    assert (read(f"{YAML}mode: {mode}", encoded(np.dstack([GREY] * 3 + [np.zeros_like(GREY)]))).cells == -1).all()


def test_grey_205_stays_unknown_under_the_threshold_that_humble_saves(read):
    with pytest.warns(InputWarning, match="grey 205"):
        assert read(YAML.replace("0.196", "0.25")).cells.tolist() == CELLS


def test_an_image_path_from_another_machine_falls_back_to_the_file_beside(read):
    with pytest.warns(InputWarning, match="does not exist"):
        assert read(YAML.replace("plan.pgm", r"C:\maps\plan.pgm")).cells.tolist() == CELLS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a map YAML"),
        ("image: plan.pgm", "no resolution and no origin"),
        (YAML.replace("0.05", "0,05"), "line 2: resolution .* decimal point"),
        (YAML.replace("0.05", "-1"), "resolution must be"),
        (YAML.replace("1.5", "1,5"), "line 3: origin"),
        (YAML.replace("1.5", ".nan"), "line 3: origin"),
        (YAML.replace("0.65", "65"), "occupied_thresh"),
        (YAML.replace("plan", "other"), "other.pgm does not exist"),
        (YAML.replace("]", ""), "not valid YAML"),
        (YAML + "mode: binary", "line 6: mode must be one of"),
        (YAML + "resolution: 0.1", "line 6: resolution is given twice"),
    ],
)
def test_bad_yaml_is_refused_with_its_cause(read, text, message):
    with pytest.raises(FileError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (b"", "not a PNG"),
        (b"P5 2 2 255\n\0", "cut short"),
        (b"P2 2 2 255\n0 0 0", "cut short"),
        (encoded(GREY)[:40], "cut short"),
        (encoded(GREY)[:16] + struct.pack(">II", 50_000, 50_000), "50,000 x 50,000"),
    ],
)
def test_a_bad_image_is_refused_with_its_cause(read, image, message):
    with pytest.raises(FileError, match=message):
        read(image=image)


@pytest.mark.parametrize("cells", [CELLS, [[0, 37], [100, -1]]])
def test_a_written_map_reads_back_the_same(tmp_path, cells):
    grid = OccupancyGrid(np.array(cells, np.int8), 0.025, (4864745.745, -7691.338, 1e-7))
    write_map(tmp_path / "étage: 1.yaml", grid)
    again = read_map(tmp_path / "étage: 1.yaml")
    assert (again.cells.tolist(), again.resolution, again.origin) == (cells, grid.resolution, grid.origin)
