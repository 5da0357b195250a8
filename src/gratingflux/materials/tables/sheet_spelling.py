"""The content of a cell in a sheet's XML, spelled as `sheets.cell_text` spells the library's reading."""

import datetime
import math

import numpy as np

from ...arrays import Array
from ...simd.compiler import inlined

# What the content stands for. A positive kind is a date, as days since the day that has this ordinal.
NUMBER, DURATION, TEXT, TRUTH, ISO_DATE, UNKNOWN = range(0, -6, -1)
PROBE = 61  # the first day after the 29 February that spreadsheets believe 1900 to have had
_DAY_ZERO_OF_1900, _LAST_DAY = datetime.date(1899, 12, 30).toordinal(), datetime.date.max.toordinal()
_DAY = 86_400_000  # milliseconds
_LONGEST = 32  # bytes that a date takes, or that are added to other content
_THOUSANDTHS, _TRUE, _FALSE, _ONE_DAY, _DAYS = b"e-3", b"True", b"False", b" day, ", b" days, "
_OPEN, _POINT, _MINUS, _COLON, _T, _ZERO, _SPACE = b"<.-:T0 "


def kind_of(probed: object) -> int:
    """The kind of a style's numbers, from the library's reading of PROBE in it."""
    if isinstance(probed, datetime.date):
        return probed.toordinal() - PROBE
    return {float: NUMBER, datetime.timedelta: DURATION}.get(type(probed), UNKNOWN)


@inlined
def digits_end(xml: Array, start: int) -> int:
    """Or 0, if there are none."""
    end = start
    while _ZERO <= xml[end] < _ZERO + 10:
        end += 1
    return end if 0 < start < end else 0


@inlined
def _days(xml: Array, at: int) -> float:
    """A number without a sign, to far better than a millisecond."""
    number, scale, decimals, power = 0.0, 1.0, False, 0.0
    while xml[at] == _POINT or _ZERO <= xml[at] < _ZERO + 10:
        if xml[at] != _POINT:
            number, scale = 10 * number + (xml[at] - _ZERO), scale * (10 if decimals else 1)
        decimals, at = decimals or xml[at] == _POINT, at + 1
    if xml[at] == _OPEN:
        return number / scale
    sign = xml[at + 1]
    at += 1 + (sign < _ZERO)
    while xml[at] != _OPEN:
        power, at = 10 * power + (xml[at] - _ZERO), at + 1
    return number / scale * 10 ** (-power if sign == _MINUS else power)


@inlined
def _word(text: Array, at: int, word: bytes) -> int:
    for i in range(len(word)):
        text[at + i] = word[i]
    return at + len(word)


@inlined
def _integer(text: Array, at: int, number: int, width: int, then: int) -> int:
    """Write it with this many digits. Returns the end of the character that follows."""
    end, rest, ten = at + width, np.uint64(number), np.uint64(10)  # unsigned division is much the quicker
    for i in range(width):
        text[end - 1 - i], rest = _ZERO + rest % ten, rest // ten
    text[end] = then
    return end + 1


@inlined
def _date(text: Array, at: int, ordinal: int) -> int:
    """With a space after it. Years are counted from 1 March, so that a leap day is the last of its year."""
    century, quarters = divmod(4 * (ordinal + 305) + 3, 146_097)
    year, quarters = divmod(quarters | 3, 1461)
    month, fifths = divmod(5 * (quarters // 4) + 2, 153)
    at = _integer(text, at, 100 * century + year + month // 10, 4, _MINUS)
    return _integer(text, _integer(text, at, (month + 2) % 12 + 1, 2, _MINUS), fifths // 5 + 1, 2, _SPACE)


@inlined
def _moment(text: Array, at: int, days: float, kind: int) -> int:
    """A duration, a time of day, a date, or both of these."""
    if not days + kind < _LAST_DAY:
        return 0
    whole, time = divmod(int(days * _DAY + 0.5), _DAY)
    if kind == DURATION and whole:
        at = _integer(text, at, whole, 1 + int(math.log10(whole + 0.5)), _SPACE) - 1
        at = _word(text, at, _ONE_DAY) if whole == 1 else _word(text, at, _DAYS)
    elif kind != DURATION and days >= 1:
        at = _date(text, at, kind + whole + (kind == _DAY_ZERO_OF_1900 and days < PROBE - 1))
        if days == whole:
            return at - 1
    hours = time // 3_600_000
    at = _integer(text, at, hours, 1 if kind == DURATION and hours < 10 else 2, _COLON)
    at = _integer(text, _integer(text, at, time // 60_000 % 60, 2, _COLON), time // 1000 % 60, 2, _POINT)
    return (_integer(text, at, time % 1000 * 1000, 6, _SPACE) if time % 1000 else at) - 1


@inlined
def spell(text: Array, at: int, xml: Array, start: int, kind: int) -> int:
    """Write the content that has this start. Returns its end; or 0 without room, or if it is too odd."""
    if kind == UNKNOWN or at + _LONGEST >= len(text):
        return 0
    if kind == TRUTH:
        return _word(text, at, _FALSE) if xml[start] == _ZERO else _word(text, at, _TRUE)
    if kind == DURATION or kind > 0:
        return _moment(text, at, _days(xml, start), kind) if xml[start] != _MINUS else 0
    end, written = start, at
    while xml[end] != _OPEN:
        if written + _LONGEST >= len(text):
            return 0
        if xml[end] > _SPACE or (written > at and xml[end + 1] > _SPACE and xml[end + 1] != _OPEN):
            text[written], written = max(xml[end], _SPACE), written + 1
        end += 1
    if kind == ISO_DATE and written > at + 10 and text[at + 10] == _T:
        text[at + 10] = _SPACE
    if kind != TEXT and xml[end - 4] == _POINT and digits_end(xml, end - 3) == end:
        if kind == ISO_DATE:
            return _integer(text, written, 0, 3, _SPACE) - 1
        for i in range(written - 4, written - 1):
            text[i] = text[i + 1]
        return _word(text, written - 1, _THOUSANDTHS)
    return written
