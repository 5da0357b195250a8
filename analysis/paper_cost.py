"""The cost of Φ at 1e14 rad/s with ASR at N = 8 and FMM at N = 51, here and in the paper."""

from figures import Drawing

# The paper's minute and hour and a half on 16 cores, on its own hardware.
CASES = (("ASR, $N$ = 8", "paper_cost_asr", 16 * 60), ("FMM, $N$ = 51", "paper_cost_fmm", 16 * 5400))

drawing = Drawing(__file__, __doc__, size=(6, 2.6))
axes = drawing.figure.add_subplot(
    xscale="log",
    xlim=(0.01, 1e6),
    xlabel="core-seconds",
    yticks=range(2),
    yticklabels=[case[0] for case in CASES],
)
for row, (label, deck, published) in enumerate(CASES):
    result = drawing.read(deck)
    seconds = result.wall_seconds * result.ranks
    for offset, value, colour, name in (
        (0.2, published, "0.6", "the paper"),
        (-0.2, seconds, "C0", "gratingflux"),
    ):
        bars = axes.barh(row + offset, value, 0.38, color=colour, label=None if row else name)
        axes.bar_label(bars, [f"{value:.2g}" if value < 100 else f"{value:,}"], padding=3)
    print(f"{label}: Φ = {result.transfer_function[0] / 1e12:.4e} /µm² in {seconds:.2f} core-seconds")
axes.legend(loc="lower right")
drawing.save()
