"""A slit cuts the current across a conductor, and so it can matter however narrow it is."""

from .bodies import Layer
from .media import as_tensor, conductivity
from .pair import Pair


def blocking(pair: Pair, layer: Layer) -> list[tuple[float, float]]:
    """For each segment of a lamellar layer: its width in periods, and its impedance along x over that of a
    period of the best conductor there. A sheet counts as a layer as thick as that segment is wide.
    """
    widths = [end - start for start, end, _ in layer.segments()]
    sizes = [
        abs(conductivity(each) / (pair.k0 * pair.period) if layer.sheet else as_tensor(each).x)
        for each in layer.media
    ]
    return [
        (width, width * max(sizes) / (size + width * layer.sheet + 1e-300))
        for width, size in zip(widths, sizes, strict=True)
    ]


def blocked_share(pair: Pair, in_layers: float, in_sheets: float) -> float:
    """The share of Φ that may rest on lamellar slits narrower than these. A force feels only a sheet's."""
    layers = (each for body in pair.patterned_bodies for each in body.patterned)
    shares = (
        blocked
        for layer in layers
        if not (layer.outlines or layer.profile) and (layer.sheet or not pair.imaginary)
        for width, blocked in blocking(pair, layer)
        if width <= (in_sheets if layer.sheet else in_layers)
    )
    return min(sum(shares), 1.0)
