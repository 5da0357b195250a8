"""The [materials] table of a deck."""

import hashlib
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..physics.materials import Material, Oscillator, Oscillators, Table
from . import limits
from .errors import DeckError
from .model import BLACKBODY, VACUUM
from .section import Section, number, one_of, within
from .tables import read_table
from .units import POSITION, RATE, Kind

_GAIN = "describes a gain medium; with time dependence exp(-iωt) a passive one has"


@dataclass
class Library:
    """The materials, and for tables: which may not be left, their digests and files, and notices."""

    materials: dict[str, Material] = field(
        default_factory=lambda: dict.fromkeys((VACUUM, BLACKBODY), Oscillators(1))
    )
    strict: set[str] = field(default_factory=set)
    digests: dict[str, str] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def _rate(section: Section, name: str, kind: Kind = RATE) -> float:
    value = section.quantity(name, kind)
    if value < 0 and name == "damping":
        raise DeckError(f"{section.key(name)}: a negative value {_GAIN} a damping of 0 or more")
    return within(value, section.key(name), 0, limits.FREQUENCIES[1], "rad/s")


def _background(section: Section) -> float:
    return within(section.read("eps_inf", number, default=1), section.key("eps_inf"), 0, limits.LARGEST_EPS)


def _constant(section: Section) -> Material:
    if ("eps" in section) == ("index" in section):
        raise DeckError(f"{section.path}: give exactly one of eps = [re, im] and index = [n, k]")
    name = "eps" if "eps" in section else "index"
    raw, key = section.get(name), section.key(name)
    if isinstance(raw, list) and len(raw) != 2:
        raise DeckError(f"{key}: needs one number, or two as in [4, 0.1]")
    value = complex(*(number(part, key) for part in (raw if isinstance(raw, list) else [raw])))
    if value.imag < 0 or (name == "index" and value.real < 0):
        raise DeckError(f"{key}: {raw} {_GAIN} {'Im ε ≥ 0' if name == 'eps' else 'n ≥ 0 and k ≥ 0'}")
    within(abs(value), key, 0, limits.LARGEST_EPS ** (1 if name == "eps" else 0.5))
    return Oscillators(value if name == "eps" else value**2)


def _drude_term(section: Section) -> Oscillator:
    return Oscillator(_rate(section, "plasma", POSITION) ** 2, 0, _rate(section, "damping"))


def _drude(section: Section) -> Material:
    return Oscillators(_background(section), (_drude_term(section),))


def _phonon(section: Section) -> Material:
    section.get("eps_inf", example="6.7")
    eps, longitudinal, transverse = (
        _background(section),
        *(_rate(section, name, POSITION) for name in ("longitudinal", "transverse")),
    )
    if longitudinal < transverse:
        raise DeckError(
            f"{section.key('longitudinal')}: a value below transverse {_GAIN} the higher frequency "
            "here; swap them"
        )
    return Oscillators(
        eps, (Oscillator(eps * (longitudinal**2 - transverse**2), transverse, _rate(section, "damping")),)
    )


def _lorentz(section: Section) -> Material:
    section.get("oscillators", example='[{ strength = 1, resonance = "1000 1/cm", damping = "10 1/cm" }]')
    terms = [_drude_term(section)] if "plasma" in section or "damping" in section else []
    for entry in section.tables("oscillators", ("strength", "resonance", "damping"), limits.MOST_OSCILLATORS):
        strength, resonance = entry.read("strength", number), _rate(entry, "resonance", POSITION)
        if strength < 0:
            raise DeckError(f"{entry.key('strength')}: a negative value {_GAIN} strengths of 0 or more")
        within(strength, entry.key("strength"), 0, math.sqrt(limits.LARGEST_EPS))
        terms.append(Oscillator(strength * resonance**2, resonance, _rate(entry, "damping")))
    return Oscillators(_background(section), tuple(terms))


_MODELS: dict[str, tuple[tuple[str, ...], Callable[[Section], Material]]] = {
    "constant": (("eps", "index"), _constant),
    "drude": (("plasma", "damping", "eps_inf"), _drude),
    "phonon": (("eps_inf", "longitudinal", "transverse", "damping"), _phonon),
    "lorentz": (("eps_inf", "oscillators", "plasma", "damping"), _lorentz),
}


def _add_table(library: Library, name: str, section: Section, folder: Path) -> None:
    if section.read("outside", one_of, ("warn", "error"), default="warn") == "error":
        library.strict.add(name)
    columns = section.typed("columns", list) if "columns" in section else None
    path = folder / os.path.expanduser(section.typed("file", str).replace("\0", " "))
    library.paths.append(path.resolve())
    try:
        n, k, notices = read_table(path, columns)
    except DeckError as error:
        raise DeckError(f"{section.path}: {error}") from None
    table = library.materials[name] = Table(n, k)
    # Ten digits, so that another machine's round-off is not taken for a changed table.
    values = table.permittivity(nodes := table.landmarks())
    text = " ".join(f"{x:.9e}" for part in (nodes, values.real, values.imag) for x in part.tolist())
    library.digests[name] = hashlib.sha256(text.encode()).hexdigest()
    library.notices += notices


def read_materials(content: object, folder: Path) -> Library:
    if not isinstance(content, Mapping):
        raise DeckError("materials: must hold one table for each material, as in [materials.gold]")
    library = Library()
    keys = {name: known for name, (known, _) in _MODELS.items()} | {"table": ("file", "columns", "outside")}
    for name, entry in content.items():
        path = f"materials.{name}"
        if name in (VACUUM, BLACKBODY):
            raise DeckError(f"{path}: this name is built in; choose another")
        loose = Section(entry, path, sorted({"model"}.union(*keys.values())))
        model = one_of(
            loose.get("model", example=" or ".join(f'"{each}"' for each in keys)), loose.key("model"), keys
        )
        section = Section(entry, path, ("model", *keys[model]))
        if model == "table":
            _add_table(library, name, section, folder)
        else:
            library.materials[name] = _MODELS[model][1](section)
    return library
