"""The paper's Fig. 5: spectra for depths from 0 to 1 mm."""

import numpy as np
from figures import OMEGA, SPECTRAL_FLUX, Drawing

PANELS = ([0], [1, 1.5], [2, 2.5, 3, 3.5], [4, 7], [10, 20], [100, 1000])

drawing = Drawing(__file__, __doc__, size=(10, 5.8))
result, low = drawing.read("paper_depths"), drawing.read("paper_low_frequencies")
deep = drawing.read("paper_spectrum_deep")
grid = drawing.figure.subplots(2, 3, sharex=True).ravel()
for axes, letter, depths in zip(grid, "abcdef", PANELS, strict=True):
    for depth, colour in zip(depths, ("C3", "k", "C0", "C2"), strict=False):
        case = np.abs(result.body1_layer1_thickness - depth * 1e-6).argmin()
        omega, flux = (
            (deep.omega, deep.spectral_flux) if depth == 100 else (result.omega, result.spectral_flux[case])
        )
        axes.plot(omega / 1e14, flux * 1e14, color=colour, lw=0.9, label=f"{depth:g} µm")
    axes.set(xlim=(0, 4.5), ylim=(0, None))
    axes.set_title(f"({letter})", loc="left", fontsize=10)
    axes.legend(loc="upper right", fontsize=9)
inset = grid[0].inset_axes((0.32, 0.36, 0.6, 0.46), xscale="log", xlim=(1e10, 1e13))
inset.plot(low.omega, low.spectral_flux * 1e14, "C3", lw=0.9)
inset.set_xlabel(r"$\omega$ (rad/s)", fontsize=8, labelpad=0)
inset.tick_params(labelsize=8)
drawing.figure.supxlabel(OMEGA, fontsize=11)
drawing.figure.supylabel(SPECTRAL_FLUX, fontsize=11)
drawing.save()
