"""A batch as its message, and back."""

from __future__ import annotations

import itertools
from array import array

from rclpy.serialization import deserialize_message, serialize_message

from csiloc_ros.crowd.batch import Batch, Sighting
from csiloc_ros.errors import CsilocError
from csiloc_ros.messages import BASE_FRAME, from_stamp, require_finite
from csiloc_ros.msg import TargetMeasurement, TargetReports
from csiloc_ros.nodes.support.geometry import to_header
from csiloc_ros.nodes.support.streams import STREAMS
from csiloc_ros.signals.ids import canonical_id

_ROUNDING = 1e-3  # s


def from_batch(batch: Batch) -> TargetReports:
    t, targets, receivers, rssi, age = zip(*batch.sightings, strict=True) if batch.sightings else [()] * 5
    measurements = []
    for (target, kind), alike in itertools.groupby(batch.measured, lambda each: (each[0], type(each[1]))):
        topic, encode, _ = STREAMS[kind]
        for message in encode([measurement for _, measurement in alike], BASE_FRAME):
            data = array("B", serialize_message(message))
            measurements.append(TargetMeasurement(target=target, topic=topic.name, data=data))
    return TargetReports(
        header=to_header(batch.t, ""),
        targets=list(targets),
        receivers=list(receivers),
        rssi=array("d", rssi),
        delay=array("d", [batch.t - each for each in t]),
        age=array("d", age),
        measurements=measurements,
        awake=sorted(batch.awake.difference(receivers)),
        offline=sorted(batch.offline),
    )


def to_batch(message: TargetReports) -> Batch:
    """Raises CsilocError for a malformed message."""
    now, streams = from_stamp(message.header.stamp), {stream.topic.name: stream for stream in STREAMS.values()}
    columns = message.targets, list(map(canonical_id, message.receivers)), message.rssi, message.age
    if any(len(column) != len(message.delay) for column in columns):
        raise CsilocError("its targets, receivers, rssi, delay and age differ in length")
    require_finite("a level, a delay or an age", [message.rssi, message.delay, message.age])
    if min((*message.delay, *message.age), default=0) < -_ROUNDING:
        raise CsilocError("a delay or an age is negative")
    batch = Batch(now, list(map(Sighting, (now - delay for delay in message.delay), *columns)))
    for each in message.measurements:
        if not (stream := streams.get(each.topic)):
            raise CsilocError(f"{each.topic!r} is no topic of measurements")
        inner = deserialize_message(each.data.tobytes(), stream.topic.type)
        batch.measured += [(each.target, measurement) for measurement in stream.decode(inner)]
    batch.awake, batch.offline = set(map(canonical_id, message.awake)), set(map(canonical_id, message.offline))
    return batch
