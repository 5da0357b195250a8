"""The paper's Fig. 6: the spectrum of its second structure, with and without the sign change."""

from figures import OMEGA, SPECTRAL_FLUX, Drawing

drawing = Drawing(__file__, __doc__)
axes = drawing.figure.add_subplot(
    xlim=(0, 3.5), yscale="log", ylim=(0.04, 6), xlabel=OMEGA, ylabel=SPECTRAL_FLUX
)
for deck, style, label in (
    ("paper_second", "k", "with the sign change"),
    ("paper_second_no_sign", "C0--", "without it"),
):
    result = drawing.read(deck)
    axes.plot(result.omega / 1e14, result.spectral_flux * 1e14, style, lw=1.1, label=label)
    print(f"{label}: {result.flux:.4f} ± {result.flux_error:.4f} W/m²")
axes.legend()
drawing.save()
