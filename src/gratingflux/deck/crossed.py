"""What a deck with a second period, a twist or a profile must meet as a whole."""

from ..errors import DeckError
from ..inputs.axes import all_values
from ..inputs.section import Section
from ..scattering.solver import AUTO, ELEMENTS
from ..structure.bodies import SAME_EDGE
from ..structure.outlines import TOUCHING
from ..structure.profiles import DoesNotFit, traced
from .description import Deck
from .shapes import check_lattice, check_outline


def _fixed_harmonics(deck: Deck, solver: Section) -> list[str]:
    fixed = [name for name in ("order", "gap_orders") if getattr(deck.settings, name) is not None]
    return fixed + ["stretch"] * ("stretch" in solver)


def _check_solver(deck: Deck, solver: Section, cause: str) -> None:
    if fixed := _fixed_harmonics(deck, solver) + ["method"] * bool(
        {*all_values(deck.settings.method)} - {AUTO, ELEMENTS}
    ):
        raise DeckError(
            f"solver.{fixed[0]}: belongs to the harmonics of lamellar gratings. With {cause} the program "
            "takes elements, and chooses them by solver.tolerance; remove it"
        )


def check_twist(deck: Deck, solver: Section) -> None:
    """Making the cases refuses the angles and the periods that do not go together."""
    if deck.rotation == 0 and all(body.period is None for body in deck.bodies):
        return
    twisted = [case for case in deck.cases() if case.geometry.twist]
    fixed = [name for name in _fixed_harmonics(deck, solver) if name != "stretch"]
    if twisted and (fixed := fixed + ["omit_sign_change"] * deck.settings.omit_sign_change):
        raise DeckError(
            f"solver.{fixed[0]}: is for aligned gratings. Twisted ones have two sets of orders, which the "
            "program chooses by solver.tolerance; remove it"
        )


def check_profiles(deck: Deck, solver: Section) -> None:
    if not deck.profiled:
        return
    _check_solver(deck, solver, "a profile")
    for case in deck.cases():
        for side, (body, period) in enumerate(
            zip(case.geometry.bodies, case.geometry.periods, strict=True), 1
        ):
            for number, layer in enumerate(body.plan, 1):
                try:
                    if layer.profile and layer.profile.radius:
                        traced(layer.profile, period, layer.thickness)
                except DoesNotFit as error:
                    assert layer.profile
                    raise DeckError(
                        f"body{side}.layers.{number}.corner_radius: {1e3 * layer.profile.radius:g} nm does "
                        f"not "
                        f"fit, since the layer has no room for it {error}; take a smaller one"
                    ) from None


def check_crossed(deck: Deck, top: Section, solver: Section) -> None:
    layers = {
        f"body{side}.layers.{number}": layer
        for side, body in enumerate(deck.bodies, 1)
        for number, layer in enumerate(body.layers, 1)
        if side == 1 or body.layers is not deck.bodies[0].layers
    }
    if deck.period_y is None:
        needing = [f"{key} has shapes" for key, layer in layers.items() if layer.shapes]
        if needing := needing + ["lattice_angle is given"] * ("lattice_angle" in top):
            raise DeckError(
                f"period_y: missing, and {needing[0]}; add it, with its unit, above the first [table]"
            )
        return
    if deck.period is None:
        raise DeckError(
            "period: missing, and period_y is given; add it, with its unit, above the first [table]"
        )
    if sides := [side for side, body in enumerate(deck.bodies, 1) if body.period is not None]:
        raise DeckError(f"body{sides[0]}.period: with period_y, both bodies have the one lattice; remove it")
    if keys := [key for key, layer in layers.items() if layer.profile]:
        raise DeckError(
            f"{keys[0]}: a profile runs along y and is meshed in its cross-section, so it does not go with "
            "period_y. Remove that, or build the profile from steps"
        )
    _check_solver(deck, solver, "period_y")
    seen = set()
    for _, point in deck.points():
        lattice = deck.lattice(point)
        assert lattice
        check_lattice(lattice)
        for key, layer in layers.items():
            if layer.patterned and not layer.shapes and not lattice.holds(1j * lattice.second.imag):
                raise DeckError(
                    f"{key}: ridges run along y, and do not repeat on this oblique lattice; write them as "
                    "shapes, or take a rectangular cell"
                )
            if not layer.shapes and any(
                SAME_EDGE < each < 2 * TOUCHING for each in layer.shape(point).fractions
            ):
                raise DeckError(
                    f"{key}: with period_y, a ridge or a groove must be at least {2 * TOUCHING:g} of the "
                    "period wide; widen or remove it"
                )
            for number, shape in enumerate(layer.shapes, 1):
                if (own := (shape.outline(point), lattice)) not in seen:
                    seen.add(own)
                    check_outline(*own, f"{key}.shapes.{number}")
