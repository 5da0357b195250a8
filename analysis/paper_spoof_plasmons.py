"""Beyond the paper: the spoof plasmons as ridges of the energy transmission, at ky = 0."""

import numpy as np
from figures import OMEGA, Drawing
from matplotlib.colors import LogNorm

LIGHT_SPEED = 299_792_458

drawing = Drawing(__file__, __doc__)
result = drawing.read("spoof_plasmon_map")
x, omega = result.kx * result.period / np.pi, result.omega / 1e14
axes = drawing.figure.add_subplot(
    xlabel=r"$k_x$ ($\pi$/period)", ylabel=OMEGA, xlim=(0, 1), ylim=(omega[0], omega[-1])
)
mesh = axes.pcolormesh(
    x, omega, result.energy_transmission, norm=LogNorm(1e-5, 1), cmap="inferno", rasterized=True
)
axes.plot(x, result.kx * LIGHT_SPEED / 1e14, "c--", lw=0.9, label="light line")
axes.legend(loc="lower right", labelcolor="w")
drawing.figure.colorbar(mesh, label=r"energy transmission $\mathcal{T}$", extend="min")
drawing.save()
