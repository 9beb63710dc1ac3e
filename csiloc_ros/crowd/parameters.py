"""What a user may set about following many targets."""

from __future__ import annotations

from dataclasses import dataclass

from csiloc_ros.errors import CsilocError
from csiloc_ros.parameters import ParameterSet, parameter


@dataclass(frozen=True, kw_only=True)
class RosterParameters(ParameterSet):
    targets: str = parameter("", "The ids to follow, between commas, or `all`")
    max_targets: int = parameter(200, "With `all`: the most at once", limits=(1, 10_000))


@dataclass(frozen=True, kw_only=True)
class CrowdParameters(ParameterSet):
    gone_after: float = parameter(30.0, "A target that is not heard for this long is gone", "s", (1.0, 3600.0))
    targets_period: float = parameter(0.2, "Time between two lists of the targets", "s", (0.1, 60.0))
    shares: int = parameter(1, "Number of nodes that share the targets out", limits=(1, 1000))
    share: int = parameter(0, "Which of those this is", limits=(0, 999))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.share >= self.shares:
            raise CsilocError(f"share counts from 0, so it must be less than shares, {self.shares}")
