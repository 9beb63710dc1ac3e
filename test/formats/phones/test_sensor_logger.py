import math
import zipfile

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import csiloc_ros as csiloc
from csiloc_ros.formats.bags import BagOptions
from csiloc_ros.formats.drives import drives_in, is_drive
from csiloc_ros.kinds import by_name

START = 1_750_000_000


def table(names, *values):
    rows = (f"{START * 10**9 + n * 10**8},{n / 10},{','.join(map(str, values))}\n" for n in range(4))
    return f"time,seconds_elapsed,{names}\n" + "".join(rows)


def export(path, platform, standard, **more):
    """Of a phone that lies face up with its top edge to the north."""
    sign, half = (-1, math.sqrt(0.5)) if (platform, standard) == ("ios", "false") else (1, 0)
    files = {
        "Metadata": f"version,device name,platform,standardisation\n3,Phone,{platform},{standard}\n",
        "Accelerometer": table("z,y,x", sign * 0.25, 0, sign * 0.5),
        "Gravity": table("z,y,x", sign * 9.75, 0, 0),
        "Gyroscope": table("z,y,x", 0.3, 0.2, 0.1),
        "Orientation": table("yaw,qx,qz,roll,qw,qy,pitch", 0, 0, -half, 0, half or 1, 0, 0),
        "Barometer": table("relativeAltitude,pressure", 0, 990.5),
        "Location": table("horizontalAccuracy,longitude,latitude", 6, 8.5, 47.5),
        "WiFi": table("ssid,bssid,frequency,level", "lab", "02:AA:00:00:00:07", 2412, -61),
        "Microphone": table("dBFS", -55),
        "Headphone": table("accelerationX,accelerationY,accelerationZ", 0, 0, 1),
        "Annotation": "",
    } | more
    if path.suffix:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(f"walk/{name}.csv", text)
    else:
        path.mkdir()
        for name, text in files.items():
            (path / f"{name}.csv").write_text(text)
    return path


@pytest.mark.parametrize("name", ["walk.zip", "walk"])
@pytest.mark.parametrize("phone", [("android", "false"), ("ios", "false"), ("ios", "true")])
def test_both_platforms_give_the_same_measurements(tmp_path, name, phone):
    with pytest.warns(csiloc.InputWarning, match="no use for Headphone.csv, Microphone.csv"):
        logs = by_name(csiloc.read_logs([export(tmp_path / name, *phone)]))
    assert {name: len(log) for name, log in logs.items()} == {"imu": 4, "rssi": 4, "pressure": 4, "satellites": 4}
    sample = logs["imu"][1]
    assert (sample.t, sample.acceleration, sample.angular_velocity) == (START + 0.1, (0.5, 0, 10), (0.1, 0.2, 0.3))
    if phone != ("ios", "true"):
        np.testing.assert_allclose(Rotation.from_quat(sample.orientation).apply([0, 1, 0]), [0, 1, 0], atol=1e-6)
    assert (logs["rssi"][0].ids, logs["pressure"][0].pressure) == (("02:aa:00:00:00:07",), 99_050)
    assert logs["satellites"][0] == csiloc.SatelliteFix(START, 47.5, 8.5, 6)


@pytest.mark.filterwarnings("ignore:.*no use for")
def test_a_folder_of_exports_is_so_many_drives(tmp_path):
    more = {"marks": f"t,x,y\n{START},3,4\n", "TotalAcceleration": table("z,y,x", 9.5, 1, 2)}
    exports = [export(tmp_path / name, "android", "false", **more) for name in ("a.zip", "b")]
    (tmp_path / "notes.txt").write_text("Two walks on Monday\n")
    with pytest.warns(csiloc.InputWarning, match="skipped .*notes.txt"):
        assert drives_in(tmp_path) == exports
    for path in exports:
        assert (drives_in(path), is_drive(path, BagOptions())) == ([path], True)
        drive = csiloc.read_drive(path)
        assert (drive.marks[0].x, by_name(drive.log)["imu"][0].acceleration) == (3, (2, 1, 9.5))
