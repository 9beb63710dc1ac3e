"""Keep a trial on this machine and away from any real robot. Importable without ROS."""

from __future__ import annotations

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from csiloc_ros.errors import CsilocError

_DOMAINS = range(101, 60, -1)  # their ports lie below Linux's ephemeral ones, and robots mostly use low numbers
_OUTWARD = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", "CYCLONEDDS_URI")


@contextmanager
def private_network() -> Iterator[None]:
    """ROS contexts and processes started in the block use loopback only, in a domain that no other trial has."""
    before = dict(os.environ)
    with socket.socket(socket.AF_UNIX) as claim:
        domain = _claim_domain(claim)
        for name in _OUTWARD:
            os.environ.pop(name, None)
        os.environ.update(_loopback_variables(), ROS_DOMAIN_ID=str(domain))
        try:
            yield
        finally:
            os.environ.clear()
            os.environ.update(before)


def _loopback_variables() -> dict[str, str]:
    from ament_index_python import get_resources

    if os.environ.get("ROS_DISTRO") == "humble":
        return {"ROS_LOCALHOST_ONLY": "1"}
    if "rmw_fastrtps_cpp" not in get_resources("rmw_typesupport"):
        return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    # LOCALHOST limits only discovery: Fast DDS would still listen and send on every interface.
    profile = str(Path(__file__).with_name("loopback.xml"))
    return {
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "FASTRTPS_DEFAULT_PROFILES_FILE": profile,
        "FASTDDS_DEFAULT_PROFILES_FILE": profile,
    }


def _claim_domain(claim: socket.socket) -> int:
    """The claim is an abstract socket's name, which the kernel frees however this process ends."""
    for domain in _DOMAINS:
        with suppress(OSError):
            claim.bind(f"\0csiloc-domain-{domain}")
            return domain
    raise CsilocError(f"all {len(_DOMAINS)} private ROS domains are in use; let another demo or test finish")
