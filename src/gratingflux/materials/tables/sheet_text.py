"""Taking the plain cells out of a sheet's XML as lines of text, far faster than the library reads them.

A plain cell is <c r="B7" s="1" t="n"><f>…</f><v>1.5</v></c>, where s, t and f may be absent; or the like with
a string, a date, a truth value or an error. Every other cell stays in the XML for the library.
"""

import html
import io
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any, NamedTuple

import numpy as np
from numba.extending import intrinsic

from ...arrays import Array
from ...simd.compiler import compiled, helper, inlined
from .sheet_spelling import ISO_DATE, TEXT, TRUTH, UNKNOWN, digits_end, spell

PIECE = 2**18  # bytes read at once: few enough to stay in the processor's cache


def _words(*words: str) -> Iterator[Array]:
    return (np.frombuffer(word.encode(), np.uint8) for word in words)


_CELL, _STYLE, _EMPTY, _TAG_END, _FORMULA, _FORMULA_END = _words(
    '<c r="', '" s="', '"/>', '">', '"><f', "</f>"
)
_NUMBER, _SHARED, _COMPUTED, _INLINE = _words('" t="n', '" t="s', '" t="str', '" t="inlineStr"><is>')
_TRUTH, _DATE, _ERROR = _words('" t="b', '" t="d', '" t="e')
_VALUE, _VALUE_END, _INLINE_END, _ITEM, _ITEM_END = _words("<v>", "</v></c>", "</is></c>", "<si", "</si>")
_TEXT, _SPACED_TEXT, _TEXT_END = _words("<t>", '<t xml:space="preserve">', "</t>")
_COMMENT, _CODED, _ESCAPED = _words("<!", "&#", "_x")
_OPEN, _CLOSE, _POINT, _PLUS, _MINUS, _A, _C, _E, _ZERO, _SPACE, _TAB, _LINE = b"<>.+-Ace0 \t\n"


class Strings(NamedTuple):
    """A workbook's shared strings. xml: ends in a zero. starts: of each in it, or 0 if it is not plain."""

    xml: Array
    starts: Array


class Taken(NamedTuple):
    """lines: with tabs between their cells. columns: how far they reach. rest: the XML without them."""

    lines: list[str]
    columns: int
    rest: bytes


@intrinsic
def _borrowed(_: Any, array: Any) -> Any:
    """The array without its count of references, which each call of a helper would raise and lower."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), generate


@inlined
def _after(xml: Array, at: int, word: Array) -> int:
    """Where the word ends if it stands at this place; else 0, as it is for any word at 0."""
    for i in range(len(word)):
        if not at or xml[at + i] != word[i]:
            return 0
    return at + len(word)


@inlined
def _label(xml: Array, at: int, first: int, base: int, worth: int) -> tuple[int, int]:
    """The number in up to eight letters or digits, of which the first is worth so much; and their end."""
    number, end = 0, at
    while end < at + 8 and first <= xml[end] < first + base:
        number, end = base * number + xml[end] - first + worth, end + 1
    return number, end


@inlined
def _number_end(xml: Array, start: int) -> int:
    """Of a number like −1.5E−3; or 0."""
    end = digits_end(xml, start + (xml[start] == _MINUS))
    if xml[end] == _POINT:
        end = digits_end(xml, end + 1)
    if xml[end] | _SPACE == _E:
        end = digits_end(xml, end + 1 + (xml[end + 1] == _MINUS or xml[end + 1] == _PLUS))
    return end


@inlined
def _string_end(xml: Array, start: int) -> int:
    """Or 0, if it has a character by its code."""
    end = start
    while start and xml[end] and xml[end] != _OPEN:
        if _after(xml, end, _CODED) or _after(xml, end, _ESCAPED):
            return 0
        end += 1
    return end


@inlined
def _text(xml: Array, at: int) -> tuple[int, int]:
    """Where the string of a <t> at this place starts, and where the element ends; or 0."""
    start = _after(xml, at, _TEXT) or _after(xml, at, _SPACED_TEXT)
    return start, _after(xml, _string_end(xml, start), _TEXT_END)


@inlined
def _value_start(xml: Array, at: int) -> int:
    """Where a cell's value starts, from the last quote of its tag; or 0."""
    end = _after(xml, at, _FORMULA)
    while end and xml[end] and xml[end] != _OPEN:
        end += 1
    return _after(xml, _after(xml, end, _FORMULA_END) or end or _after(xml, at, _TAG_END), _VALUE)


@helper
def _content(xml: Array, at: int, kind: int, shared: Strings) -> tuple[Array, int, int, int]:
    """From the quote after a cell's place and style: the XML that has its content and the start of that; the
    end of the cell, or 0 if it is not plain; and its kind. kind: of a number in its style.
    """
    start = _value_start(xml, _after(xml, at, _NUMBER) or at)
    if start:
        return xml, start, _after(xml, _number_end(xml, start), _VALUE_END), kind
    if _after(xml, at, _INLINE):
        start, end = _text(xml, at + len(_INLINE))
        return xml, start, _after(xml, end, _INLINE_END), TEXT
    if _after(xml, at, _SHARED) and not _after(xml, at, _COMPUTED):
        first = _value_start(xml, at + len(_SHARED))
        item, end = _label(xml, first, _ZERO, 10, 0)
        start = shared.starts[item] if end > first and item < len(shared.starts) else 0
        return shared.xml, start, _after(xml, end, _VALUE_END) if start else 0, TEXT
    truth, date, error = _after(xml, at, _TRUTH), _after(xml, at, _DATE), _after(xml, at, _ERROR)
    start = _value_start(xml, _after(xml, at, _COMPUTED) or truth or date or error)
    end = digits_end(xml, start) if truth else _string_end(xml, start)
    kind = TRUTH if truth else ISO_DATE if date else TEXT
    return xml, end if error else start, _after(xml, end, _VALUE_END), kind


@compiled
def _take(piece: Array, kinds: Array, strings: Strings, out: Array, reached: Array, rest: Array) -> int:
    """Returns how much of `rest` it filled; or −1 if no cell may be taken. piece: between two zeros.

    reached: the end of the text in `out`, the row and the column there, and the last column of any row.
    """
    xml, text = _borrowed(piece), _borrowed(out)
    shared = Strings(_borrowed(strings.xml), _borrowed(strings.starts))
    (written, last_row, last_column, columns), at, kept = reached, 1, 0
    while at < len(xml) - 1:
        if xml[at] == _OPEN and (_after(xml, at, _COMMENT) or (xml[at + 1] == _C and xml[at + 2] < _A)):
            # A comment can hold what looks like a cell, and a cell without a place follows its neighbour.
            if not _after(xml, at, _CELL):
                return -1
            column, end = _label(xml, at + len(_CELL), _A, 26, 1)
            row, end = _label(xml, end, _ZERO, 10, 0)
            style, end = _label(xml, _after(xml, end, _STYLE) or end, _ZERO, 10, 0)
            after = _after(xml, _after(xml, end, _NUMBER) or end, _EMPTY)
            if after:
                at = after
                continue
            kind = kinds[style] if style < len(kinds) else UNKNOWN
            source, start, after, kind = _content(xml, end, kind, shared)
            if after and column and (row > last_row or (row == last_row and column > last_column)):
                breaks = written + row - last_row
                tabs = breaks + column - (last_column if row == last_row else 1)
                end = spell(text, tabs, source, start, kind)
                if end:
                    text[written:breaks], text[breaks:tabs] = _LINE, _TAB
                    written, last_row, last_column, at = end, row, column, after
                    columns = max(columns, column)
                    continue
        rest[kept], kept, at = xml[at], kept + 1, at + 1
    reached[0], reached[1], reached[2], reached[3] = written, last_row, last_column, columns
    return kept


@compiled
def _find_strings(whole: Array, starts: Array) -> int:
    """Returns how many it found; none if a comment may hide some."""
    xml, at, count = _borrowed(whole), 1, 0
    while at < len(xml) - 1:
        end = 0
        if xml[at] == _OPEN:
            if _after(xml, at, _COMMENT):
                return 0
            if _after(xml, at, _ITEM) and xml[at + len(_ITEM)] < _A:
                start, end = _text(xml, at + len(_ITEM) + 1) if xml[at + len(_ITEM)] == _CLOSE else (0, 0)
                end = _after(xml, end, _ITEM_END)
                starts[count], count = start if end else 0, count + 1
        at = end or at + 1
    return count


def shared_strings(part: IO[bytes], size: int) -> Strings:
    """size: the most bytes that the part can have."""
    whole, starts, end = np.zeros(size + 2, np.uint8), np.empty(size // len(_ITEM), np.int32), 1
    for piece in _read_ahead(part):
        whole.data[end : (end := end + len(piece))] = piece
    return Strings(whole, starts[: _find_strings(whole, starts)])


def _read_ahead(part: IO[bytes]) -> Iterator[bytes]:
    """Another thread unpacks the next bytes while these are scanned."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(part.read, PIECE)
        while piece := coming.result():
            coming = thread.submit(part.read, PIECE)
            yield piece


def _pieces(part: IO[bytes]) -> Iterator[bytes]:
    """They end before a cell, or before some other tag; so no plain cell is cut unless it is very long."""
    tail = b""
    for piece in _read_ahead(part):
        piece = tail + piece
        cut = next((at for tag in (b"<c ", b"<") if (at := piece.rfind(tag)) > 0), len(piece))
        yield piece[:cut]
        tail = piece[cut:]
    yield tail


def take_cells(part: IO[bytes], kinds: Array, shared: Strings, room: int) -> Taken | None:
    """None if no cell may be taken.

    kinds: for each style, what a number in it stands for. room: bytes for the text.
    """
    # The text starts in a row 0, beyond its last column.
    text, reached, whole = np.empty(room, np.uint8), np.array([0, 0, 2**62, 0]), io.BytesIO()
    lines, begun = list[str](), list[str]()
    for piece in _pieces(part):
        xml, rest = np.frombuffer(b"".join((b"\0", piece, b"\0")), np.uint8), np.empty(len(piece), np.uint8)
        if (kept := _take(xml, kinds, shared, text, reached, rest)) < 0:
            return None
        whole.write(rest[:kept].data)
        first, *others = html.unescape(str(text[: reached[0]].data, "utf-8")).split("\n")
        begun.append(first)
        if others:
            lines += ["".join(begun), *others[:-1]]
            begun = others[-1:]
        text, reached[0] = text[: len(text) - reached[0]], 0  # the same memory again, which is in the cache
    return Taken([*lines, "".join(begun)][1:], int(reached[3]), whole.getvalue())
