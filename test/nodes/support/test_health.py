from csiloc_ros.nodes.support.health import Health


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def test_a_rate_is_that_of_the_last_ten_reports():
    health = Health(10.0, clock := Clock())
    for second in range(1, 41):
        clock.now = second
        for _ in range(2 if second <= 20 else 5):
            health.count_message("odom")
        report = health.report()
    assert report.values == {"odom rate (Hz)": 5.0, "odom messages": 140}
    assert report.warnings == report.errors == []


def test_one_silent_radio_is_a_warning_and_none_at_all_an_error():
    health = Health(10.0, clock := Clock())
    health.require_any(["rssi", "csi"])
    assert health.report().errors == []
    clock.now = 11
    assert health.report().errors == ["nothing on rssi or csi"]
    health.count_message("rssi")
    clock.now = 22
    health.count_message("csi")
    report = health.report()
    assert (report.warnings, report.errors) == (["rssi is stale"], [])


def test_drops_stay_counted_after_the_warning_has_passed():
    health = Health(10.0, clock := Clock())
    health.count_drops("packets", 3)
    assert health.report().warnings == ["dropped packets"]
    clock.now = 11
    report = health.report()
    assert (report.warnings, report.values) == ([], {"dropped packets": 3})


def test_a_source_warns_while_its_failures_grow():
    health = Health(10.0, clock := Clock())
    counts = {"published": 5, "skipped: cached": 9, "failed: busy": 1}
    assert health.report(counts).warnings == ["failed: busy"]
    clock.now = 11
    assert health.report(counts).warnings == []
    assert health.report(counts).values == counts
