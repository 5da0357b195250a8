"""What the paper_*.py scripts share: their command line, and saving as PNG and PDF."""

from pathlib import Path

from docopt import docopt
from matplotlib import rcParams
from matplotlib.figure import Figure

import gratingflux as gf

USAGE = """

Usage:
  {name} FOLDER [-o DIRECTORY]

FOLDER holds the results of jobs/paper.sh.

Options:
  -o DIRECTORY  Where to put the PNG and the PDF; by default FOLDER.
"""
OMEGA = r"$\omega$ ($10^{14}$ rad/s)"
SPECTRAL_FLUX = r"spectral flux (W m$^{-2}$ per $10^{14}$ rad/s)"
rcParams.update(
    {
        "xtick.direction": "in",
        "ytick.direction": "in",
        "xtick.top": True,
        "ytick.right": True,
        "legend.frameon": False,
    }
)


class Drawing:
    """The figure of one script, and the results that it reads."""

    def __init__(self, script, summary, size=(6.0, 4.2)):
        self._name = Path(script).stem
        arguments = docopt(summary + USAGE.format(name=Path(script).name))
        self._folder = Path(arguments["FOLDER"])
        self._output = Path(arguments["-o"] or self._folder)
        self.figure = Figure(figsize=size, layout="constrained")

    def read(self, deck):
        try:
            return gf.open_result(self._folder / f"{deck}.nc")
        except gf.DeckError as error:
            raise SystemExit(f"{error}; jobs/paper.sh computes it") from None

    def save(self):
        for suffix in ("png", "pdf"):
            self.figure.savefig(self._output / f"{self._name}.{suffix}", dpi=110)
