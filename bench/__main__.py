"""Every benchmark of speed, one after another: CSILOC_DATA=FOLDER ./run python -m bench"""

import subprocess
import sys

failed = []
for name in ("speed", "graph", "captures", "latency", "csi_throughput"):
    print(f"\n## {name}", flush=True)
    if subprocess.call([sys.executable, "-m", f"bench.{name}"]):
        failed.append(name)
sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
