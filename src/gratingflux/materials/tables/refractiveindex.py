"""The YAML files of the refractiveindex.info database: tables, and dispersion formulas 1 to 9."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import DeckError
from ...inputs.units import POSITION
from .blocks import Block
from .cells import AXIS, Column
from .curves import Curve
from .headers import Columns
from .rows import parse_rows

_MICRONS = POSITION.units["um"]  # µm to rad/s, and back
_TABLES = {"tabulated nk": ("n", "k"), "tabulated n": ("n",), "tabulated k": ("k",)}


def _index(formula: int, c: Array, omega: Array) -> Array:
    """The index by one of the formulas, in which w is the wavelength in µm and c[0] is C1."""
    w = _MICRONS(omega)
    w2 = w**2

    def series(first: int, term: Callable[[float], Any]) -> Any:
        # Pairs of coefficients from c[first] on. A term whose factor is 0 is absent, pole and all.
        return sum(a * term(b) for a, b in zip(c[first::2], c[first + 1 :: 2], strict=False) if a)

    def pole(a: float, numerator: Any, denominator: Any) -> Any:
        return a * numerator / denominator if a else 0

    match formula:
        case 1:
            square = 1 + c[0] + series(1, lambda b: w2 / (w2 - b**2))
        case 2:
            square = 1 + c[0] + series(1, lambda b: w2 / (w2 - b))
        case 3:
            square = c[0] + series(1, lambda b: w**b)
        case 4:
            poles = sum(pole(c[i], w ** c[i + 1], w2 - c[i + 2] ** c[i + 3]) for i in (1, 5))
            square = c[0] + poles + series(9, lambda b: w**b)
        case 5:
            return c[0] + series(1, lambda b: w**b) + 0 * w
        case 6:
            return 1 + c[0] + series(1, lambda b: 1 / (b - 1 / w2)) + 0 * w
        case 7:
            near = 1 / (w2 - 0.028)
            return c[0] + c[1] * near + c[2] * near**2 + c[3] * w2 + c[4] * w2**2 + c[5] * w2**3
        case 8:
            ratio = c[0] + pole(c[1], w2, w2 - c[2]) + c[3] * w2
            square = (1 + 2 * ratio) / (1 - ratio)
        case _:
            square = c[0] + pole(c[1], 1, w2 - c[2]) + pole(c[3], w - c[4], (w - c[4]) ** 2 + c[5])
    return np.sqrt(square + 0j * w)  # just above a pole n² < 0, which is an ε like any other


def _numbers(entry: dict[str, Any], *names: str) -> Array:
    raw = next((entry[name] for name in names if name in entry), None)
    try:
        return np.array(raw if isinstance(raw, list) else str(raw).split(), float)
    except (ValueError, TypeError):
        raise DeckError(f"{entry['type']} needs {names[0]}: numbers separated by spaces") from None


def _formula(number: int, entry: dict[str, Any]) -> Curve:
    coefficients = np.pad(_numbers(entry, "coefficients"), (0, 10))
    ends = _numbers(entry, "wavelength_range", "range")
    if len(ends) != 2 or not 0 < ends.min() < ends.max() < np.inf:
        raise DeckError(f"{entry['type']} needs a wavelength_range of two different wavelengths in µm")
    curve = Curve(partial(_index, number, coefficients), _MICRONS(np.geomspace(ends.max(), ends.min(), 200)))
    with np.errstate(all="ignore"):
        if not np.isfinite(curve.function(curve.nodes)).all():
            raise DeckError(f"{entry['type']} gives no finite index within its wavelength_range")
    return curve


def read_database_entry(text: str) -> tuple[list[tuple[Columns, Block]], Curve | None]:
    """The tables of a file, and n if a formula gives it."""
    import yaml  # most decks have no table

    try:
        document = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    except yaml.YAMLError as error:
        raise DeckError(f"not valid YAML: {' '.join(str(error).split())}") from None
    entries = document.get("DATA") if isinstance(document, dict) else None
    if not isinstance(entries, list) or not all(
        isinstance(entry, dict) and "type" in entry for entry in entries
    ):
        raise DeckError("needs a list under DATA: whose entries each have a type")
    tables, formula = [], None
    formulas = {f"formula {number}": number for number in range(1, 10)}
    for entry in entries:
        kind = " ".join(str(entry["type"]).split())
        if kind in _TABLES:
            data = str(entry.get("data", ""))
            above = text[: max(0, text.find(data.strip().partition("\n")[0]))].count("\n")
            tables += [
                ((Column(AXIS, "um"), *map(Column, _TABLES[kind])), block)
                for block in parse_rows(data.split("\n"), above)
            ]
        elif kind in formulas and formula is None:
            formula = _formula(formulas[kind], entry)
        else:
            raise DeckError(
                f'cannot use the entry of type "{kind}"; known: {", ".join(_TABLES)}, and one of '
                "formula 1 to 9"
            )
    return tables, formula
