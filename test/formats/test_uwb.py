import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.cli.main import main
from csiloc_ros.formats.bags.typestore import make, rosbags, typestore
from csiloc_ros.formats.bags.writing import write_bag

LEC = "DIST,2,AN0,1B2C,1.50,-2.00,2.25,4.10,AN1,00D7,8.00,0.00,2.25,{},POS,3.00,1.00,1.00,71\r\n"
LES = "1B2C[1.50,-2.00,2.25]=4.10 00D7[8.00,0.00,2.25]={} le_us=900 est[3.00,1.00,1.00,71]\r\n"


@pytest.mark.parametrize("line", [LEC, LES])
def test_a_dwm1001s_shell_gives_ranges_and_anchors(tmp_path, line):
    (file := tmp_path / "shell.txt").write_text("dwm> x\r\n" + "".join(map(line.format, ["5.25", "5.#0", "5.50"])))
    with pytest.warns(csiloc.InputWarning) as caught:
        log, anchors = csiloc.read_logs([file]), csiloc.read_anchors(file)
    assert [(each.t, each.range) for each in log if each.id == "00D7"] == [(0, 5.25), (0.2, 5.5)]
    assert (anchors.ids.tolist(), anchors.xyz.tolist()) == (["1B2C", "00D7"], [[1.5, -2, 2.25], [8, 0, 2.25]])
    assert "1 damaged" in str(caught[0].message).replace("range ", "")
    assert "no stamps" in str(caught[1].message)


@pytest.mark.parametrize(("frames", "ids"), [(["7", "9"], ["7", "9"]), (["tag", "tag"], ["north", "south"])])
def test_a_bag_with_a_range_topic_for_each_anchor_is_a_log(tmp_path, frames, ids):
    kind = "sensor_msgs/msg/Range"
    with rosbags("rosbag2").Writer(tmp_path / "bag", version=8) as writer:
        for name, frame in zip(["north", "south"], frames, strict=True):
            topic = writer.add_connection(f"/uwb/{name}/range", kind, typestore=typestore())
            for second, metres in enumerate([2.5, np.inf], start=1):
                header = make(
                    "std_msgs/msg/Header", stamp=make("builtin_interfaces/msg/Time", sec=second), frame_id=frame
                )
                writer.write(topic, second, typestore().serialize_cdr(make(kind, header=header, range=metres), kind))
    with pytest.warns(csiloc.InputWarning, match="without a reading"):
        assert csiloc.read_logs([tmp_path / "bag"]) == [csiloc.Range(1, name, 2.5) for name in ids]


@pytest.mark.parametrize(("name", "write"), [("log.csv", csiloc.write_log), ("log.mcap", write_bag)])
def test_tags_survive_a_file(tmp_path, name, write):
    log = [csiloc.Range(1, "a", 2.0, tag="left"), csiloc.Range(1, "a", 2.1, tag="right"), csiloc.Range(2, "b", 3.0)]
    write(tmp_path / name, log)
    assert csiloc.read_logs([tmp_path / name]) == log


def test_the_command_takes_a_table_of_tags_and_a_log_for_each(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    anchors = {"a": 0, "b": 8, "c": 8 + 6j, "d": 6j}
    (tmp_path / "a.csv").write_text("id,x,y\n" + "".join(f"{n},{p.real},{p.imag}\n" for n, p in anchors.items()))
    (tmp_path / "tags.csv").write_text("tag,x,y\nfront,0.4,0\nback,-0.4,0\n")
    for tag, place in {"front": 3 + 2.4j, "back": 3 + 1.6j}.items():
        csiloc.write_log(f"{tag}.csv", [csiloc.Range(0, name, abs(place - at)) for name, at in anchors.items()])
    assert main(["build", "--anchors", "a.csv", "-o", "s.csiloc"]) == 0
    assert main(["locate", "s.csiloc", "front.csv:front", "back.csv:back", "--tags", "tags.csv", "-o", "e.csv"]) == 0
    (pose,) = csiloc.read_estimates("e.csv")
    assert (pose.x, pose.y, pose.yaw) == pytest.approx((3, 2, np.pi / 2), abs=0.03)
    assert main(["locate", "s.csiloc", "front.csv", "--tags", "missing.csv", "-o", "e.csv"]) == 2
