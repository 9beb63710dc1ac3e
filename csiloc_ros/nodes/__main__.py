"""`python -m csiloc_ros.nodes NAME --ros-args ...` is the executable NAME."""

import sys

from csiloc_ros.nodes.running.main import main

sys.exit(main(sys.argv[1]))
