"""Whole scans, and single packets merged into one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from csiloc_ros.measurements import Scan

WHOLE_SCAN = 3  # entries with one stamp; fewer may be packets whose stamps happen to coincide


def merge_scans(scans: Sequence[Scan]) -> Scan:
    """One scan with each transmitter's mean level and mean age, stamped like the last."""
    t = scans[-1].t
    heard = [name for scan in scans for name in scan.ids]
    index = {name: i for i, name in enumerate(dict.fromkeys(heard))}
    if len(scans) == 1 and len(index) == len(heard):
        return scans[0]
    entry = np.array([index[name] for name in heard], dtype=int)
    count = np.bincount(entry)
    rssi = np.concatenate([scan.rssi for scan in scans])
    age = np.concatenate([scan.age + (t - scan.t) for scan in scans])
    return Scan(t, tuple(index), np.bincount(entry, rssi) / count, np.bincount(entry, age) / count)
