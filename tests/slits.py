"""Two like sheets on half-spaces, each cut by one narrow slit a period. It shares nothing with src/.

The slit holds a field Ex with the inverse square roots of its edges, whose size follows from Jx = 0 there.
That is exact as the slit's width goes to 0. The heat follows from the admittances Y of the bodies and the
Green's function G of the whole: 𝒯 = 4 Tr(G Herm(Y) G† Herm(Y)). Lengths are in µm, and σ in 1/Z0.
"""

from typing import NamedTuple

import numpy as np
from slabs import rule

# Orders are summed one by one up to this, and beyond it by their asymptote.
SUMMED = 400


class Sheets(NamedTuple):
    sigma: complex
    eps: complex
    period: float
    slit: float
    gap: float


def _waves(eps, k0, k):
    """kz, and the admittances of s and p waves along a last axis."""
    kz = np.sqrt(eps * k0**2 - np.abs(k) ** 2 + 0j)
    return kz, np.stack([kz / k0, eps * k0 / kz], axis=-1)


def transmission(sheets, k0, kx, ky, kept):
    """At these points, with the orders up to `kept` across the gap."""
    sigma, eps, period, slit, gap = sheets
    orders = np.arange(-SUMMED, SUMMED + 1)
    k, near = (kx + 1j * ky)[:, None] + 2 * np.pi / period * orders, np.abs(orders) <= kept
    (kz, above), (_, below) = _waves(1, k0, k), _waves(eps, k0, k)
    along_x = np.stack([-k.imag, k.real], axis=-1) / np.abs(k)[..., None]
    far = (along_x**2 * (above + below) / (above + below + sigma))[:, ~near].sum(axis=(1, 2))
    # Σ J0²(πn slit/period)/n over all n > 0 is ln(2 period/π slit).
    rest = np.log(2 * period / (np.pi * slit)) - (1 / orders[orders > 0]).sum()
    far += (1 + eps) * k0 * period / (1j * np.pi * sigma) * rest
    far += 2 * (period / (2 * np.pi)) ** 2 * (ky**2 + ((1 + eps) * k0 / sigma) ** 2) / (SUMMED + 0.5)
    along_x, above, below = (each[:, near].reshape(len(k), -1) for each in (along_x, above, below))
    one, crossing = np.eye(above.shape[1]), np.exp(1j * gap * kz[:, near]).repeat(2, axis=1)
    cut = along_x[..., None] * along_x[:, None] / (near.sum() + far)[:, None, None]
    body = below[..., None] * one + sigma * (one - cut)
    even, odd = (
        np.linalg.inv(body + (above * (1 - sign * crossing) / (1 + sign * crossing))[..., None] * one)
        for sign in (1, -1)
    )
    across, loss = even - odd, body.real
    return np.einsum("pij,pij->p", loss @ across @ loss, across.conj()).real


def transfer(sheets, k0, count):
    """Φ in 1/µm², on rays through a quarter of the zone. The period must be far below the wavelength."""
    edge, reach, total = np.pi / sheets.period, 9 / sheets.gap, 0
    for angle, across in zip(*rule([1.2, 1.5, np.pi / 2], 0, count // 2), strict=True):
        k, along = rule([k0], min(edge / np.cos(angle), reach), count)
        found = transmission(sheets, k0, k * np.cos(angle), k * np.sin(angle), int(reach / edge / 2) + 1)
        total += across * along * k @ found
    return total / np.pi**2
