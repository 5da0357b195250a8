"""The forecast of `check` against the true cost of each deck's run or map.

Usage:
  forecast.py DECK... [--ranks=N]

Options:
  --ranks=N  Run on so many ranks, and count the core time of all [default: 1].
"""

import re
import tempfile
from pathlib import Path

from docopt import docopt
from measuring import timed_command

COMMANDS = {"rough cost": "run", "cost of the map": "map"}


def compare(deck, ranks):
    checked = timed_command("check", deck)
    forecasts = re.findall(rf"^({'|'.join(COMMANDS)}) +(\S+) core-(\w+)", checked.result, re.MULTILINE)
    for label, number, unit in forecasts:
        forecast = float(number) * (3600 if unit == "hours" else 1)
        with tempfile.TemporaryDirectory() as folder:
            timing = timed_command(COMMANDS[label], deck, "--quiet", "-o", f"{folder}/out.nc", ranks=ranks)
        print(
            f"{deck.stem} {COMMANDS[label]}: {forecast:g} s forecast in {checked.wall:.1f} s, "
            f"{timing.core:.1f} core-s true: ratio {forecast / timing.core:.2f}; {timing.megabytes:.0f} MB",
            flush=True,
        )


arguments = docopt(__doc__)
for path in arguments["DECK"]:
    compare(Path(path), int(arguments["--ranks"]))
