"""In place of iw, nmcli or wpa_cli.

NAME.json maps a pattern for the arguments to the answers in turn, the last of which repeats. An answer is text,
[exit status, text for stderr], or null to hang. Each call is added to NAME.calls, with the file that it names.
"""

import json
import os
import re
import sys
import time
from pathlib import Path

arguments, calls = " ".join(sys.argv[1:]), Path(f"{sys.argv[0]}.calls")
script = json.loads(Path(f"{sys.argv[0]}.json").read_text())
pattern = next(each for each in script if re.fullmatch(each, arguments))
named = Path(sys.argv[-1]).read_text() if sys.argv[-1].startswith("/") else ""
with calls.open("a+") as log:
    log.seek(0)
    turn = sum(json.loads(line)["pattern"] == pattern for line in log)
    print(json.dumps({"pattern": pattern, "arguments": sys.argv[1:], "file": named, "pid": os.getpid()}), file=log)
answer = script[pattern][min(turn, len(script[pattern]) - 1)]
if answer is None:
    time.sleep(60)
elif isinstance(answer, str):
    sys.stdout.write(answer)
else:
    print(answer[1], file=sys.stderr)
    sys.exit(answer[0])
