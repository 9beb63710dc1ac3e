"""Running the system's wireless tools: without a shell, in a known language, and never for long."""

from __future__ import annotations

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass

from csiloc_ros.errors import CsilocError
from csiloc_ros.parameters import ParameterSet, parameter
from csiloc_ros.radios.radio import RadioError, SetupError, Stoppable

BUSY, DENIED = "busy", "no rights"

_SYSTEM_FOLDERS = ("/usr/sbin", "/sbin")  # Debian leaves them out of a user's PATH
_GLANCE = 0.1  # s between looks at `stop`


@dataclass(frozen=True, kw_only=True)
class ToolParameters(ParameterSet):
    interface: str = parameter("", "The Wi-Fi interface; empty for the first that is found")
    timeout: float = parameter(20.0, "A tool that runs for longer is killed", "s", (0.1, 600.0))

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"(\w[\w.@-]*)?", self.interface):
            raise CsilocError(f"interface must be a name such as wlan0, not {self.interface!r}")


class Tool:
    def __init__(self, name: str, package: str, timeout: float, stop: Stoppable) -> None:
        self._name, self._timeout, self._stop = name, timeout, stop
        if not (path := shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), *_SYSTEM_FOLDERS]))):
            raise SetupError("no tool", f"{name} is not installed; install it with: sudo apt install {package}")
        self.path = path

    def run(self, *arguments: str) -> str:
        """What it prints. Any exit status but 0 is a RadioError."""
        command = " ".join([self._name, *arguments])
        try:
            child = subprocess.Popen(
                [self.path, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env={**os.environ, "LC_ALL": "C"},
                encoding="utf-8",
                errors="replace",
                start_new_session=True,  # so that a wrapper script can be killed together with what it started
            )
        except OSError as error:
            raise SetupError("no tool", f"{self.path} cannot be run: {error.strerror}") from error
        output, errors = self._await(child, command)
        if child.returncode:
            complaint = " ".join((errors or output).split())[:200] or f"exit status {child.returncode}"
            raise self._explain(f"{command}: {complaint}")
        return output

    def _explain(self, complaint: str) -> RadioError:
        return SetupError("error", complaint)

    def _await(self, child: subprocess.Popen[str], command: str) -> tuple[str, str]:
        end = time.monotonic() + self._timeout
        while not self._stop.requested and time.monotonic() < end:
            with suppress(subprocess.TimeoutExpired):
                return child.communicate(timeout=_GLANCE)
        with suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
        with suppress(subprocess.TimeoutExpired):  # one that hangs inside the driver does not even die
            child.communicate(timeout=1.0)
        raise RadioError("timed out", f"{command} did not end within {self._timeout:g} s (the parameter timeout)")


class Iw(Tool):
    """`iw` on one interface."""

    def __init__(self, parameters: ToolParameters, stop: Stoppable) -> None:
        super().__init__("iw", "iw", parameters.timeout, stop)
        self.interface = parameters.interface
        self.interface = self.interface or self._first_station()

    def on_interface(self, *arguments: str) -> str:
        return self.run("dev", self.interface, *arguments)

    def _first_station(self) -> str:
        found = re.findall(r"Interface (\S+)\n(?:.*\n)*?\s+type (.+)", self.run("dev"))
        if not (stations := sorted(name for name, kind in found if kind.strip() == "managed")):
            raise SetupError("no interface", "iw dev lists no Wi-Fi interface of type managed")
        return stations[0]

    def _explain(self, complaint: str) -> RadioError:
        """By the errno in "command failed: Device or resource busy (-16)"."""
        known = {
            "-1": (SetupError, DENIED, f"allow it with: sudo setcap cap_net_admin+ep {os.path.realpath(self.path)}"),
            "-16": (RadioError, BUSY, "another program, such as NetworkManager, is using the card"),
            "-19": (SetupError, "no interface", "set the parameter interface to a name that `iw dev` lists"),
            "-22": (SetupError, "invalid", "the card does not accept these channels or options"),
            "-95": (SetupError, "not supported", "the card, its firmware or its present mode cannot do this"),
            "-100": (RadioError, "interface down", f"bring it up with: sudo ip link set {self.interface} up"),
            "-132": (RadioError, "radio off", "switch it on with: rfkill unblock wifi"),
        }
        if not (code := re.search(r"\((-\d+)\)", complaint)):
            return super()._explain(complaint)
        kind, reason, cure = known.get(code[1], (RadioError, "error", "see the kernel's log"))
        return kind(reason, f"{complaint}; {cure}")
