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
from measuring import timed_command, with_yardstick

COMMANDS = {"rough cost": "run", "cost of the map": "map"}


def compare(deck, ranks):
    checked = timed_command("check", deck)
    forecasts = re.findall(rf"^({'|'.join(COMMANDS)}) +(\S+) core-(\w+)", checked.result, re.MULTILINE)
    for label, number, unit in forecasts:
        forecast = float(number) * (3600 if unit == "hours" else 1)
        with tempfile.TemporaryDirectory() as folder:
            words = COMMANDS[label], deck, "--quiet", "-o", f"{folder}/out.nc"
            timing, yardstick = with_yardstick(lambda words=words: timed_command(*words, ranks=ranks))
        print(
            f"{deck.stem} {words[0]}: {forecast:g} s forecast in {checked.wall:.1f} s, "
            f"{timing.core:.1f} core-s true: ratio {forecast / timing.core:.2f}; "
            f"{timing.core / yardstick:,.0f} yardsticks of {1e6 * yardstick:.0f} µs, "
            f"{timing.megabytes:.0f} MB",
            flush=True,
        )


arguments = docopt(__doc__)
for path in arguments["DECK"]:
    compare(Path(path), int(arguments["--ranks"]))
