"""The paper's Fig. 3: the flux against the order, with and without the stretch."""

from figures import Drawing

drawing = Drawing(__file__, __doc__)
asr, fmm = drawing.read("paper_order_asr"), drawing.read("paper_order_fmm")
limit = asr.flux[-1]
axes = drawing.figure.add_subplot(xlabel="order $N$", ylabel="flux (W m$^{-2}$)", xlim=(0, 52))
axes.errorbar(fmm.order, fmm.flux, fmm.flux_error, fmt="o--", color="C3", ms=3, label="FMM")
axes.errorbar(asr.order, asr.flux, asr.flux_error, fmt="o-", color="k", ms=3, label="ASR")
axes.axhline(limit, color="k", ls="--", lw=0.8, label="ASR at $N$ = 10")
axes.axhline(1.1 * limit, color="0.5", ls="-.", lw=0.8, label="10 % above it")
axes.legend()
drawing.save()

for name, result in (("ASR", asr), ("FMM", fmm)):
    for order, flux, error in zip(result.order, result.flux, result.flux_error, strict=True):
        print(f"{name} N = {order:2}: {flux:.3f} ± {error:.3f} W/m², {100 * (flux / limit - 1):+.1f} %")
