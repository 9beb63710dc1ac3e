"""One spelling for each transmitter, so that surveys, logs, anchors and live radios agree."""

from __future__ import annotations

import re

_OCTETS = re.compile(r"[0-9a-f]{1,2}(?:[:-][0-9a-f]{1,2}){5}")
_DOTTED = re.compile(r"[0-9a-f]{4}(?:\.[0-9a-f]{4}){2}")
_BARE = re.compile(r"[0-9a-f]{12}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def canonical_id(text: str) -> str:
    """An address with separators in lower case with colons; bare hex or a UUID in lower case; any name as it is."""
    text = text.strip()
    lower = text.lower()
    if _OCTETS.fullmatch(lower):
        return ":".join(octet.zfill(2) for octet in re.split("[:-]", lower))
    if _DOTTED.fullmatch(lower):
        return bytes.fromhex(lower.replace(".", "")).hex(":")
    return lower if _BARE.fullmatch(lower) else text
