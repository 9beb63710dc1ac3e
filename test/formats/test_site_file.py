import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.formats import site_file
from csiloc_ros.formats.site_file import site_from_bytes, site_to_bytes

RELEASED = Path(__file__).parents[1] / "released/format-1.csiloc"


def rewritten(data, manifest=None, **members):
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as new:
        members["csiloc.json"] = json.dumps(json.loads(old.read("csiloc.json")) | (manifest or {}))
        for name in old.namelist():
            new.writestr(name, members.get(name, old.read(name)))
    return output.getvalue()


def test_a_site_comes_back_whole(fitted_office, tmp_path):
    csiloc.write_site(tmp_path / "office.csiloc", fitted_office)
    site = csiloc.read_site(tmp_path / "office.csiloc")
    assert site_to_bytes(site) == site_to_bytes(fitted_office)
    np.testing.assert_array_equal(site.survey.csi.csi, fitted_office.survey.csi.csi)
    np.testing.assert_array_equal(site.survey.rssi.id, fitted_office.survey.rssi.id)
    assert site.grid.origin == fitted_office.grid.origin


@pytest.mark.parametrize("model", [{}, {"model": 0}], ids=["as stored", "refitted"])
def test_a_site_of_the_first_format_opens_and_locates(model):
    site = site_from_bytes(rewritten(RELEASED.read_bytes(), model), "old")
    assert [len(part) for part in site.survey.parts] == [118, 36, 118]
    assert (len(site.anchors.ids), site.grid.resolution) == (10, 0.1)
    survey = site.survey.rssi
    first = survey.t == survey.t[0]
    scan = csiloc.Scan(0, tuple(survey.id[first]), survey.rssi[first], survey.age[first])
    assert csiloc.make_locator(site).locate(scan).xy == pytest.approx(survey.xy[0], abs=2)


def test_a_newer_format_is_refused_by_name():
    with pytest.raises(csiloc.FileError, match=r"new\.csiloc: has format 4, newer than 3; update"):
        site_from_bytes(rewritten(RELEASED.read_bytes(), {"format": 4}), "new.csiloc")


@pytest.fixture(scope="module")
def undamaged():
    return site_to_bytes(csiloc.read_site(RELEASED))


@pytest.mark.parametrize("seed", range(40))
def test_damage_is_refused_or_harmless(seed, undamaged):
    rng, data = np.random.default_rng(seed), bytearray(RELEASED.read_bytes())
    at = rng.integers(0 if seed % 4 else len(data) - 6000, len(data))  # the zip's directory is at the end
    data[at:] = b"" if seed % 4 == 1 else bytes([data[at] ^ 0xFF]) + data[at + 1 :]
    try:
        outcome = site_to_bytes(site_from_bytes(bytes(data), "bad.csiloc"))
    except csiloc.FileError as error:
        outcome = str(error).partition(":")[0]
    assert outcome in ("bad.csiloc", undamaged)


@pytest.mark.parametrize("header", [{"descr": "<f8", "shape": (10**12,)}, {"descr": "|O", "shape": (1,)}])
def test_an_array_that_claims_too_much_or_is_a_pickle_is_refused(header):
    array = io.BytesIO()
    np.lib.format.write_array_header_1_0(array, {**header, "fortran_order": False})
    data = rewritten(RELEASED.read_bytes(), **{"site/survey/rssi/t.npy": array.getvalue() + bytes(64)})
    with pytest.raises(csiloc.FileError, match="damaged"):
        site_from_bytes(data, "bad")


def test_a_file_that_unpacks_to_far_more_than_it_should_is_refused():
    data = rewritten(RELEASED.read_bytes(), **{"site/survey/rssi/t.npy": bytes(2**28 + 1)})
    with pytest.raises(csiloc.FileError, match="unpacks to"):
        site_from_bytes(data, "bomb")


def test_a_failed_write_leaves_the_old_file_whole(fitted_office, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "office.csiloc").write_bytes(b"old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(csiloc.FileError, match=r"office\.csiloc: cannot be written: No space"):
        site_file.write_site(path, fitted_office)
    assert [(each.name, each.read_bytes()) for each in tmp_path.iterdir()] == [("office.csiloc", b"old")]
