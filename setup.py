"""For pip, which installs everything but the messages; the nodes need colcon, which reads CMakeLists.txt."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

manifest = ElementTree.parse(Path(__file__).with_name("package.xml"))

setup(
    name=manifest.findtext("name"),
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    packages=find_packages(include=["csiloc_ros", "csiloc_ros.*"]),
    package_data={"csiloc_ros": ["py.typed"], "csiloc_ros.body": ["*.json"], "csiloc_ros.nodes.running": ["*.xml"]},
    python_requires=">=3.10",
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "opencv-python-headless>=4.5",
        "PyYAML",
        "rosbags>=0.11",
        "tqdm",
    ],
    extras_require={"hardware": ["bleak", "paho-mqtt>=1.5", "pyserial"]},
    entry_points={"console_scripts": ["csiloc = csiloc_ros.cli.main:main"]},
)
