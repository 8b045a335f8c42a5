"""Converting a column of text to numbers.

A state machine reads the plain numbers of a whole block together, one character position at a
time. Any other cell that contains digits is then read on its own.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from calib.arrays import Array
from devices.logs.blocks import TOO_WIDE, ZERO_DIGIT, Block, TextColumn, as_strings, is_digit
from devices.logs.cells import DecimalSign, parse_number

# A state is stored in the high byte, so `state | character` is an index into the transitions.
_STATES = range(0, 11 * 256, 256)
(
    _EMPTY,
    _SIGN,
    _INTEGER,
    _POINT,
    _FRACTION,
    _ENDED,
    _E,
    _EXPONENT_SIGN,
    _EXPONENT,
    _EXPONENT_ENDED,
    _NOT_PLAIN,
) = _STATES

_DIGITS, _PADDING = b"0123456789", b' "\r\0'
_POWERS_OF_TEN = 10.0 ** np.arange(64)

# A float represents integers and powers of ten exactly below these limits. Their quotient is then
# rounded exactly as float() rounds the text.
_EXACT_INTEGERS = 2.0**53
_EXACT_DECIMALS = 23

# Japanese software can write digits and signs as full-width characters.
_FROM_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_FULL_WIDTH_FIRST_BYTE = 0xEF  # in UTF-8


def without_unit(cell: str, unit: str) -> str:
    """A cell without the column's unit after its number, and without full-width characters."""
    return cell.translate(_FROM_FULL_WIDTH).removesuffix(unit).rstrip()


def parse_column(
    column: TextColumn, decimal: DecimalSign, unit: str = ""
) -> tuple[Array, list[int]]:
    """The numbers, with NaN for any other cell; and the rows that have digits but no number."""
    values = np.empty(column.count)

    def parse(first: int, block: Block) -> list[int]:
        values[first : first + len(block)], others = _parse_block(block, decimal)
        return [first + row for row in others.tolist()]

    not_plain = [row for rows in column.map_blocks(parse) for row in rows]
    values[not_plain] = [
        parse_number(without_unit(column.text(row), unit), decimal) for row in not_plain
    ]
    return values, [row for row in not_plain if math.isnan(values[row])]


def _parse_block(block: Block, decimal: DecimalSign) -> tuple[Array, NDArray[np.intp]]:
    """The plain numbers, and the rows that may contain a number in another form."""
    state, mantissa, decimals = _scan(block, decimal)
    has_no_exponent = (state == _INTEGER) | (state == _FRACTION) | (state == _ENDED)
    has_exponent = (state == _EXPONENT) | (state == _EXPONENT_ENDED)

    exact = has_no_exponent & (np.abs(mantissa) < _EXACT_INTEGERS) & (decimals < _EXACT_DECIMALS)
    values = np.where(exact, mantissa / _POWERS_OF_TEN[decimals], np.nan)
    inexact = (has_no_exponent & ~exact) | has_exponent
    if inexact.any():
        values[inexact] = _convert_with_numpy(block[inexact])

    others = np.flatnonzero(~exact & ~inexact & (state != _EMPTY))
    may_be_number = (
        is_digit(block[others]).any(axis=1)
        | (block[others, -1] == TOO_WIDE)
        | (block[others, 0] == _FULL_WIDTH_FIRST_BYTE)
    )
    return values, others[may_be_number]


def _scan(
    block: Block, decimal: DecimalSign
) -> tuple[NDArray[np.uint16], Array, NDArray[np.uint8]]:
    """For each cell: the final state, all digits as one signed integer, and the decimal places."""
    transitions = _transitions(decimal)
    state = np.full(len(block), _EMPTY, np.uint16)
    mantissa = np.zeros(len(block))
    decimals = np.zeros(len(block), np.uint8)
    negative = np.zeros(len(block), bool)
    for characters in np.ascontiguousarray(block.T):
        state = transitions.take(state | characters)
        digit = characters - ZERO_DIGIT
        at_digit = digit < 10
        # This appends the digit where there is one. Arithmetic is much faster than a mask here.
        mantissa *= at_digit * np.uint8(9) + np.uint8(1)
        mantissa += digit * at_digit
        decimals += state == _FRACTION
        negative |= characters == ord("-")
    return state, np.where(negative, -mantissa, mantissa), decimals


def _convert_with_numpy(block: Block) -> Array:
    """The slower conversion, for exponents and for many digits. It overwrites the block."""
    block[block == ord(",")] = ord(".")
    block[np.isin(block, list(_PADDING))] = ord(" ")
    with np.errstate(over="ignore"):
        return as_strings(block).astype(np.float64)


@cache
def _transitions(decimal: DecimalSign) -> NDArray[np.uint16]:
    """The next state for each `state | character`."""
    transitions = np.full(_STATES.stop, _NOT_PLAIN, np.uint16)
    for states, characters, next_state in (
        ([_EMPTY], _PADDING, _EMPTY),
        ([_EMPTY], b"+-", _SIGN),
        ([_EMPTY, _SIGN, _INTEGER], _DIGITS, _INTEGER),
        ([_EMPTY, _SIGN, _INTEGER], decimal.encode(), _POINT),
        ([_POINT, _FRACTION], _DIGITS, _FRACTION),
        ([_INTEGER, _FRACTION, _ENDED], _PADDING, _ENDED),
        ([_INTEGER, _FRACTION], b"eE", _E),
        ([_E], b"+-", _EXPONENT_SIGN),
        ([_E, _EXPONENT_SIGN, _EXPONENT], _DIGITS, _EXPONENT),
        ([_EXPONENT, _EXPONENT_ENDED], _PADDING, _EXPONENT_ENDED),
    ):
        indexes = [state | character for state in states for character in characters]
        transitions[indexes] = next_state
    return transitions
