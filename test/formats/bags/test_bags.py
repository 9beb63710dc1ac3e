import itertools
import math
import shutil
import sqlite3
from contextlib import closing
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from csiloc_ros import CsilocError, columns, read_estimates
from csiloc_ros.cli.main import main
from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats.bags import BagOptions, read_poses, write_bag
from csiloc_ros.formats.bags.typestore import DEFINITIONS, make, typestore
from csiloc_ros.formats.drives import read_drive
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.surveys import read_survey
from csiloc_ros.kinds import codecs
from csiloc_ros.measurements import CsiPacket, Imu, Odometry, PositionFix, Range, SatelliteFix, Scan

rosbag2 = pytest.importorskip("rosbags.rosbag2")
typesys = pytest.importorskip("rosbags.typesys")
T = 1_700_000_000
LOG = [
    Odometry(T + 0.125, 4e6, -2.0, 0.0),
    Imu(T + 0.25, (0.0, 0.1, 9.8), (0.0, 0.0, 0.5), None),
    Imu(T + 0.5, (0.0, 0.1, 9.8), (0.0, 0.0, 0.5), (0.0, 0.0, 0.6, 0.8)),
    Scan(T + 0.75, ("a", "007"), np.array([-50.5, -60.0]), np.array([0.0, 2.5])),
    CsiPacket(T + 1.0, "a", math.nan, np.arange(6, dtype=np.complex64).reshape(1, 2, 3) * 1j, np.array([-2, 1, 2])),
    Range(T + 1.1234567, "a", -0.5, "b"),
]


def assert_same(found, expected):
    np.testing.assert_equal(list(map(astuple, found)), list(map(astuple, expected)))


def record(path, messages, compression=None):
    """As another recorder would: (topic, message) in turn."""
    writer, connections = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin.MCAP), {}
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        for number, (topic, message) in enumerate(messages):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=typestore())
            writer.write(connections[topic], number, typestore().serialize_cdr(message, message.__msgtype__))
    return path


def message_of(measurement, frame="base_link"):
    return next(codecs()[type(measurement)].encode(make, [measurement], frame))


def scan(t, level=-50.0, frame="base_link"):
    return message_of(Scan(T + t, ("a",), np.array([level]), np.zeros(1)), frame)


def pose(t, x, y=0.0, yaw=0.0):
    odometry = message_of(Odometry(T + t, x, y, yaw))
    odometry.header.frame_id = "map"
    return make("geometry_msgs/msg/PoseWithCovarianceStamped", header=odometry.header, pose=odometry.pose)


def tf(parent, child, *place):
    stamped = pose(*place)
    stamped.header.frame_id, position = parent, stamped.pose.pose.position
    shift = make("geometry_msgs/msg/Vector3", x=position.x, y=position.y)
    transform = make("geometry_msgs/msg/Transform", translation=shift, rotation=stamped.pose.pose.orientation)
    link = make("geometry_msgs/msg/TransformStamped", header=stamped.header, child_frame_id=child, transform=transform)
    return make("tf2_msgs/msg/TFMessage", transforms=[link])


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_definitions_are_those_of_msg(name):
    lines = (Path(__file__).parents[3] / "msg" / f"{name}.msg").read_text().splitlines()
    assert "; ".join(filter(None, (line.partition("#")[0].strip() for line in lines))) == DEFINITIONS[name]


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_log_comes_back_from_a_bag_and_from_its_bare_file(tmp_path, storage, compress):
    write_bag(bag := tmp_path / "bag", LOG, storage=storage, compress=compress, namespace="robot1")
    assert_same(read_logs([bag]), LOG)
    assert_same(read_logs(bag.iterdir()), LOG)
    assert_same(read_logs([shutil.copy(next(bag.glob("bag*")), tmp_path / "renamed")]), LOG)
    (bag / "metadata.yaml").unlink()
    assert_same(read_logs([bag]), LOG)


@pytest.mark.parametrize("name", ["bag", "bag.mcap", "bag.db3"])
def test_a_written_bag_explains_itself_to_another_reader(tmp_path, name):
    from rosbags.highlevel import AnyReader

    write_bag(tmp_path / name, LOG)
    with AnyReader([tmp_path / name]) as reader:
        found = {each.topic: (t, reader.deserialize(data, each.msgtype)) for each, t, data in reader.messages()}
    assert set(found) == {"/odom", "/imu", "/csiloc/rssi", "/csiloc/csi", "/csiloc/ranges"}
    assert (found["/csiloc/rssi"][0], found["/csiloc/rssi"][1].ids) == (T * 10**9 + 750_000_000, ["a", "007"])


def test_a_recording_is_never_overwritten_by_a_folder(tmp_path):
    write_bag(tmp_path / "bag", LOG)
    with pytest.raises(FileError, match="exists already"):
        write_bag(tmp_path / "bag", LOG[:1])
    assert len(read_logs([tmp_path / "bag"])) == len(LOG)


@pytest.mark.parametrize("compression", ["MESSAGE", "FILE"])
def test_malformed_messages_are_counted(tmp_path, compression):
    bag = record(tmp_path / "bag", [("/csiloc/rssi", scan(0, math.nan)), ("/csiloc/rssi", scan(1))], compression)
    with pytest.warns(InputWarning, match="1 message malformed on /csiloc/rssi"):
        assert [each.t for each in read_logs([bag])] == [T + 1]


@pytest.mark.parametrize(("name", "compress"), [("bag.mcap", False), ("bag.db3", False), ("bag.mcap", True)])
def test_a_cut_bag_gives_what_it_holds(tmp_path, name, compress):
    names = np.random.default_rng(0).integers(0, 10, (1500, 200)).astype(str)  # they do not pack well
    log = [Range(T + n, "".join(digits), 1.0) for n, digits in enumerate(names)]
    write_bag(path := tmp_path / name, log, compress=compress)
    path.write_bytes((whole := path.read_bytes())[: len(whole) * 2 // 3])
    with pytest.warns(InputWarning, match="cut short"):
        found = read_logs([path])
    assert (found, len(found) > 600) == (log[: len(found)], True)
    path.write_bytes(whole[:60])
    with pytest.raises(FileError, match=f"{name}: is a damaged bag"):
        read_logs([path])


def test_a_ruined_part_costs_only_itself(tmp_path):
    write_bag(tmp_path / "bag", LOG, storage="mcap")
    (tmp_path / "bag/bag_1.mcap").write_bytes(next((tmp_path / "bag").glob("*.mcap")).read_bytes()[:30])
    with pytest.warns(InputWarning, match="skipped .*bag_1.mcap"):
        assert_same(read_logs([tmp_path / "bag"]), LOG)


def test_what_a_killed_recorder_left_in_the_journal_is_read(tmp_path):
    write_bag(path := tmp_path / "bag.db3", [Range(1.0, "a", 2.5)])
    with closing(sqlite3.connect(path, isolation_level=None)) as recorder:
        recorder.execute("PRAGMA journal_mode = WAL")
        recorder.execute("INSERT INTO messages (topic_id, timestamp, data) SELECT topic_id, 9, data FROM messages")
        assert len(read_logs([path])) == 2


def record_as(path, store, topic, messages):
    with rosbag2.Writer(path, version=8) as writer:
        connection = writer.add_connection(topic, messages[0].__msgtype__, typestore=store)
        for number, message in enumerate(messages):
            writer.write(connection, (T + number) * 10**9, store.serialize_cdr(message, message.__msgtype__))
    return path


def test_ranges_with_and_without_their_variance_are_read(tmp_path):
    for name, more in (("HUMBLE", {}), ("JAZZY", {"variance": 0.01})):
        store = typesys.get_typestore(typesys.Stores[f"ROS2_{name}"])
        message = store.types["sensor_msgs/msg/Range"](scan(0, frame="a").header, 0, 0.0, 0.0, 50.0, 2.5, **more)
        assert read_logs([record_as(tmp_path / name, store, "/uwb", [message])]) == [Range(T, "a", 2.5)]


@pytest.mark.parametrize("is_defined", [True, False])
def test_a_drivers_own_type_is_read_by_naming_its_fields(tmp_path, is_defined):
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    for name, text in {"Peer": "uint16 node\nint32 far", "Peers": "uint8 MOST=8\nfloat32[3] eop\nPeer[] peers"}.items():
        store.register(typesys.get_types_from_msg(text, f"acme/msg/{name}"))
        (tmp_path / f"{name}.msg").write_text(text)
    peers = [store.types["acme/msg/Peer"](7, 2500), store.types["acme/msg/Peer"](9, 4000)]
    messages = [store.types["acme/msg/Peers"](np.zeros(3, np.float32), each) for each in (peers, peers[1:])]
    bag, options = record_as(tmp_path / "bag", store, "/uwb", messages), BagOptions(topics="uwb")
    if not is_defined:  # as Humble records
        with closing(sqlite3.connect(next(bag.glob("*.db3")), isolation_level=None)) as database:
            database.execute("DELETE FROM message_definitions")
        with pytest.raises(CsilocError, match=r"Peers\.msg with --definitions"):
            read_logs([bag], options)
        options = BagOptions(topics="uwb", definitions=str(tmp_path))
    with pytest.raises(FileError, match=r"peers\.node, peers\.far; .*--columns"):
        read_logs([bag], options)
    with columns("id=peers.node,range=far:mm"):
        assert read_logs([bag], options) == [Range(T, "7", 2.5), Range(T, "9", 4.0), Range(T + 1, "9", 4.0)]


def test_an_imu_is_turned_by_its_mount(tmp_path):
    overturned = tf("base_link", "imu_link", 0, 0)
    overturned.transforms[0].transform.rotation = make("geometry_msgs/msg/Quaternion", x=1.0)
    sample = message_of(Imu(T, (1.0, 0.0, -9.8), (0.0, 0.0, -0.5), (1.0, 0.0, 0.0, 0.0)), "imu_link")
    (turned,) = read_logs([record(tmp_path / "bag", [("/tf_static", overturned), ("/imu", sample)])])
    np.testing.assert_allclose([turned.acceleration, turned.angular_velocity], [(0, 1, 9.8), (0, 0, 0.5)], atol=1e-9)
    np.testing.assert_allclose(Rotation.from_quat(turned.orientation).apply([0, 1, 0]), [1, 0, 0], atol=1e-9)


@pytest.mark.parametrize(("best", "other"), [("/xs/imu/data", "/xs/imu/data_raw"), ("/imu/data_raw", "/camera/imu")])
def test_of_several_imus_one_is_chosen(tmp_path, best, other, recwarn):
    bag = record(tmp_path / "bag", [(other, message_of(LOG[1])), (best, message_of(LOG[2]))])
    assert read_logs([bag]) == LOG[2:3]
    assert [f"took {best} rather than {other}" in str(each.message) for each in recwarn] == [True] * ("cam" in other)


def test_several_tags_sit_where_tf_says(tmp_path):
    places, anchors = {"left": 3 + 2.5j, "right": 3 + 1.5j}, {"a": 0j, "b": 8 + 0j, "c": 8 + 6j, "d": 6j}
    messages = [("/tf_static", tf("base_link", tag, 0, 0.5, at.imag - 2)) for tag, at in places.items()]
    for tag, name in itertools.product(places, anchors):
        messages += [("/csiloc/ranges", message_of(Range(T, name, abs(places[tag] - anchors[name])), tag))]
    (tmp_path / "a.csv").write_text("id,x,y\n" + "".join(f"{n},{at.real},{at.imag}\n" for n, at in anchors.items()))
    site, out, bag = str(tmp_path / "s.csiloc"), tmp_path / "o.csv", record(tmp_path / "bag", messages)
    assert main(["build", "--anchors", str(tmp_path / "a.csv"), "-o", site]) == 0
    assert main(["locate", site, str(bag), "-o", str(out)]) == 0
    assert read_estimates(out)[0].xy == pytest.approx([2.5, 2], abs=0.2)


def test_a_message_that_was_never_stamped_is_skipped(tmp_path):
    bag = record(tmp_path / "bag", [("/csiloc/rssi", scan(-T)), ("/csiloc/rssi", scan(1))])
    with pytest.warns(InputWarning, match="1 measurement without a stamp"):
        assert [each.t for each in read_logs([bag])] == [T + 1]


def test_robots_are_never_mixed(tmp_path):
    messages = [("/a/csiloc/rssi", scan(0)), ("/b/csiloc/rssi", scan(1)), ("/a/odom", message_of(LOG[0]))]
    bag = record(tmp_path / "bag", messages)
    with pytest.raises(FileError, match=r"several robots \(/a, /b\).*--namespace"):
        read_logs([bag])
    assert [type(each) for each in read_logs([bag], BagOptions(namespace="a"))] == [Scan, Odometry]
    assert [each.t for each in read_logs([bag], BagOptions(namespace="/b/"))] == [T + 1]


def test_of_several_odometries_one_must_be_named(tmp_path):
    messages = [("/wheels", message_of(LOG[0])), ("/odometry/filtered", message_of(Odometry(T, 1, 2, 3)))]
    with pytest.raises(FileError, match="--topics"):
        read_logs([bag := record(tmp_path / "bag", messages)])
    assert astuple(read_logs([bag], BagOptions(topics="odometry/filtered"))[0]) == pytest.approx((T, 1, 2, 3), abs=1e-9)


def test_a_survey_takes_its_places_from_tf(tmp_path):
    messages = [("/tf_static", tf("base_footprint", "base_link", -99, 0.5))]
    messages += [("/tf", tf("map", "odom", t, 10 + t, 20, math.pi / 2)) for t in (0, 4)]
    messages += [("/tf", tf("odom", "base_footprint", t, 2 * t)) for t in range(5)]
    messages += [("/csiloc/rssi", scan(t)) for t in (1.5, 3, 30)]
    with pytest.warns(InputWarning, match="1 reading taken while no pose was known"):
        survey = read_survey([record(tmp_path / "bag", messages)])
    np.testing.assert_allclose(survey.rssi.xy, [[11.5, 23.5], [13, 26.5]])


@pytest.mark.parametrize("source", ["/tf", "/amcl_pose"])
def test_a_survey_places_each_reading_at_its_antenna(tmp_path, source):
    messages = [("/tf_static", tf("base_footprint", *mount)) for mount in (("mast", 0, 0.5), ("tag", 0, 0, 0.25))]
    for t, yaw in ((0, 0.75 * math.pi), (2, -0.75 * math.pi)):
        messages += [(source, tf("map", "base_footprint", t, 9, t, yaw) if source == "/tf" else pose(t, 9, t, yaw))]
    messages += [("/csiloc/rssi", scan(1, frame=frame)) for frame in ("mast", "unknown")]
    messages += [("/csiloc/ranges", message_of(Range(T + 1, "a", 2.0), "tag"))]
    survey = read_survey([record(tmp_path / "bag", messages)])
    np.testing.assert_allclose([*survey.rssi.xy, *survey.ranges.xy], [[8.5, 1], [9, 1], [9, 0.75]])


@pytest.mark.parametrize(("odometry", "ahead"), [("/tf", 0.5), ("/odom", 0.625)])
def test_a_drive_knows_its_antenna_on_what_the_odometry_describes(tmp_path, odometry, ahead):
    mounts = [tf("base_footprint", "base_link", 0, 0.125), tf("base_link", "mast", 0, 0.5, -0.25)]
    messages = [*(("/tf_static", each) for each in mounts), ("/csiloc/rssi", scan(1, frame="mast"))]
    for t in (0, 1):
        on_topic = message_of(Odometry(T + t, t, 0, 0), "base_footprint")
        messages += [(odometry, tf("odom", "base_footprint", t, t) if odometry == "/tf" else on_topic)]
    assert main(["convert", str(record(tmp_path / "bag", messages)), "-o", str(tmp_path / "logs")]) == 0
    assert read_drive(tmp_path / "bag").antenna == read_drive(tmp_path / "logs").antenna == (ahead, -0.25)


def test_answers_are_not_taken_for_fixes_nor_fixes_for_the_truth(tmp_path):
    fixes = [SatelliteFix(T, 47.0, 8.0, 3.0), PositionFix(T, 50.0, 0.0, np.eye(2))]
    messages = [("/csiloc/rssi", scan(1)), ("/amcl_pose", pose(1, 2)), ("/csiloc/navsat", message_of(fixes[0]))]
    messages += [("/ublox/fix", message_of(fixes[0])), ("/csiloc/position", message_of(fixes[1]))]
    bag = record(tmp_path / "bag", messages)
    assert_same(read_logs([bag])[:-1], fixes)
    assert list(map(type, read_logs([record(tmp_path / "answers", messages[:3])]))) == [Scan]
    assert read_poses(bag).xy.tolist() == [[2, 0]]


@pytest.mark.parametrize("frame", ["odom", "wheels"])
def test_odometry_comes_from_tf_where_no_topic_has_it(tmp_path, frame, recwarn):
    messages = [("/tf_static", tf("base_footprint", "base_link", -99, 0.5)), ("/csiloc/rssi", scan(9))]
    messages += [("/tf", tf("map", child, t, 10 + t)) for t in (0, 1) for child in (frame, "base_footprint")]
    messages += [("/tf", tf(frame, "base_footprint", t, 2 * t, 0, math.pi / 2)) for t in (0, 1)]
    *odometry, _ = read_logs([record(tmp_path / "tf", messages)])
    assert sum("wheels->base_link is taken for odometry" in str(each.message) for each in recwarn) == (frame != "odom")
    expected = [(T, 0, 0.5, math.pi / 2), (T + 1, 2, 0.5, math.pi / 2)]
    np.testing.assert_allclose(list(map(astuple, odometry)), expected, rtol=0, atol=1e-9)
    assert read_logs([record(tmp_path / "both", [*messages, ("/odom", message_of(LOG[0]))])])[:-1] == LOG[:1]


def test_a_pose_topic_is_interpolated_through_a_halt_but_not_a_gap(tmp_path):
    messages = [("/amcl_pose", pose(*each)) for each in ((0, 0), (2, 2), (20, 2), (40, 30))]
    messages += [("/initialpose", pose(0, 99)), *(("/csiloc/rssi", scan(t)) for t in (1, 10, 30))]
    with pytest.warns(InputWarning, match="1 reading taken"):
        assert read_survey([bag := record(tmp_path / "bag", messages)]).rssi.xy[:, 0].tolist() == [1, 2]
    assert read_poses(bag, BagOptions(poses="initialpose")).xy.tolist() == [[99, 0]]


def test_odometry_is_not_taken_for_poses_unasked(tmp_path):
    write_bag(tmp_path / "bag", LOG[:4])
    with pytest.raises(FileError, match=r"no poses from map to base_link.*--poses \(/odom\)"):
        read_survey([tmp_path / "bag"])


def test_an_unpacked_copy_counts_once_and_an_empty_last_part_is_skipped(tmp_path):
    log = [Range(1.0, "a", 2.5)]
    write_bag(tmp_path / "bag", log, compress=True)
    write_bag(tmp_path / "plain.db3", log)
    (tmp_path / "plain.db3").rename(next((tmp_path / "bag").glob("*.zstd")).with_suffix(""))
    (tmp_path / "bag/bag_1.db3").touch()
    with pytest.warns(InputWarning, match="empty"):
        assert read_logs([tmp_path / "bag"]) == log
