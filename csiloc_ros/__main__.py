import sys

from csiloc_ros.cli.main import main

sys.exit(main())
