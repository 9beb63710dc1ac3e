"""Anchors from a survey of ranges."""

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.cli.main import main
from csiloc_ros.mapping.trilateration import trilaterate

CORNERS = np.array([0, 10, 10 + 8j, 8j])
SPOTS = (np.arange(1, 10, 2) + 1j * np.arange(1, 8, 2)[:, None]).ravel()


def write_survey(path, anchors, height=1.2):
    """Each anchor, as point, z and floor, is heard at every spot of its floor."""
    rows = [
        f"{n + 100 * floor},{spot.real},{spot.imag},{floor},{name},{np.hypot(abs(spot - point), z - height)}"
        for name, (point, z, floor) in anchors.items()
        for n, spot in enumerate(SPOTS)
    ]
    path.write_text("\n".join(["t,x,y,floor,id,range", *rows]))
    return str(path)


def fix_on(site, anchors, point, height=1.2):
    log = [csiloc.Range(0, name, np.hypot(abs(point - at), z - height)) for name, (at, z, _) in anchors.items()]
    settings = csiloc.Settings(receiver_height=height)
    return next(iter(csiloc.locate_all(csiloc.make_locator(site, settings), log, settings)))


@pytest.mark.parametrize("listed", [False, True])
def test_a_survey_on_two_floors_gives_fixes_on_the_right_one(tmp_path, listed):
    floors = {floor: {f"{floor}{n}": (point, 1.2, floor) for n, point in enumerate(CORNERS)} for floor in (0, 3)}
    both = floors[0] | floors[3]
    anchors = csiloc.Anchors(np.array(list(both)), np.array([(p.real, p.imag, z) for p, z, _ in both.values()]))
    survey = csiloc.read_survey([write_survey(tmp_path / "survey.csv", both)])
    site = csiloc.fit_site(survey, anchors=anchors if listed else None)
    for floor, heard in floors.items():
        fix = fix_on(site, heard, 3 + 4j)
        assert (fix.floor, fix.x, fix.y) == pytest.approx((floor, 3, 4), abs=0.1)


def test_build_takes_the_receivers_height_that_it_is_told_and_the_site_keeps_it(tmp_path):
    anchors = {f"a{n}": (point, 4.0, 0) for n, point in enumerate(CORNERS)}
    (tmp_path / "a.csv").write_text(
        "id,x,y,z\n" + "".join(f"{k},{p.real},{p.imag},4\n" for k, (p, *_) in anchors.items())
    )
    given, output = (
        [write_survey(tmp_path / "s.csv", anchors, 0.2), "--anchors", str(tmp_path / "a.csv")],
        tmp_path / "o",
    )

    def built(*arguments):
        assert main(["build", *arguments, "-o", f"{output}.csiloc"]) == 0
        return csiloc.read_site(f"{output}.csiloc")

    assert built(*given).ranging.offsets.min() > 0.3
    for site in built(*given, "--receiver-height", "0.2"), built(f"{output}.csiloc", *given):
        assert site.receiver_height == 0.2
        assert site.ranging.offsets == pytest.approx(0, abs=0.01)


def test_an_anchor_is_found_though_a_quarter_of_its_paths_are_blocked():
    def miss(seed):
        rng, places = np.random.default_rng(seed), SPOTS.repeat(3)
        detours = rng.exponential(2, len(places)) * (rng.random(len(places)) < 0.25)
        metres = abs(places - (7 + 9j)) + 0.4 + rng.normal(0, 0.1, len(places)) + detours
        point, offset, _ = trilaterate(places, metres, has_offset=True)
        return abs(point - (7 + 9j)), abs(offset - 0.4)

    assert np.mean([miss(seed) for seed in range(10)], axis=0).max() < 0.2
