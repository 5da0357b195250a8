"""Seeded structures of any tensors, and twisted gratings, with their references.

| Family               | Reference                                                               |
| tensor_value, _flux  | Dense fixed rules on single modes                                       |
| tensor_grating_value | The solver of profiles on fixed rules, and higher levels on a coarse one |
| tensor_force         | tests/crystals.py on fixed rules in ξ and k; the torque by a difference |
| twisted_value        | Such rules; or a twin: the flat stack, or the mean over shifts          |
"""

import warnings
from dataclasses import replace

import crystals
import numpy as np
import slabs
from cases import DOPED, GOLD, LIGHT, SIC, THERMAL, Draw, microns
from crossed import gauss
from decks import SILICON, WEYL, at, insb, matrix, outlined, random_tensor, tensor, twisted
from scipy.constants import Boltzmann, hbar
from scipy.special import roots_sh_legendre

import gratingflux as gf
from gratingflux.observables.heat import Heat
from gratingflux.observables.observable import at_points, on_line
from gratingflux.scattering.bases import team
from gratingflux.scattering.bases.planes import PlaneWave
from gratingflux.scattering.scatterer import Truncation

KINDS = ("matrix", "InSb", "Weyl", "tilted", "hyperbolic", "membrane")
TWISTS = ("dielectric", "doped", "vanishing contrast", "metal", "small angle", "free", "polar")
BANDS = {"InSb": (1e13, 6e13), "Weyl": (8e13, 3.5e14), "polar": (1.2e14, 2.1e14)}  # rad/s


def _vector(draw, size):
    """Along an axis, in a plane of two, or oblique."""
    way = draw.rng.normal(size=3) * (draw.rng.permutation(3) < draw.pick(1, 2, 3, 3))
    return (size * way / np.linalg.norm(way)).round(3)


def _angles(draw):
    return {name: f"{draw.pick(0, *draw.rng.integers(-180, 180, 3))} deg" for name in ("rotation", "tilt")}


def _medium(draw, kind, least_loss=0.01):
    loss = draw.between(least_loss, 1)
    if kind == "InSb":
        return draw.material(insb(*_vector(draw, draw.between(0.1, 6))))
    if kind == "Weyl":
        b = {
            f"b_{axis}": f"{size} 1/nm"
            for axis, size in zip("xyz", _vector(draw, draw.between(0.1, 2)), strict=True)
        }
        return draw.material(WEYL | b | {"temperature": "300 K"})
    if kind in ("matrix", "membrane"):
        return draw.material(matrix(random_tensor(draw.rng, 3 * loss, draw.pick(1, 1, (1, 1, -1), -5))))
    signs = draw.rng.permutation([1, draw.pick(1, -1), -1]) if kind == "hyperbolic" else np.ones(3)
    axes = (draw.material(draw.between(2, 12) * (sign + 1j * loss)) for sign in signs)
    return draw.material(tensor(*axes, **_angles(draw)))


def _frequency(draw, kind):
    omega = draw.between(*BANDS.get(kind, (3e13, 1e15)))
    return 2 * np.pi * LIGHT / omega, {"frequencies": [f"{omega} rad/s"]}


def _flat_body(draw, kind, length, medium):
    count = draw.pick(1, 2) if kind == "membrane" else draw.pick(0, 1, 2)
    layers = [
        {"material": medium(), "thickness": microns(length * draw.between(0.1, 10))} for _ in range(count)
    ]
    behind = draw.pick(medium, medium, lambda: draw.material(GOLD)) if layers else medium
    return {"layers": layers, "substrate": "vacuum" if kind == "membrane" else behind()}


def tensor_value(seed, number):
    draw, kind = Draw(seed, 19, number), KINDS[number % len(KINDS)]
    wavelength, spectrum = _frequency(draw, kind)
    gap = wavelength * draw.between(2e-3, 1)
    return kind, draw.deck(
        lambda: _flat_body(draw, kind, min(gap, wavelength / 10), lambda: _medium(draw, kind)),
        gap=microns(gap),
        spectrum=spectrum,
    )


def tensor_grating_value(seed, number):
    draw, kind = Draw(seed, 20, number), KINDS[number % len(KINDS)]
    wavelength, spectrum = _frequency(draw, kind)
    period = wavelength * draw.between(0.01, 0.5)

    def body():
        ridges = draw.ridges(name := _medium(draw, kind, 0.2), period * draw.between(0.1, 1))
        behind = "vacuum" if kind == "membrane" else draw.pick(name, draw.dielectric(0.1, 0.5)[0])
        return {"layers": [ridges], "substrate": behind}

    keys = {"gap": microns(period * draw.between(0.3, 2)), "shift": microns(period * draw.rng.random())}
    return kind, draw.deck(body, period=microns(period), spectrum=spectrum, **keys)


def tensor_flux(seed, number):
    draw, kind = Draw(seed, 21, number), ("InSb", "Weyl")[number % 2]
    gap = draw.between(0.02, 1)
    limits = [f"{each} rad/s" for each in BANDS[kind]]
    return kind, draw.deck(
        lambda: _flat_body(draw, kind, gap, lambda: _medium(draw, kind)),
        gap=microns(gap),
        spectrum={"range": limits},
    )


def tensor_force(seed, number):
    draw, kind = Draw(seed, 22, number), ("tilted", "InSb", "membrane", "Weyl")[number % 4]
    gap = draw.between(0.05, 5)

    def medium():
        if kind in BANDS:
            return _medium(draw, kind)
        axes = (draw.material(draw.pick(SILICON, SILICON, draw.between(1.5, 9) + 0j)) for _ in "xyz")
        return draw.material(tensor(*axes, **_angles(draw)))

    deck = draw.deck(lambda: _flat_body(draw, kind, gap, medium), gap=microns(gap))
    kelvin = 0 if kind in BANDS else draw.pick(0, round(draw.between(300, 1000) / gap))
    return kind, at(kelvin, twisted(deck, draw.rng.integers(1, 180)))


def twisted_value(seed, number):
    draw, kind = Draw(seed, 23, number), TWISTS[number % len(TWISTS)]
    wavelength, spectrum = _frequency(draw, kind)
    period = float(f"{wavelength * draw.between(0.01, 0.4):.3g}")

    def body():
        if kind == "vanishing contrast":
            eps = random_tensor(draw.rng, 2)
            name, groove = (draw.material(matrix(eps * each)) for each in (1, 1 + 1e-6))
        else:
            models = {"doped": DOPED, "metal": GOLD, "polar": SIC}
            name, groove = draw.material(models.get(kind, draw.between(2, 12) * (1 + 0.3j))), "vacuum"
        ridges = draw.ridges(name, period * draw.between(0.1, 2)) | {"groove": groove}
        return {"layers": [ridges], "substrate": "vacuum" if kind == "free" else name}

    deck = draw.deck(
        body, period=microns(period), gap=microns(period * draw.between(0.25, 2)), spectrum=spectrum
    )
    if kind == "small angle":
        return kind, twisted(deck, 0.01)
    return kind, twisted(deck, draw.rng.integers(15, 165), round(period * draw.between(0.7, 1.4), 5))


def _number(text):
    return float(text.split()[0])


def _settled(rule, sizes, aim=0.0):
    """The values on ever larger rules, and their doubt. That is the larger of the last two changes, since one
    can be small by chance. It stops once that is below this share of them.
    """
    values = []
    for size in sizes:
        values.append(np.asarray(rule(size)))
        doubt = np.abs(np.diff(values[-3:], axis=0)).max(axis=0, initial=0)
        if len(values) > 2 and (doubt < aim * np.abs(values[-1])).all():
            break
    return values[-1], doubt


def _plane(edges, end, count, rays):
    """kx + i ky, and weights for d²k/(2π)²."""
    k, weights = slabs.rule(edges, end, count)
    ways = np.exp(2j * np.pi * (np.arange(rays) + 0.25) / rays)
    return np.outer(ways, k).ravel(), np.tile(k * weights, rays) / (2 * np.pi * rays)


def _flat_transfer(deck, omega, size):
    case = deck.single_case()
    pair = case.geometry.pair(deck.materials_of(case.geometry), omega)
    cut, end = Truncation(PlaneWave(rays=True), 1), 10 * pair.k0 + 16 / pair.gaps[0]
    k, weights = slabs.rule(pair.k0 * np.array([1, 1.0001, 1.003, 1.05, 2, 5]), end, 6 * size, 3)
    rays = (on_line(Heat(), pair, cut, 2 * np.pi * (each + 0.25) / size, k) for each in range(size))
    return 1e12 * sum(each.sum(axis=(0, 1)) for each in rays) @ (k * weights) / (2 * np.pi * size)


def value_reference(content):
    deck, omega = gf.load_deck(content), _number(content["spectrum"]["frequencies"][0])
    value, doubt = _settled(
        lambda size: _flat_transfer(deck, omega, size), (60, 100, 170, 250, 370, 550), 1e-6
    )
    return float(value), float(doubt + 1e-9 * value)


def flux_reference(content):
    deck = gf.load_deck(content)

    def flux(size):
        omega, weights = slabs.spread(*map(_number, content["spectrum"]["range"]), 6 * size)
        energies = weights * hbar * omega / np.expm1(omega / THERMAL / 300) / (2 * np.pi)
        return energies @ [_flat_transfer(deck, each, size) for each in omega]

    return [each.tolist() for each in _settled(flux, (18, 24, 36))]


def force_reference(content):
    """The free energy and the torque. The others are 0, which leaves them out."""
    deck, gap, kelvin = (
        gf.load_deck(content),
        _number(content["gap"]),
        _number(content["body1"]["temperature"]),
    )
    angle, step = np.radians(_number(content["body2"]["rotation"])), 2 * np.pi * THERMAL * kelvin

    def stack(body, xi, turn):
        def eps(name):
            material = deck.materials[name].at(kelvin)
            own = material.imaginary_permittivity(xi)
            if np.ndim(own) < 2:
                keys = content["materials"][name]
                angles = (np.radians(_number(keys.get(each, "0"))) for each in ("rotation", "tilt"))
                own = crystals.tensor(*own * np.ones(3), *angles)
            return crystals.turn(turn) @ own @ crystals.turn(-turn)

        layers = [(eps(each["material"]), _number(each["thickness"])) for each in body["layers"]]
        return layers, None if body["substrate"] == "vacuum" else eps(body["substrate"])

    def forces(size):
        if kelvin:
            xi = np.append(0, np.arange(step, 10 * LIGHT / gap, step))
            weights = Boltzmann * kelvin * np.where(xi < step, 0.5, 1)
        else:
            t, weights = gauss(np.array([0, 1.0]), 3 * size // 2)
            xi, weights = 9 * LIGHT / gap * t**3, 27 * LIGHT / gap * t**2 * weights * hbar / (2 * np.pi)
        energies, (k, areas) = np.zeros(2), _plane([0.03 / gap], 12 / gap, 2 * size, size)
        for own, weight in zip(np.maximum(xi, 1e-3 * LIGHT / gap / size**1.5), weights, strict=True):
            for side, turn in enumerate((angle - 1e-3, angle + 1e-3)):
                stacks = stack(content["body1"], own, 0), stack(content["body2"], own, turn)
                energies[side] += (
                    weight * crystals.round_trip(*stacks, gap, own / LIGHT, k.real, k.imag) @ areas
                )
        return 1e12 * np.array([energies.mean(), 0, 0, 0, 0, (energies[0] - energies[1]) / 2e-3])

    values, doubts = _settled(forces, (12, 15, 18))
    values *= np.abs(values) > 1e-9 * abs(values[0])  # a torque that is only round-off
    return values.tolist(), (doubts + 1e-6 * np.abs(values)).tolist()


def _run(content, overrides):
    result = gf.run(gf.load_deck(content, overrides))
    return float(result.transfer_function.mean()), float(result.transfer_function_error.mean())


def zone_reference(content):
    """On rays. Twisted gratings keep half a turn, so half of those do."""
    deck = gf.load_deck(content, {"solver.method": "elements"})
    case = deck.single_case()
    pair = case.geometry.pair(deck.materials, _number(content["spectrum"]["frequencies"][0]))
    quarters = np.arange(2 if pair.symmetry.mirror_y and pair.symmetry.reciprocal else 5) * np.pi / 2
    edges = np.unique([0, np.pi / 2, *pair.twist.angles, np.pi]) if pair.twist else quarters

    def ray(ladder, level, angle, k):
        if pair.twist:
            return on_line(Heat(), ladder.pair, ladder.truncation(level), angle, k).sum(axis=(0, 1))
        return at_points(Heat(), ladder.pair, ladder.truncation(level), k * np.exp(1j * angle))[0].sum(
            axis=(0, 1)
        )

    def transfer(size, level, fitted):
        [(_, ladder)], total = team(pair, replace(case.solver, interpolate=fitted)), 0
        t, weights = roots_sh_legendre(2 * size)
        for angle, across in zip(*gauss(edges, min(size // 2, 12 + size // 8)), strict=True):
            end = min(np.pi / pair.period / abs(np.cos(angle)), pair.k0 + 8 / pair.gaps[0])
            inside, span = gauss(np.array([0, min(pair.k0, end)]), size), np.arccosh(max(end / pair.k0, 1))
            outside = pair.k0 * np.array([np.cosh(span * t), np.sinh(span * t) * span * weights])
            k, along = np.concatenate([inside, outside], axis=1)
            total += across * k * along @ ray(ladder, level, angle, k)
        return 1e12 * total / (2 * np.pi * edges[-1])

    level, step, coarse, *sizes = (
        (2, 1.5, 6, 20, 32, 52, 84, 136) if pair.twist else (1, 2, 8, 24, 40, 64, 104, 168, 272)
    )
    value, doubt = _settled(lambda size: transfer(size, level, True), sizes, 2e-3)
    gain = transfer(coarse, level + step, False) / transfer(coarse, level, True) - 1
    return float(value * (1 + gain)), float(doubt + (abs(gain) / 2 + 2e-4) * value)


def grating_reference(content):
    """With the ridges as outlines, which are solved in another way."""
    bodies = {name: content[name] for name in ("body1", "body2")}
    return zone_reference(
        content | {name: own | {"layers": [outlined(*own["layers"])]} for name, own in bodies.items()}
    )


def twisted_reference(content):
    angle, bodies = _number(content["body2"]["rotation"]), ("body1", "body2")
    with warnings.catch_warnings(action="ignore"):
        if angle < 1:
            shifts = [f"{_number(content['period']) * each / 16} um" for each in (1, 3, 5, 7)]
            return _run(content, {"body2.rotation": 0, "shift": shifts, "solver.tolerance": 1e-3})
        if content["body1"]["layers"][0]["groove"] != "vacuum":
            return _run(content, {f"{each}.layers.1.fill": 1 for each in bodies} | {"solver.tolerance": 1e-5})
        return zone_reference(content)


TENSOR_FAMILIES = {
    each.__name__: each
    for each in (tensor_value, tensor_grating_value, tensor_flux, tensor_force, twisted_value)
}
OWN_REFERENCES = {
    "tensor_value": value_reference,
    "tensor_grating_value": grating_reference,
    "tensor_flux": flux_reference,
    "tensor_force": force_reference,
    "twisted_value": twisted_reference,
}
