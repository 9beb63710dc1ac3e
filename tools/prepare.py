"""The slow half of ./run: a virtual environment, ROS 2 where none is sourced, and the compiled messages.

A step records its inputs only when it has finished, so an interrupted one is done again from scratch.
"""

from __future__ import annotations

import fcntl
import hashlib
import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, NoReturn

TOOLS = Path(__file__).resolve().parent
ROOT = TOOLS.parent
WHEEL_PYTHONS = ((3, 10), (3, 14))
WHEEL_GLIBC = (2, 28)


def fail(problem: str) -> NoReturn:
    print(f"run: {problem}")
    sys.exit(2)


def check_prerequisites(wheels: bool) -> None:
    if wheels:
        library, version = platform.libc_ver()
        glibc = tuple(map(int, version.split(".")[:2])) if library == "glibc" else ()
        if (sys.platform, platform.machine()) != ("linux", "x86_64") or glibc < WHEEL_GLIBC:
            fail("the ROS wheels need x86-64 Linux with glibc 2.28; source a ROS 2, or go without: pip install .")
        if not WHEEL_PYTHONS[0] <= sys.version_info[:2] <= WHEEL_PYTHONS[1]:
            fail(f"Python 3.10 to 3.14 is needed, not {platform.python_version()}; name one: PYTHON=python3.12 ./run")
    elif not importlib.util.find_spec("rclpy"):
        fail(f"ROS is sourced, but {sys.executable} has no rclpy; name the Python that does: PYTHON=... ./run")
    python = "python{}.{}".format(*sys.version_info)
    needs = [
        ("a C++ compiler", "g++", "CXX" in os.environ or any(map(shutil.which, ("c++", "g++", "clang++")))),
        ("Python's venv module", f"{python}-venv", importlib.util.find_spec("ensurepip")),
        ("Python's headers", f"{python}-dev", Path(sysconfig.get_path("include"), "Python.h").exists()),
        ("CMake", "cmake", wheels or shutil.which("cmake")),
        ("make", "make", wheels or shutil.which("make")),
    ]
    if missing := {what: package for what, package, found in needs if not found}:
        fail(f"missing {' and '.join(missing)}; install with: sudo apt install {' '.join(missing.values())}")


def together(*jobs: Callable[[], None]) -> None:
    with ThreadPoolExecutor() as pool:
        for job in [pool.submit(job) for job in jobs]:
            job.result()


class Environment:
    def __init__(self, state: Path, lock: IO[str]) -> None:
        self.state, self.lock = state, lock
        self.wheels = state.name == "wheels"
        self.venv, self.install, self.log = state / "venv", state / "install", state / "log"
        self.python = self.venv / "bin/python"

    def prepare(self) -> None:
        self.log.write_text("")
        if not self.python.exists():  # the Python that it was made from is gone
            (self.state / "ros.done").unlink(missing_ok=True)
        packages = [*TOOLS.glob("*.txt"), *TOOLS.glob("*.lock"), Path(__file__)]
        messages = [ROOT / "package.xml", ROOT / "CMakeLists.txt", *ROOT.glob("msg/*"), *ROOT.glob("srv/*")]
        self.step("ros", packages, self.install_ros)
        together(
            lambda: self.step("packages", packages, self.install_packages),
            lambda: self.step("messages", messages, self.build_messages),
        )
        self.link_sources()

    def step(self, name: str, inputs: Iterable[Path], work: Callable[[], None]) -> None:
        digest = hashlib.sha256(b"".join(bytes(path) + path.read_bytes() for path in sorted(inputs))).hexdigest()
        done = self.state / f"{name}.done"
        if not done.exists() or done.read_text() != digest:
            done.unlink(missing_ok=True)
            work()
            done.write_text(digest)

    def install_ros(self) -> None:
        """A new environment with just what the messages need, so that they can be built beside the other packages."""
        print(f"run: installing {'ROS 2 and ' if self.wheels else ''}the Python packages in {self.venv}", flush=True)
        for done in self.state.glob("*.done"):
            done.unlink()
        shutil.rmtree(self.venv, ignore_errors=True)
        self.call(sys.executable, "-m", "venv", *([] if self.wheels else ["--system-site-packages"]), self.venv)
        if self.wheels:
            together(
                lambda: self.pip("-r", TOOLS / "build-requirements.txt"),
                lambda: self.pip("--require-hashes", "--no-deps", "-r", TOOLS / "ros-wheels.lock"),
            )
            self.relocate_wheels()

    def install_packages(self) -> None:
        """numpy stays as it is, since messages are compiled against it."""
        numpy = subprocess.check_output([self.python, "-c", "import numpy; print(numpy.__version__)"], text=True)
        self.pip("-r", TOOLS / "requirements.txt", f"numpy=={numpy.strip()}")

    def pip(self, *arguments: str | Path) -> None:
        """Most of what is installed is never imported, so it is not compiled ahead."""
        self.call(self.python, "-m", "pip", "install", "--no-compile", *arguments)

    def relocate_wheels(self) -> None:
        """The wheels' CMake files name the include folders of the machine that built them."""
        numpy = subprocess.check_output([self.python, "-c", "import numpy; print(numpy.get_include())"], text=True)

        def ours(theirs: re.Match[str]) -> str:
            return numpy.strip() if "numpy" in theirs[0] else sysconfig.get_path("include")

        for path in self.venv.glob("share/*/cmake/*.cmake"):
            text, count = re.subn(r'/opt/python/cp[^";]*/include[^";]*', ours, path.read_text())
            if count:
                path.write_text(text)

    def build_messages(self) -> None:
        print("run: building the messages", flush=True)
        for folder in (self.install, self.state / "build"):
            shutil.rmtree(folder, ignore_errors=True)
        if self.wheels:
            self.build(TOOLS / "tf2_msgs")
        self.build(ROOT, "-DINSTALL_SOURCES=OFF")
        shutil.rmtree(self.state / "build")

    def link_sources(self) -> None:
        """File by file, because `ros2 launch` does not look inside a linked folder."""
        places = {"scripts": "lib/csiloc_ros", "launch": "share/csiloc_ros/launch", "config": "share/csiloc_ros/config"}
        for source, place in places.items():
            shutil.rmtree(self.install / place, ignore_errors=True)
            (self.install / place).mkdir()
            for file in (ROOT / source).iterdir():
                (self.install / place / file.name).symlink_to(file)

    def build(self, source: Path, *options: str) -> None:
        folder = self.state / "build" / source.name
        settings = {
            "CMAKE_INSTALL_PREFIX": self.install,
            "PYTHON_INSTALL_DIR": "python",
            "Python3_EXECUTABLE": self.python,
            "PYTHON_EXECUTABLE": self.python,
            "BUILD_TESTING": "OFF",
        }
        options += ("-GNinja",) if self.wheels else ()
        self.call("cmake", "-S", source, "-B", folder, *options, *(f"-D{k}={v}" for k, v in settings.items()))
        self.call("cmake", "--build", folder, "--target", "install", "--parallel", str(os.cpu_count() or 1))

    def call(self, *command: str | Path) -> None:
        variables = {**os.environ, "PATH": f"{self.venv / 'bin'}:{os.environ['PATH']}"}
        if self.wheels:  # or pip would count another environment's packages as installed
            variables.pop("PYTHONPATH", None)
        with self.log.open("a") as log:
            # The child holds the lock too: if this process is killed, the next run waits for what it left running.
            done = subprocess.run(command, stdout=log, stderr=log, env=variables, pass_fds=[self.lock.fileno()])
        if done.returncode:
            print(*self.log.read_text(errors="replace").splitlines()[-25:], sep="\n")
            fail(f"this failed: {' '.join(map(str, command))}\nrun: all its output is in {self.log}")


def main(state: Path, inputs: str) -> None:
    check_prerequisites(wheels=state.name == "wheels")
    state.mkdir(parents=True, exist_ok=True)
    with (state / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("run: waiting for another ./run to finish setting up", flush=True)
            fcntl.flock(lock, fcntl.LOCK_EX)
        (state / "ready").unlink(missing_ok=True)
        Environment(state, lock).prepare()
        (state / "ready").write_text(inputs)


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), sys.argv[2])
    except OSError as error:
        fail(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
