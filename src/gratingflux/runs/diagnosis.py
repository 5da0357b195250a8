"""Telling the user where a run fell short, why, and what to try."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..deck.description import Deck
from ..inputs.axes import all_values
from ..integrate.outcomes import Trouble
from .staircases import staircases

NARROW_SLIT = 'a slit is too narrow to resolve; widen or close it, and leave solver.method at "auto"'
_CAUSES = {
    Trouble.BAND: "spectrum.resolve is not met at {where}; narrow that band or raise solver.tolerance",
    Trouble.CORNER: (
        "the order does not converge at {where}, where ε_ridge/ε_groove lies near −3 to −1/3 and the "
        "sharp corners resonate; "
        "round them with corner_radius, as real ones are. Or accept the stated error, raise "
        "solver.tolerance, or "
        "leave that band out with spectrum.range"
    ),
    Trouble.ORDER: (
        "the order reached its limit at {where}; raise solver.tolerance, or set solver.order higher and "
        "compare"
    ),
    Trouble.GAP_ORDERS: (
        'too few orders cross the gap at {where}; raise solver.gap_orders, or set it to "auto"'
    ),
    Trouble.SLIT: f"{NARROW_SLIT}. It matters at {{where}}",
    Trouble.RIDGES: (
        "the k integral has ridges too narrow or too many to resolve at {where}; give the materials some "
        "loss, or raise solver.tolerance"
    ),
    Trouble.ROUND_OFF: (
        "round-off limits the grating solver at {where}, where a conductor's ε is huge or Φ is tiny; raise "
        "solver.tolerance, or leave those frequencies out"
    ),
}
MOST_NAMED = 4
# Within this range of temperatures, in K, a metal's resistivity stays within a third of that at 300 K.
NEAR_ROOM_TEMPERATURE = (200, 400)


def _far_from_room_temperature(deck: Deck) -> Iterator[str]:
    low, high = NEAR_ROOM_TEMPERATURE
    for number, body in enumerate(deck.bodies, 1):
        names = [f'"{name}"' for name in sorted(body.materials) if deck.catalogue.built_in.get(name)]
        far = [each for each in all_values(body.temperature) if not low <= each <= high]
        if names and far:
            kelvins = " to ".join(f"{each:g}" for each in sorted({min(far), max(far)}))
            yield (
                f"body {number} is at {kelvins} K, but the optical constants of {' and '.join(names)} are "
                "those at room temperature; the error leaves that out"
            )


def _of_the_sphere(deck: Deck) -> Iterator[str]:
    radius, gap = min(all_values(deck.sphere_radius)), max(all_values(deck.gap))
    yield (
        "the sphere's values are in Derjaguin's approximation, whose own error is not in theirs: about "
        f"gap/radius, which is up to {100 * gap / radius:.2g} % here"
    )
    patch = (radius * min(all_values(deck.gap))) ** 0.5
    if patch < max(own or 0 for each in deck.periods for own in all_values(each)):
        yield f"the sphere feels a patch of only {1e6 * patch:.2g} um, so it does not average over a period"


def caveats(deck: Deck, patterned: bool, heat: bool = True) -> str:
    """What every summary of this deck's results must say."""
    notes = [*deck.notices, *(f'table "{name}": {each.continuation}' for name, each in deck.tables.items())]
    notes += [*_far_from_room_temperature(deck), *staircases(deck)]
    if deck.settings.order is not None and patterned:
        notes.append('the order is fixed, so the error leaves truncation out; order = "auto" includes it')
    if deck.settings.omit_sign_change:
        notes.append("omit_sign_change is set: this result is wrong on purpose")
    if deck.sphere_radius is not None:
        notes += _of_the_sphere(deck)
    if deck.cell:
        notes.append(
            "the cell is in the radiative limit, and what it exchanges with the rest of its own body is "
            "left out"
        )
    if heat and deck.limits:
        notes.append(f"the flux covers only {deck.limits[0]:.4g} to {deck.limits[1]:.4g} rad/s")
    return "\n".join(notes)


def _bands(omega: Array, chosen: Any) -> str:
    """The runs of chosen frequencies, as text."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    if len(edges) > MOST_NAMED:
        edges = np.array([[edges[0, 0], edges[-1, 1]]])
    return (
        ", ".join(
            f"{omega[a]:.4g}" if b == a + 1 else f"{omega[a]:.4g} to {omega[b - 1]:.4g}" for a, b in edges
        )
        + " rad/s"
    )


def which_cases(deck: Deck, chosen: Any) -> str:
    if not deck.axes:
        return ""
    names = [
        ", ".join(f"{axis.name} = {axis.shown(i)}" for axis, i in zip(deck.axes, index, strict=True))
        for index in np.argwhere(chosen)[:MOST_NAMED]
    ]
    more = "; …" if chosen.sum() > MOST_NAMED else ""
    return f" in {chosen.sum()} of {chosen.size} cases ({'; '.join(names)}{more})"


def shortfalls(deck: Deck, omega: Array, converged: Array, trouble: Array, blame: Array) -> list[str]:
    """Messages on cases that missed the tolerance, and on gap orders that a fixed order cannot hold.

    trouble: flags (…cases, ω). blame: each frequency's error over what its case may have in all.
    """
    messages = []
    if not converged.all():
        flags, share = trouble[~converged], blame[~converged]
        causes = [
            text.format(where=_bands(omega, (flags & flag > 0).any(axis=0)))
            for flag, text in _CAUSES.items()
            if ((share + (flag == Trouble.BAND)) * (flags & flag > 0)).sum(axis=1).max() > 0.1
        ]
        worst = _bands(omega, share.max(axis=0) >= 0.5 * share.max())
        cause = (
            ". Also, ".join(causes)
            or f"the spectrum has more structure than the frequency integral may resolve, "
            f"with the largest errors at {worst}; raise solver.tolerance or narrow spectrum.range"
        )
        messages.append(f"the tolerance was not reached{which_cases(deck, ~converged)}: {cause}")
    short = trouble & Trouble.UNRESOLVED > 0
    if deck.settings.order is not None and short.any():
        where = _bands(omega, short.reshape(-1, len(omega)).any(axis=0))
        messages.append(
            f"not counted in the error{which_cases(deck, short.any(axis=-1))}: too few orders cross the gap "
            "at "
            f'{where}, since solver.order resolves no more; raise it, or set it to "auto"'
        )
    return messages
