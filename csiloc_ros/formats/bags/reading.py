"""One robot's measurements from a bag."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from csiloc_ros.errors import FileError
from csiloc_ros.formats.bags.storage import Bag, open_bag
from csiloc_ros.formats.bags.transforms import Transforms
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.limits import LONGEST_LOG
from csiloc_ros.formats.messages import CODECS, Codec
from csiloc_ros.formats.range_topics import TYPE_NAME, RangeTopics
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.measurements import CsiPacket, Measurement, Odometry, Range, Scan
from csiloc_ros.parameters import ParameterSet, parameter

_RADIO = [CODECS[kind] for kind in (Scan, CsiPacket, Range)]


@dataclass(frozen=True, kw_only=True)
class BagOptions(ParameterSet):
    """Needed only where a bag leaves a choice."""

    namespace: str = parameter("", "The robot to take from a bag that holds several, or to name in a new bag")
    topics: str = parameter("", "The topics to take where a bag has several of one type, separated by commas")
    poses: str = parameter("", "The topic with a bag's poses, or /tf; by default /tf if it has them")
    map_frame: str = parameter("map", "The frame of the site in a bag")
    base_frame: str = parameter("", "The frame of the antenna in a bag; by default base_link or base_footprint")


def read_bag(path: PathLike, options: BagOptions | None = None, *, motion: bool = True) -> list[Measurement]:
    """Stamped by their headers, and each kind in the order of recording. Without `motion`, only the radio's."""
    options = options or BagOptions()
    with open_bag(path) as bag:
        codecs = CODECS.values() if motion else _RADIO
        decoders = {topic: codec.decode for codec in codecs if (topic := _choose(bag, codec, options))}
        range_topics = [each for each in named_topics(bag, options.topics) if bag.types[each] == TYPE_NAME]
        if not any(bag.topics(codec.type_name) for codec in _RADIO):  # beside a radio of ours, they are likely sonars
            range_topics = range_topics or own_topics(bag, namespace_in(bag, options), TYPE_NAME)
        if not decoders and not range_topics:
            wanted = ", ".join([*(codec.type_name for codec in codecs), TYPE_NAME])
            raise FileError(path, f"has no topic of the types {wanted}; csiloc inspect lists what it has")
        measurements = [each for batch in bag.read(decoders) for each in batch]
        measurements += _read_range_topics(bag, range_topics) if range_topics else []
        if motion and not _choose(bag, CODECS[Odometry], options):
            tree = Transforms(bag, namespace_in(bag, options), options.map_frame, options.base_frame)
            measurements += [Odometry(*row) for row in tree.odometry().tolist()]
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
    ends = [(topic, f"/{codec.topic}") for codec in _RADIO for topic in bag.topics(codec.type_name) if topic in topics]
    return sorted({topic.removesuffix(end) for topic, end in ends if topic.endswith(end)})


def own_topics(bag: Bag, namespace: str, *type_names: str) -> list[str]:
    """Those within the namespace and no other robot's; for a lone robot, failing that, those at the root."""
    others = tuple(f"{each}/" for each in _robots(bag, list(bag.types)) if not f"{namespace}/".startswith(f"{each}/"))
    topics = bag.topics(*type_names)
    inside = [topic for topic in topics if topic.startswith(f"{namespace}/") and not topic.startswith(others)]
    return inside or [topic for topic in topics if topic.count("/") == 1 and len(_robots(bag, list(bag.types))) < 2]


def _choose(bag: Bag, codec: Codec, options: BagOptions) -> str | None:
    namespace = namespace_in(bag, options)
    topics = [topic for topic in named_topics(bag, options.topics) if bag.types[topic] == codec.type_name]
    topics = topics or own_topics(bag, namespace, codec.type_name)
    usual = (f"{namespace}/{codec.topic}", f"{namespace}/{codec.topic}/data")  # the second as in REP 145
    topics = [topic for topic in usual if topic in topics][:1] or topics
    if len(topics) > 1:
        raise FileError(bag.path, f"has {codec.type_name} on {', '.join(topics)}; pick one with --topics")
    return topics[0] if topics else None
