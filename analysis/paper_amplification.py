"""The paper's Fig. 4: the flux over that of flat gold, against the depth; and the converged curve."""

from figures import Drawing

drawing = Drawing(__file__, __doc__)
fixed, converged = drawing.read("paper_depths"), drawing.read("paper_depths_converged")
flat = converged.flux[0]
series = [
    (fixed.body1_layer1_thickness * 1e6, fixed, "ASR, $N$ = 8", {"fmt": "-", "color": "k"}),
    (
        converged.body1_layer1_thickness * 1e6,
        converged,
        "converged to $10^{-3}$",
        {"fmt": "o", "color": "C1", "mfc": "none"},
    ),
    (4.5, drawing.read("paper_depth_no_sign"), "without the sign change", {"fmt": "o", "color": "C0"}),
    (5.0, drawing.read("paper_depth_fmm"), "FMM, $N$ = 51", {"fmt": "x", "color": "C3"}),
]
axes = drawing.figure.add_subplot(
    xscale="log", xlim=(0.08, 1300), ylim=(0, 37), xlabel="depth (µm)", ylabel="flux over that of flat gold"
)
inset = axes.inset_axes((0.09, 0.33, 0.36, 0.36), xlim=(0, 6), ylim=(0, 14))
for depth, result, label, style in series:
    for each in (axes, inset):
        each.errorbar(depth, result.flux / flat, result.flux_error / flat, label=label, ms=5, lw=1.1, **style)
    print(label)
    for row in zip(
        *(each.reshape(-1) for each in (depth + 0 * result.flux, result.flux, result.flux_error)), strict=True
    ):
        print("  {:6g} µm: {:.4f} ± {:.4f} W/m²".format(*row), f"= {row[1] / flat:.3f} × flat")
axes.legend(loc="upper left")
drawing.save()
