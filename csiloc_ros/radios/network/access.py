"""Addresses and secrets. A secret is never a parameter, which any node may read, and never in a message."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import urlsplit

from csiloc_ros.errors import CsilocError, FileError


def split_address(what: str, address: str, ports: dict[str, int]) -> tuple[str, str, int]:
    """The scheme, host and port. `ports` has each scheme's usual one; the first is the default scheme."""
    if "@" in address:
        raise CsilocError(f"{what} must not hold a user or password; give those in a file or the environment")
    try:
        parts = urlsplit(address if "://" in address else f"{next(iter(ports))}://{address}")
        if (
            parts.scheme in ports
            and parts.hostname
            and parts.port != 0
            and not parts.path.strip("/")
            and parts.hostname.encode("idna")
        ):
            return parts.scheme, parts.hostname, parts.port or ports[parts.scheme]
    except ValueError:
        pass
    schemes = " or ".join(f"{scheme}://" for scheme in ports)
    raise CsilocError(f"{what} must be HOST:PORT, which {schemes} may precede, not {address!r}")


def read_secret(path: str, variable: str) -> str:
    """The first line of the file if one is named, or else the environment's."""
    if not path:
        return os.environ.get(variable, "")
    try:
        return Path(path).expanduser().read_text("utf-8-sig").splitlines()[0]
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from None
    except (UnicodeError, IndexError):
        raise FileError(path, "must hold one line of text") from None
