"""The paper's equations as printed, for one grating layer on a half-space. Lengths are in µm.

Messina, Noto, Guizal and Antezza, Phys. Rev. B 95, 125404 (2017). This shares no code with the
package: it has its own stretch, integrates the Fourier coefficients numerically, solves one
2n × 2n eigenproblem per region and inverts T.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.linalg import eig, inv, solve


@dataclass(frozen=True)
class Grating:
    """A ridge of width fill · period centred on x = centre, on a substrate."""

    ridge: complex
    fill: float
    depth: float
    substrate: complex
    centre: float = 0.0


@cache
def samples(period, fill, centre, g):
    """Gauss nodes in u: their weights over the period, u, x = F(u), f, and which are in the ridge."""
    t, w = np.polynomial.legendre.leggauss(160)
    xs = centre + period * np.array([-fill / 2, fill / 2, 1 - fill / 2])
    us = xs if g is None else period * np.array([0, 0.5, 1])
    parts = []
    for piece in (0, 1):
        du, dx = us[piece + 1] - us[piece], xs[piece + 1] - xs[piece]
        u = us[piece] + du * (t + 1) / 2
        # Eqs. (9) and (10)
        a1, a2 = (us[piece + 1] * xs[piece] - us[piece] * xs[piece + 1]) / du, dx / du
        a3 = 0 if g is None else g * du - dx
        angle = 2 * np.pi * (u - us[piece]) / du
        x = a1 + a2 * u + a3 / (2 * np.pi) * np.sin(angle)
        parts.append([w * du / 2 / period, u, x, a2 + a3 / du * np.cos(angle), 0 * u + 1 - piece])
    return np.concatenate(parts, axis=1)


@cache
def toeplitz_pair(period, fill, centre, g, order):
    """The Toeplitz matrices of f in the ridge and of f in the groove."""
    w, u, _, f, ridge = samples(period, fill, centre, g)
    n = np.arange(2 * order + 1)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(-2 * order, 2 * order + 1), u) / period)
    return [(waves @ (w * f * part))[n[:, None] - n + 2 * order] for part in (ridge, 1 - ridge)]


def region(f, a, b, alpha, k0, ky):
    """P, P' and D, from F and G of Eq. (16)."""
    ai, fi = inv(a), inv(f)
    big_f = (1j / k0) * np.block(
        [[ky * alpha @ ai, k0**2 * f - alpha @ ai @ alpha], [ky**2 * ai - k0**2 * fi, -ky * ai @ alpha]]
    )
    big_g = (1j / k0) * np.block(
        [[-ky * alpha @ fi, alpha @ fi @ alpha - k0**2 * a], [k0**2 * inv(b) - ky**2 * fi, ky * fi @ alpha]]
    )
    squares, p = eig(big_f @ big_g)
    # The paper leaves the root open. exp(D z) must decay, or travel towards +z.
    kz = np.sqrt(-squares)
    d = 1j * np.where(kz.imag < -1e-7 * abs(kz), -kz, kz)
    return p, big_g @ p / d, d


def star(b, c):
    """Eq. (27)."""
    size = len(b) // 2
    (b11, b12), (b21, b22) = (np.hsplit(half, 2) for half in np.vsplit(b, 2))
    (c11, c12), (c21, c22) = (np.hsplit(half, 2) for half in np.vsplit(c, 2))
    one, two = inv(np.eye(size) - c11 @ b22), inv(np.eye(size) - b22 @ c11)
    return np.block(
        [[b11 + b12 @ one @ c11 @ b21, b12 @ one @ c12], [c21 @ two @ b21, c22 + c21 @ two @ b22 @ c12]]
    )


def normal_wavenumbers(period, order, k0, kx, ky):
    kn = kx + 2 * np.pi / period * np.arange(-order, order + 1)
    return kn, np.sqrt(k0**2 - kn**2 - ky**2 + 0j)


def reflection_minus(body, period, order, g, k0, kx, ky):
    """R⁻ in the (TE, TM) basis, for a surface at z = 0."""
    kn, kz = normal_wavenumbers(period, order, k0, kx, ky)
    alpha = np.diag(kn)
    ridge, groove = toeplitz_pair(period, body.fill, body.centre, g, order)
    f = ridge + groove
    p, pp, d = region(f, body.ridge * ridge + groove, ridge / body.ridge + groove, alpha, k0, ky)
    y_in, y_out = (
        prime @ inv(plain)
        for plain, prime, _ in (region(f, eps * f, f / eps, alpha, k0, ky) for eps in (1, body.substrate))
    )
    one = np.eye(len(p))
    s1 = solve(np.block([[-one, p], [y_in, pp]]), np.block([[one, -p], [y_in, pp]]))  # Eq. (24)
    phi = np.diag(np.concatenate([np.exp(body.depth * d), np.ones(len(d))]))
    s2 = phi @ solve(np.block([[-p, one], [pp, y_out]]), np.block([[p, -one], [pp, y_out]])) @ phi
    r_u = star(s1, s2)[: len(p), : len(p)]

    w, u, x, slope, _ = samples(period, body.fill, body.centre, g)
    left, right = np.exp(-1j * np.outer(kn, x)) * w, np.exp(1j * np.outer(u, kn))
    t = np.block([[left @ right, 0 * f], [0 * f, left * slope @ right]])
    k = np.hypot(kn, ky)

    def basis(way):
        return np.block(
            [
                [np.diag(-ky / k), np.diag(way * kn * kz / (k0 * k))],
                [np.diag(kn / k), np.diag(way * ky * kz / (k0 * k))],
            ]
        )

    return inv(basis(-1)) @ t @ r_u @ inv(t) @ basis(+1)


def sign_changed(matrix):
    """R⁺ from R⁻: the blocks that mix TE and TM change sign."""
    signs = np.repeat([1, -1], len(matrix) // 2)
    return matrix * np.outer(signs, signs)


def transmission(first, second, period, gap, order, g, k0, kx, ky, change_sign=True):
    """The trace in Eq. (3), at one mode."""
    minus = {body: reflection_minus(body, period, order, g, k0, kx, ky) for body in {first, second}}
    kz = np.tile(normal_wavenumbers(period, order, k0, kx, ky)[1], 2)
    r1 = sign_changed(minus[first]) if change_sign else minus[first]
    r2 = minus[second] * np.outer(np.exp(1j * kz * gap), np.exp(1j * kz * gap))

    def projectors(power):
        return np.diag(kz**power * (kz.imag == 0)), np.diag(kz**power * (kz.imag != 0))

    pw, ew = projectors(-1)
    f_minus = pw - r1 @ pw @ r1.conj().T + r1 @ ew - ew @ r1.conj().T
    pw, ew = projectors(1)
    f_plus = pw - r2.conj().T @ pw @ r2 + r2.conj().T @ ew - ew @ r2
    # Eq. (3) is printed for the heat that body 1 receives. Here the bodies trade places, which
    # leaves the trace as it is and puts each f beside the operator whose amplitudes it weighs.
    u = inv(np.eye(len(kz)) - r1 @ r2)
    return np.trace(u @ f_minus @ u.conj().T @ f_plus).real
