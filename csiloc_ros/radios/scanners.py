"""One Wi-Fi scan by each of the tools that can make one."""

from __future__ import annotations

import re
import time
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tools.scans import Listing, parse_iw, parse_nmcli, parse_wpa_cli
from csiloc_ros.parameters import parameter
from csiloc_ros.radios.radio import RadioError, SetupError, Stoppable, every
from csiloc_ros.radios.tools import BUSY, DENIED, Iw, Tool, ToolParameters

_SCAN_RIGHT = "org.freedesktop.NetworkManager.wifi.scan"
_LONGEST_SWEEP = 6.0  # s over both bands
_BSS_MASK = "MASK=0x20283"  # id, address, level, age and the delimiter
_NMCLI_PATIENCE = 15.0  # s, after which it lists the old results of a scan that has not ended, and succeeds
_POLL = 0.25  # s


@dataclass(frozen=True, kw_only=True)
class WifiParameters(ToolParameters):
    period: float = parameter(1.0, "Least time from the start of one scan to that of the next", "s", (0.1, 3600.0))
    frequencies: str = parameter("", "For iw: scan only these channels, in MHz, such as 2412,2437,2462")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"([0-9]{3,5}([, ]+|$))*", self.frequencies):
            raise CsilocError(f"frequencies must be in MHz, such as 2412,2437,2462, not {self.frequencies!r}")


class Sweep(NamedTuple):
    listing: Listing
    refusal: RadioError | None = None  # why no scan was made, so that the listing is only what others left behind


class Scanner(Protocol):
    interface: str

    def __init__(self, parameters: WifiParameters, stop: Stoppable) -> None: ...

    def sweep(self) -> Sweep:
        """Raises RadioError if there is nothing to list."""


class IwScanner:
    def __init__(self, parameters: WifiParameters, stop: Stoppable) -> None:
        self._iw = Iw(parameters, stop)
        self.interface = self._iw.interface
        frequencies = parameters.frequencies.replace(",", " ").split()
        self._options = ["freq", *frequencies] if frequencies else []

    def sweep(self) -> Sweep:
        try:
            return Sweep(self._list(*self._options))
        except RadioError as refusal:
            if refusal.reason not in (DENIED, BUSY):
                raise
            return Sweep(self._list("dump"), refusal)

    def _list(self, *options: str) -> Listing:
        text = self._iw.on_interface("scan", *options)
        listing = parse_iw(text, time.clock_gettime(time.CLOCK_BOOTTIME))
        if text.strip() and not listing.entries:  # "scan aborted!" comes with exit status 0
            reason = "aborted" if "scan aborted" in text else "unreadable"
            raise RadioError(reason, f"iw listed no signal level, but: {text.strip()[:80]!r}")
        return listing


class WpaCliScanner:
    def __init__(self, parameters: WifiParameters, stop: Stoppable) -> None:
        self._tool, self._stop = _WpaCli("wpa_cli", "wpasupplicant", parameters.timeout, stop), stop
        self.interface = parameters.interface or self._first_station()

    def _first_station(self) -> str:
        """Left to itself, wpa_cli often picks the P2P device, whose results are not the card's."""
        names = self._tool.run("interface").partition("Available interfaces:")[2].split()
        if not (stations := sorted(name for name in names if not name.startswith("p2p-"))):
            raise SetupError("no interface", "wpa_supplicant controls no Wi-Fi interface")
        return stations[0]

    def sweep(self) -> Sweep:
        """`scan` returns at once, so its end shows only in an entry that is new or has grown younger."""
        listing, end = self._list(), time.monotonic() + _LONGEST_SWEEP
        if (answer := self._ask("scan").strip()) not in ("OK", "FAIL-BUSY"):
            raise RadioError("refused", f"wpa_cli scan answered {answer!r}; is the interface up?")
        for _ in every(_POLL, self._stop):
            before, listing = {each.id: each for each in listing.entries}, self._list()
            pairs = [(each, before.get(each.id)) for each in listing.entries]
            if (
                any(not old or new.age < old.age or new.rssi != old.rssi for new, old in pairs)
                or time.monotonic() > end
            ):
                break
        return Sweep(_not_empty(listing, "wpa_cli"))

    def _list(self) -> Listing:
        """An answer ends at 4,096 bytes, so it is asked for page by page."""
        text, first = "", 0
        while numbers := re.findall(r"(?m)^id=(\d+)$", page := self._ask("bss", f"RANGE={first}-", _BSS_MASK)):
            text, before, first = text + page, first, int(numbers[-1]) + 1
            if "####" in page or first <= before:
                break
        return parse_wpa_cli(text)

    def _ask(self, *command: str) -> str:
        return self._tool.run("-i", self.interface, *command)


class _WpaCli(Tool):
    def _explain(self, complaint: str) -> RadioError:
        cure = "put `ctrl_interface=DIR=/run/wpa_supplicant GROUP=netdev` in its configuration, and join that group"
        reason = DENIED if "Permission denied" in complaint else "no supplicant"
        return SetupError(reason, f"{complaint}; wpa_supplicant must run and let you in: {cure}")


class NmcliScanner:
    def __init__(self, parameters: WifiParameters, stop: Stoppable) -> None:
        self._tool = Tool("nmcli", "network-manager", parameters.timeout, stop)
        self.interface = parameters.interface or self._first_station()
        self._refusal: RadioError | None = None
        if re.search(rf"{_SCAN_RIGHT}:(no|auth)", self._tool.run("-t", "general", "permissions")):
            cure = f"add a polkit rule that grants you {_SCAN_RIGHT}"
            self._refusal = RadioError(DENIED, f"nmcli may not scan, and only lists older results; {cure}")

    def _first_station(self) -> str:
        devices = self._tool.run("-t", "-f", "DEVICE,TYPE", "device")
        if not (stations := sorted(re.findall(r"^(\S+):wifi$", devices, re.MULTILINE))):
            raise SetupError("no interface", "NetworkManager knows no Wi-Fi interface")
        return stations[0]

    def sweep(self) -> Sweep:
        options = ("ifname", self.interface, "--rescan", "no" if self._refusal else "yes")
        given_up = time.monotonic() + _NMCLI_PATIENCE
        text = self._tool.run("-t", "-f", "IN-USE,BSSID,SIGNAL", "device", "wifi", "list", *options)
        listing = parse_nmcli(text, is_new=not self._refusal and time.monotonic() < given_up)
        return Sweep(listing if self._refusal else _not_empty(listing, "nmcli"), self._refusal)


def _not_empty(listing: Listing, tool: str) -> Listing:
    """These tools list nothing, and succeed, when the radio is off too."""
    if not listing.entries:
        raise RadioError("no results", f"{tool} lists no access point; is the radio on?")
    return listing


SCANNERS: dict[str, type[Scanner]] = {"iw": IwScanner, "wpa_cli": WpaCliScanner, "nmcli": NmcliScanner}
"""Best first: iw gives ages finely, and nmcli cannot tell strong signals apart."""
