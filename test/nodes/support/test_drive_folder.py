import numpy as np

import csiloc_ros as csiloc
from csiloc_ros.nodes.support.surveying.drive_folder import DriveFolder


def test_the_oldest_drives_go_beyond_the_limit_and_nothing_else_does(tmp_path):
    (tmp_path / "mine").mkdir()
    folder, rng = DriveFolder(tmp_path, limit=100_000), np.random.default_rng(0)
    for second in range(150):
        for n in range(50):
            folder.add(csiloc.Odometry(second + n / 50, *rng.random(3)))
        folder.save()
        assert sum(each.stat().st_size for each in tmp_path.rglob("*.gz")) <= 100_000
    kept = csiloc.read_logs(tmp_path.glob("drive-*"))
    assert (tmp_path / "mine").exists()
    assert 50 < kept[0].t < 120
    assert np.diff([each.t for each in kept]).max() < 0.03
    assert kept[-1].t > 149.9


def test_a_recording_that_starts_again_is_another_drive(tmp_path):
    folder = DriveFolder(tmp_path)
    for t in (0, 10, 20, 0, 10):
        folder.add(csiloc.Odometry(t, 0, 0, 0))
    folder.save()
    assert [len(csiloc.read_drive(each).log) for each in sorted(tmp_path.iterdir())] == [3, 2]
