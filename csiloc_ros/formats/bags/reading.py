"""One robot's measurements from a bag."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats.bags.fields import read_fields
from csiloc_ros.formats.bags.storage import Bag, open_bag
from csiloc_ros.formats.bags.transforms import Transforms
from csiloc_ros.formats.bags.typestore import typestore
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.limits import LONGEST_LOG
from csiloc_ros.formats.range_topics import TYPE_NAME, RangeTopics
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.tables import naming
from csiloc_ros.formats.tf.buffer import one_antenna
from csiloc_ros.formats.tf.mounts import MOUNTED, as_mounted, as_tags
from csiloc_ros.kinds import codecs
from csiloc_ros.measurements import RADIO, Measurement, Odometry, Range
from csiloc_ros.messages import IMU, LASER, MAGNETIC, PRESSURE, SATELLITES, Codec
from csiloc_ros.parameters import ParameterSet, parameter

_ANSWERS = ("/csiloc/navsat", "/gps/filtered")  # of localizers, in the message of a satellite receiver


@dataclass(frozen=True, kw_only=True)
class BagOptions(ParameterSet):
    """Needed only where a bag leaves a choice."""

    namespace: str = parameter("", "The robot to take from a bag that holds several, or to name in a new bag")
    topics: str = parameter("", "The topics to take where a bag has several of one type, separated by commas")
    poses: str = parameter("", "The topic with a bag's poses, or /tf; by default /tf if it has them")
    map_frame: str = parameter("map", "The frame of the site in a bag")
    base_frame: str = parameter("", "The frame of the antenna in a bag; by default base_link or base_footprint")
    definitions: str = parameter("", "A folder of .msg files, for a driver's own type that a bag does not define")


def read_bag(path: PathLike, options: BagOptions | None = None) -> list[Measurement]:
    """Stamped by their headers, and each kind in the order of recording."""
    options = options or BagOptions()
    with open_bag(path, options.definitions) as bag:
        transforms = cache(partial(_transforms, bag, options))
        mount = cache(lambda frame: transforms().mount(frame))
        measurements = [
            as_mounted(each, at) if isinstance(each, MOUNTED) and (at := mount(frame)) else each
            for frame, batch in _read(bag, options, codecs().values())
            for each in batch
        ]
        if not _choose(bag, codecs()[Odometry], options):
            measurements += [Odometry(*row) for row in transforms().odometry().tolist()]
    return _stamped(path, measurements)


def read_radios(path: PathLike, options: BagOptions) -> dict[complex, list[Measurement]]:
    """The radios' measurements, by where their antenna is on the base."""
    radios: dict[complex, list[Measurement]] = defaultdict(list)
    with open_bag(path, options.definitions) as bag:
        antenna = cache(_transforms(bag, options).antenna)
        for frame, batch in _read(bag, options, _radios()):
            radios[antenna(frame)] += batch
    return {place: _stamped(path, measurements) for place, measurements in radios.items()}


def read_antenna(path: PathLike, options: BagOptions) -> complex:
    """On the base that the odometry describes."""
    with open_bag(path, options.definitions) as bag:
        topics = {topic: kind for kind in RADIO if (topic := _choose(bag, codecs()[kind], options))}
        decoders = {topic: partial(_frame_of, kind is Range) for topic, kind in topics.items()}
        odometry = _choose(bag, codecs()[Odometry], options)
        body = next(bag.read({odometry: lambda message: message.child_frame_id} if odometry else {}), "")
        return one_antenna(dict(bag.read(decoders)), partial(_transforms(bag, options).antenna, body=body))


def read_tag_mounts(path: PathLike, options: BagOptions, tags: Collection[str]) -> str:
    """As the setting `tags`; empty unless TF knows them all."""
    with open_bag(path) as bag:
        transforms = _transforms(bag, options)
        return as_tags({tag: transforms.mount(tag) if tag else None for tag in tags})


def _frame_of(is_tag: bool, message: Any) -> tuple[str, bool]:
    return message.header.frame_id, is_tag


def _radios() -> list[Codec]:
    return [codecs()[kind] for kind in RADIO]


def _transforms(bag: Bag, options: BagOptions) -> Transforms:
    return Transforms(bag, namespace_in(bag, options), options.map_frame, options.base_frame)


def _read(bag: Bag, options: BagOptions, wanted: Collection[Codec]) -> list[tuple[str, Sequence[Measurement]]]:
    """Each message's frame and measurements."""

    def decode(codec: Codec, message: Any) -> tuple[str, Sequence[Measurement]]:
        return message.header.frame_id, codec.decode(message)

    decoders = {topic: partial(decode, codec) for codec in wanted if (topic := _choose(bag, codec, options))}
    range_topics = [each for each in named_topics(bag, options.topics) if bag.types[each] == TYPE_NAME]
    if not any(bag.topics(codec.type_name) for codec in _radios()):  # beside a radio of ours, they are likely sonars
        range_topics = range_topics or own_topics(bag, namespace_in(bag, options), TYPE_NAME)
    others = [("", read_fields(bag, topic)) for topic in _drivers_topics(bag, options, bool(range_topics))]
    if not decoders and not range_topics and not others:
        types = ", ".join([*(codec.type_name for codec in wanted if codec.on_any_topic), TYPE_NAME])
        cure = "csiloc inspect lists what it has, and --topics with --columns reads any other type"
        raise FileError(bag.path, f"has no topic of the types {types}; {cure}")
    return [*bag.read(decoders), *([("", _read_range_topics(bag, range_topics))] if range_topics else []), *others]


def _drivers_topics(bag: Bag, options: BagOptions, has_ranges: bool) -> list[str]:
    """Those that the user names. Where fields are named and there is no other radio, a lone one needs no naming."""
    known = {TYPE_NAME, *(codec.type_name for codec in codecs().values())}
    if named := [topic for topic in named_topics(bag, options.topics) if bag.types[topic] not in known]:
        return named
    if has_ranges or any(bag.topics(codec.type_name) for codec in _radios()):
        return []
    strange = [topic for topic, name in bag.types.items() if name not in typestore().types]
    if len(strange) == 1 and naming.current().rules:
        return strange
    if strange:
        cure = "to read one, name it with --topics and its fields with --columns"
        warnings.warn(f"{bag.path}: {naming.listed(strange, 5)} is of a driver's own type; {cure}", InputWarning, 2)
    return []


def _stamped(path: PathLike, measurements: list[Measurement]) -> list[Measurement]:
    if not any(each.t > LONGEST_LOG for each in measurements):
        return measurements  # simulated time begins at 0
    warn_skipped(path, {"without a stamp": sum(each.t == 0 for each in measurements)}, "measurement")
    return [each for each in measurements if each.t != 0]


def _read_range_topics(bag: Bag, topics: list[str]) -> list[Range]:
    messages = list(bag.read({topic: partial(lambda *both: both, topic) for topic in topics}))
    names = RangeTopics(topics)
    for each in messages:
        names.note(*each)
    ranges = [names.decode(*each) for each in messages]
    warn_skipped(bag.path, {"without a reading": ranges.count(None)}, "range")
    return [each for each in ranges if each is not None]


def absolute(name: str) -> str:
    """With a leading slash and no trailing one; the root namespace is empty."""
    return f"/{name.strip().strip('/')}".rstrip("/")


def named_topics(bag: Bag, names: str) -> list[str]:
    topics = [absolute(name) for name in names.split(",") if name.strip()]
    if missing := [topic for topic in topics if topic not in bag.types]:
        raise FileError(bag.path, f"has no messages on {', '.join(missing)}; csiloc inspect lists its topics")
    return topics


def namespace_in(bag: Bag, options: BagOptions) -> str:
    """That of the radio topics, unless the options name one."""
    if options.namespace:
        namespace = absolute(options.namespace)
        if not any(topic.startswith(f"{namespace}/") for topic in bag.types):
            raise FileError(bag.path, f"has no topic under {namespace}; csiloc inspect lists its topics")
        return namespace
    robots = _robots(bag, named_topics(bag, options.topics)) or _robots(bag, list(bag.types))
    if len(robots) > 1:
        names = ", ".join(each or "/" for each in robots)
        raise FileError(bag.path, f"holds several robots ({names}); pick one with --namespace, or its --topics")
    return robots[0] if robots else ""


def _robots(bag: Bag, topics: list[str]) -> list[str]:
    ends = [(topic, f"/{codec.topic}") for codec in _radios() for topic in bag.topics(codec.type_name)]
    return sorted({topic.removesuffix(end) for topic, end in ends if topic in topics and topic.endswith(end)})


def own_topics(bag: Bag, namespace: str, *type_names: str) -> list[str]:
    """Those within the namespace and no other robot's; for a lone robot, failing that, those at the root."""
    others = tuple(f"{each}/" for each in _robots(bag, list(bag.types)) if not f"{namespace}/".startswith(f"{each}/"))
    topics = bag.topics(*type_names)
    inside = [topic for topic in topics if topic.startswith(f"{namespace}/") and not topic.startswith(others)]
    return inside or [topic for topic in topics if topic.count("/") == 1 and len(_robots(bag, list(bag.types))) < 2]


def _choose(bag: Bag, codec: Codec, options: BagOptions) -> str | None:
    namespace = namespace_in(bag, options)
    taken = tuple(f"/{each.topic}" for each in codecs().values() if each.type_name == codec.type_name and each != codec)
    free = {topic for topic in bag.topics(codec.type_name) if not topic.endswith(taken)}  # kinds may share a type
    is_anywhere = codec.on_any_topic or codec is SATELLITES
    own = own_topics(bag, namespace, codec.type_name) if is_anywhere else [f"{namespace}/{codec.topic}"]
    own = [topic for topic in own if codec is not SATELLITES or not topic.endswith(_ANSWERS)]
    topics = sorted(free.intersection(named_topics(bag, options.topics)) or free.intersection(own))
    usual = (f"{namespace}/{codec.topic}", f"{namespace}/{codec.topic}/data")  # the second as in REP 145
    topics = [topic for topic in usual if topic in topics][:1] or topics
    topics = [each for each in topics if not (each.endswith("_raw") and each.removesuffix("_raw") in topics)]
    if len(topics) > 1 and codec in (IMU, LASER, MAGNETIC, PRESSURE, SATELLITES):  # any of them tells about the same
        first, *rest = sorted(topics, key=lambda each: (not each.startswith(usual[0]), "camera" in each, each))
        problem = f"took {first} rather than {', '.join(rest)}; --topics picks another"
        warnings.warn(f"{bag.path}: {problem}", InputWarning, stacklevel=2)
        return first
    if len(topics) > 1:
        raise FileError(bag.path, f"has {codec.type_name} on {', '.join(topics)}; pick one with --topics")
    return topics[0] if topics else None
