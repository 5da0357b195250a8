"""Taking the plain numbers out of a sheet's XML, which is several times faster than the library reads them.

A plain cell is <c r="B7" s="1" t="n"><f>…</f><v>1.5</v></c>, where s, t and f may be absent. Every other cell
stays in the XML for the library.
"""

import io
import math
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from ...arrays import Array
from ...simd.compiler import compiled, helper

PIECE = 2**18  # bytes read at once: few enough to stay in the processor's cache
_CELL, _STYLE, _TYPE, _EMPTY, _TAG_END, _FORMULA, _FORMULA_END, _VALUE, _END = (
    np.frombuffer(word, np.uint8)
    for word in (b'<c r="', b'" s="', b'" t="n', b'"/>', b'">', b'"><f', b"</f>", b"<v>", b"</v></c>")
)
_OPEN, _BANG, _POINT, _A, _C, _ZERO = b"<!.Ac0"
# Doubles hold these whole numbers and powers of ten exactly, so their quotient is rounded correctly.
_EXACT, _POWERS = 2**53, np.array([float(10**power) for power in range(23)])
_IN_A_NUMBER = np.isin(np.arange(256), list(b"0123456789+-.eE"))
_SHORTEST_CELL = len('<c r="A1"><v>1</v></c>')
_strtod = types.ExternalFunction("strtod", types.float64(types.uintp, types.uintp))


class Numbers(NamedTuple):
    """places: (2, cells), the row and the column of each, counted from 0."""

    places: Array
    values: Array


@intrinsic
def _borrowed(_: Any, array: Any) -> Any:
    """The array without its count of references, which each call of a helper would raise and lower."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), generate


@helper
def _after(xml: Array, at: int, word: Array) -> int:
    """Where the word ends if it stands at this place; else that place."""
    for i in range(len(word)):
        if xml[at + i] != word[i]:
            return at
    return at + len(word)


@helper
def _label(xml: Array, at: int, first: int, base: int, worth: int) -> tuple[int, int]:
    """The number in up to six letters or digits, of which the first is worth so much; and where they end."""
    number, end = 0, at
    while end < at + 6 and first <= xml[end] < first + base:
        number, end = base * number + xml[end] - first + worth, end + 1
    return number, end


@helper
def _number(xml: Array, start: int, pointer: Array) -> tuple[float, int]:
    """The nearest double to the number that starts here, or NaN; and where it ends."""
    end, whole, digits, point = start, 0, 0, -1
    while _ZERO <= xml[end] < _ZERO + 10 or (xml[end] == _POINT and point < 0):
        if xml[end] == _POINT:
            point = end
        elif whole <= _EXACT:
            whole, digits = 10 * whole + xml[end] - _ZERO, digits + 1
        end += 1
    decimals = end - point - 1 if point >= 0 else 0
    if xml[end] == _OPEN and digits and whole <= _EXACT and decimals < len(_POWERS):
        return whole / _POWERS[decimals], end
    while _IN_A_NUMBER[xml[end]]:
        end += 1
    value = _strtod(xml.ctypes.data + np.uintp(start), pointer.ctypes.data)
    # It stops short at a malformed number, and in a locale with decimal commas.
    return value if end > start and pointer[0] == xml.ctypes.data + np.uintp(end) else math.nan, end


@helper
def _value_start(xml: Array, at: int) -> int:
    """Where a plain cell's number starts, from the last quote of its tag; or 0."""
    end = _after(xml, at, _FORMULA)
    if end > at:
        while xml[end] and xml[end] != _OPEN:
            end += 1
        end = _after(xml, end, _FORMULA_END)
    else:
        end = _after(xml, at, _TAG_END)
    start = _after(xml, end, _VALUE)
    return start if at < end < start else 0


@compiled
def _take(piece: Array, numeric: Array, found: Numbers, rest: Array) -> tuple[int, int]:
    """How much of `found` and of `rest` it filled; or −1 if no cell may be taken. piece: ends in a zero."""
    xml, at, count, kept, pointer = _borrowed(piece), 0, 0, 0, np.zeros(1, np.uintp)
    while at < len(xml) - 1:
        if xml[at] == _OPEN and (xml[at + 1] == _BANG or (xml[at + 1] == _C and xml[at + 2] < _A)):
            # A comment can hold what looks like a cell, and a cell without a place follows its neighbour.
            end = _after(xml, at, _CELL)
            if end == at:
                return -1, -1
            column, end = _label(xml, end, _A, 26, 1)
            row, end = _label(xml, end, _ZERO, 10, 0)
            style, end = _label(xml, _after(xml, end, _STYLE), _ZERO, 10, 0)
            end = _after(xml, end, _TYPE)
            after = _after(xml, end, _EMPTY)
            if after > end:
                at = after
                continue
            start = _value_start(xml, end)
            if start and row and column and style < len(numeric) and numeric[style]:
                value, end = _number(xml, start, pointer)
                after = _after(xml, end, _END)
                if after > end and math.isfinite(value):
                    found.places[0, count], found.places[1, count] = row - 1, column - 1
                    found.values[count], count, at = value, count + 1, after
                    continue
        rest[kept], kept, at = xml[at], kept + 1, at + 1
    return count, kept


def _pieces(part: IO[bytes]) -> Iterator[bytes]:
    """They end before a cell, or before some other tag; so no plain cell is cut unless it is very long."""
    tail = b""
    while piece := part.read(PIECE):
        piece = tail + piece
        cut = next((at for tag in (b"<c ", b"<") if (at := piece.rfind(tag)) > 0), len(piece))
        yield piece[:cut]
        tail = piece[cut:]
    yield tail


def take_numbers(part: IO[bytes], numeric: Array) -> tuple[list[Numbers], bytes] | None:
    """The plain numbers and the XML without them; or None if there are none that may be taken.

    numeric: for each style, whether it shows a number as one, and not as a date.
    """
    taken, whole = [], io.BytesIO()
    for piece in _pieces(part):
        most, rest = len(piece) // _SHORTEST_CELL, np.empty(len(piece), np.uint8)
        found = Numbers(np.empty((2, most), np.int32), np.empty(most))
        count, kept = _take(np.frombuffer(piece + b"\0", np.uint8), numeric, found, rest)
        if count < 0:
            return None
        if count:
            taken.append(Numbers(found.places[:, :count].copy(), found.values[:count].copy()))
        whole.write(rest[:kept].data)
    return (taken, whole.getvalue()) if taken else None
