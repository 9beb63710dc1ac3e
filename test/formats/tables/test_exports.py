"""What apps, IMUs and ranging boards write is read by its headers, and its units are held against physics."""

import zipfile

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.kinds import by_name

pytestmark = pytest.mark.filterwarnings("ignore::csiloc_ros.errors.InputWarning")

FORCE, RATE = np.array([0.5, -1.0, 9.7]), np.array([0.25, 0.0, -0.125])
IN_G, IN_DEGREES = FORCE / 9.80665, np.degrees(RATE)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "log.txt").write_text(text)
        return by_name(csiloc.read_logs([tmp_path / "log.txt"]))

    return read


def rows(start, step, *values, between=",", count=8):
    return "".join(between.join(map(str, (start + n * step, *values))) + "\n" for n in range(count))


def axes(*patterns, between=","):
    return between.join(pattern.format(axis) for pattern in patterns for axis in "XYZ")


IMUS = {
    "words": f"Timestamp (us),{axes('Gyroscope {} (deg/s)', 'Accelerometer {} (g)')}\n"
    + rows(4_000_000, 25_000, *IN_DEGREES, *IN_G),
    "a row of units": '"sep=\t"\nLeg_7_Timestamp_CAL\t'
    + axes("Leg_7_Accel_WR_{}_CAL", "Leg_7_Gyro_{}_CAL", between="\t")
    + "\t\nms\t"
    + axes("m/(s^2)", "deg/s", between="\t")
    + "\t\n"
    + rows(4000, 25, *FORCE, *IN_DEGREES, "", between="\t"),
    "ticks": f"// Firmware: 1.2\nSampleTimeFine,{axes('FreeAcc_{}', 'Acc_{}', 'Gyr_{}')}\n"
    + rows(40_000, 250, 0, 0, 0, *FORCE, *RATE),
    "finer ticks": f"SampleTimeFine,{axes('Acc_{}', 'Gyr_{}')}\n" + rows(4_000_000, 25_000, *FORCE, *RATE),
    "units in names": f"millis,{axes('Accel{}Mg', 'Gyro{}DegPerSec')}\n" + rows(4000, 25, *1000 * IN_G, *IN_DEGREES),
    "a message's fields": f"%time,{axes('field.angular_velocity.{}', 'field.linear_acceleration.{}').lower()}\n"
    + rows(4, 0.025, *RATE, *FORCE),
    "no unit": "t,ax,ay,az,gx,gy,gz\n" + rows(4, 0.025, *IN_G, *RATE),
}


@pytest.mark.parametrize("name", IMUS)
def test_an_imu_is_read_however_its_columns_are_worded(read, name):
    samples = read(IMUS[name])["imu"]
    np.testing.assert_allclose([each.t for each in samples], 4 + 0.025 * np.arange(8))
    np.testing.assert_allclose([samples[0].acceleration, samples[0].angular_velocity], [FORCE, RATE])


def test_sensors_that_share_a_table_are_all_read(read):
    logs = read(f"Time (s),{axes('Accelerometer {} (g)')},Barometer (kPa)\n" + rows(0, 1, *IN_G, 99.5) + "8,0,0,1,\n")
    assert (len(logs["imu"]), [each.pressure for each in logs["pressure"]]) == (9, [99_500] * 8)
    logs = read(f"t,beacon1,beacon2,{axes('Acceleration {}')}\n" + rows(0, 1, -50, -60, *FORCE))
    assert (len(logs["imu"]), len(logs["rssi"])) == (8, 8)


def test_a_file_for_each_sensor_is_joined_by_time(tmp_path):
    files = {
        "Linear.csv": f"Time (s),{axes('Linear Acceleration {} (m/s^2)')}\n" + rows(0, 0.5, 0.1, 0, 0),
        "Raw.csv": f"Time (s),{axes('Acceleration {} (m/s^2)')}\n" + rows(0, 0.5, *FORCE),
        "Turning.csv": f"Time (s),{axes('Gyroscope {} (rad/s)')}\n0,0,0,0\n4,0,0,1\n",
        "meta/device.csv": "property,value\nbrand,acme\n",
    }
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    log = csiloc.read_logs([tmp_path / "export.zip"])
    assert [(each.acceleration, each.angular_velocity[2]) for each in log] == [(tuple(FORCE), n / 8) for n in range(8)]


def test_records_of_several_kinds_have_their_headers_in_comments(read):
    logs = read(
        f"# UncalAccel,utcTimeMillis,{axes('UncalAccel{}Mps2', 'Bias{}Mps2')}\n"
        f"# UncalGyro,utcTimeMillis,{axes('UncalGyro{}RadPerSec')}\n# Agc,utcTimeMillis,AgcDb\n#\n"
        "# Fix,LatitudeDegrees,LongitudeDegrees,AccuracyMeters,VerticalAccuracyMeters,UnixTimeMillis\n"
        "Agc,1750000000000,-55\nFix,-33.5,151.25,4,9,1750000000500\nFix,0,0,0,0,1750000001500\n"
        "UncalAccel,1750000000000,1,2,9,0,0,0\nUncalGyro,1750000000001,0,0,0.5\n"
    )
    assert logs == {
        "imu": [csiloc.Imu(1_750_000_000, (1, 2, 9), (0, 0, 0.5), None)],
        "satellites": [csiloc.SatelliteFix(1_750_000_000.5, -33.5, 151.25, 4)],
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("#<Time(ms)>,<True Range(m)>,<Est. Range(m)>,<AP-MAC>\n1500, 9, 3.5, b7\n", (1.5, "b7", 3.5)),
        ("ts,from_id,to_id,range,fpp1,fpp2\n1.5,me,b7,3.5,-80,-81\n", (1.5, "b7", 3.5, "", "me")),
        ("booting\n" + "from: b7\t Range: 3.50 m\t RX power: -80.5 dBm\n" * 2, (0, "b7", 3.5)),
        ("00:01:01.500 -> anchor=b7 dist=350 cm\n" * 2, (61.5, "b7", 3.5)),
    ],
)
def test_ranges_are_found_among_their_diagnostics(read, text, expected):
    assert read(text)["ranges"][0] == csiloc.Range(*expected)


def test_the_powers_of_one_link_are_no_transmitters(read):
    with pytest.raises(csiloc.FileError, match="needs t and id"):
        read("rx_power,fp_power,measured_range\n-80,-83,2100\n-81,-84,2150\n")


def test_several_columns_may_make_one_id(read):
    assert read("t,UUID,Major,Minor,RSSI\n0,u,1,12,-50\n0,u,11,2,-60\n")["rssi"][0].ids == ("u:1:12", "u:11:2")
    assert read("t,uuid,major,minor,mac,rssi\n0,u,1,2,m,-50\n")["rssi"][0].ids == ("m",)
    with csiloc.columns("id=net+slot"):
        assert read("t,net,slot,rssi\n0,n,4,-50\n")["rssi"][0].ids == ("n:4",)


def test_a_heading_in_degrees_shows_in_the_path(read):
    yaw = np.linspace(0, 9, 50)
    for written in (yaw, np.degrees(yaw)):
        table = "".join(f"{t},{np.sin(t)},{-np.cos(t)},{each}\n" for t, each in zip(yaw, written, strict=True))
        np.testing.assert_allclose([each.yaw for each in read(f"t,x,y,yaw\n{table}")["odom"]], yaw)
