"""Telling the user what a Casimir force rests on, and where it fell short."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..deck.description import Deck
from ..integrate.outcomes import Trouble
from ..structure.material import STATIC_FREQUENCY, UNBOUNDED, Material
from ..structure.media import conductivity, principal
from .coverage import Coverage, acceptance, spelt
from .diagnosis import NARROW_SLIT, which_cases

# By the power of 1/ξ with which ε grows.
_CONDUCTORS = {
    1: "a Drude conductor: at zero frequency it screens charges, and lets magnetic fields in",
    2: "a plasma without damping: at zero frequency it screens both charges and magnetic fields",
}


def _growth(material: Material) -> int:
    """The power of 1/ξ in its ε as ξ goes to 0. A sheet's σ/ξ stands for ε."""
    xi = STATIC_FREQUENCY * np.array([1, 2])
    media = zip(material.imaginary_media(xi), xi.tolist(), strict=True)
    slow, fast = (max(map(abs, [*principal(medium), conductivity(medium) / own])) for medium, own in media)
    return round(np.log2(slow / fast)) if fast else 0


def force_notes(deck: Deck, materials: Mapping[str, Material]) -> list[str]:
    """What every summary of this deck's forces must say, beyond its `caveats`."""
    kinds = {(deck.origin(name), _growth(each)): None for name, each in materials.items()}
    notes = [f'"{name}" is taken for {_CONDUCTORS[power]}' for name, power in kinds if power in _CONDUCTORS]
    turned = deck.rotation != 0 and all(body.patterned for body in deck.bodies)
    if turned and not all(case.geometry.twist for case in deck.cases()):
        notes.append("the energy jumps where patterns come to be aligned; the torque there is given as 0")
    if deck.frequencies or deck.limits or deck.resolved:
        notes.append("[spectrum] is for heat; a force takes all frequencies")
    return notes


def force_coverage(
    deck: Deck, materials: Mapping[str, Material], moved: Mapping[str, Array], count: int
) -> tuple[Coverage, list[str]]:
    """And the notes on models that were typed.

    moved: for each of these materials, the share by which its doubt moves each of so many cases.
    """
    tolerance, (outside, refused) = deck.settings.tolerance, np.zeros((2, count))
    ranged = [name for name, each in materials.items() if each.force_range != UNBOUNDED]
    for name in ranged:
        outside += moved[name]
        refused += moved[name] * (materials[name].trusted_range != UNBOUNDED)
    notes = [
        f'"{name}" is taken as typed, so it never turns transparent. With its ε∞ as an oscillator at 10 eV, '
        f"the force would change by up to {100 * share.max():.2g} %; the key ultraviolet gives it one"
        for name, share in moved.items()
        if name not in ranged and share.max() > tolerance
    ]
    named = [name for name in ranged if outside.max() > tolerance < moved[name].max() * len(ranged)]
    covers = "; ".join(f'"{name}" covers {spelt(materials[name].force_range)}' for name in named)
    text = (
        f"the force may change by {100 * outside.max():.3g} % with the absorption beyond the data: {covers}"
    )
    if refused.max() > tolerance:
        remedies = [acceptance(deck, name) for name in named if materials[name].trusted_range != UNBOUNDED]
        text = f"not converged: {text}. Use wider data; or, to accept that, write {', and '.join(remedies)}"
    return Coverage(outside, refused <= tolerance, [text] * bool(named)), notes


def force_shortfalls(deck: Deck, converged: Array, trouble: Trouble) -> list[str]:
    cause = "accept the stated error, or raise solver.tolerance"
    if trouble & Trouble.ROUND_OFF:
        cause = f"round-off limits the grating solver, where a conductor's ε is huge; {cause}"
    if trouble & Trouble.SLIT:
        cause = NARROW_SLIT
    if trouble & Trouble.GAP_ORDERS:
        cause = 'too few orders cross the gap; raise solver.gap_orders, or set it to "auto"'
    return [f"the tolerance was not reached{which_cases(deck, ~converged)}: {cause}"] * (not converged.all())
