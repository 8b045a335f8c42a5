"""A column of text as numbers: the plain ones all at once, and any other by itself."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from calib.arrays import Array
from devices.logs.cells import DecimalSign, number
from devices.logs.grid import Cells, Codes, as_keys

# The states of reading a plain number, a character at a time.
_EMPTY, _SIGN, _WHOLE, _POINT, _FRACTION, _ENDED, _E, _E_SIGN, _POWER, _POWER_ENDED, _OTHER = range(
    11
)
_DIGITS, _PADDING = b"0123456789", b' "\r\0'
_TENS = 10.0 ** np.arange(64)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # in UTF-8, they begin EF


@cache
def _moves(decimal: DecimalSign) -> NDArray[np.uint16]:
    """The next state, times 256, for each state times 256 plus a character."""
    moves = np.full((11, 256), _OTHER, np.uint16)
    for states, characters, then in (
        ([_EMPTY], _PADDING, _EMPTY),
        ([_EMPTY], b"+-", _SIGN),
        ([_EMPTY, _SIGN, _WHOLE], _DIGITS, _WHOLE),
        ([_EMPTY, _SIGN, _WHOLE], decimal.encode(), _POINT),
        ([_POINT, _FRACTION], _DIGITS, _FRACTION),
        ([_WHOLE, _FRACTION, _ENDED], _PADDING, _ENDED),
        ([_WHOLE, _FRACTION], b"eE", _E),
        ([_E], b"+-", _E_SIGN),
        ([_E, _E_SIGN, _POWER], _DIGITS, _POWER),
        ([_POWER, _POWER_ENDED], _PADDING, _POWER_ENDED),
    ):
        moves[np.ix_(states, list(characters))] = then
    return (moves.ravel() << 8).astype(np.uint16)


def bare(cell: str, unit: str) -> str:
    """A cell without its column's own unit behind it."""
    return cell.translate(_FULL_WIDTH).removesuffix(unit).rstrip()


def numbers(cells: Cells, decimal: DecimalSign, unit: str = "") -> tuple[Array, list[int]]:
    """NaN for each cell that holds no number; and the rows where such a cell has digits."""
    values, moves = np.empty(cells.count), _moves(decimal)

    def parse(first: int, codes: Codes) -> list[int]:
        state, whole = np.zeros(len(codes), np.uint16), np.zeros(len(codes))
        decimals, negative = np.zeros(len(codes), np.uint8), np.zeros(len(codes), bool)
        for characters in np.ascontiguousarray(codes.T):
            state = moves.take(state | characters)
            digit = characters - np.uint8(48)
            is_digit = digit < 10
            whole *= is_digit * np.uint8(9) + np.uint8(1)
            whole += digit * is_digit
            decimals += state == _FRACTION << 8
            negative |= characters == 45
        state >>= 8
        # Up to 15 digits both are exact, so their quotient is rounded just as float() rounds.
        plain = (state == _WHOLE) | (state == _FRACTION) | (state == _ENDED)
        exact = plain & (whole < 2.0**53) & (decimals < 23)
        block = np.where(exact, np.where(negative, -whole, whole) / _TENS[decimals], np.nan)
        if (long := (plain & ~exact) | (state == _POWER) | (state == _POWER_ENDED)).any():
            tidy = codes[long]
            tidy[tidy == ord(",")] = ord(".")
            tidy[np.isin(tidy, list(_PADDING))] = ord(" ")
            with np.errstate(over="ignore"):
                block[long] = as_keys(tidy).astype(np.float64)
        values[first : first + len(codes)] = block
        others = np.flatnonzero(~exact & ~long & (state != _EMPTY))
        numeric = (codes[others] - np.uint8(48) < 10).any(axis=1) | (codes[others, -1] == 255)
        numeric |= codes[others, 0] == 0xEF
        return [first + row for row in others[numeric].tolist()]

    singles = [row for rows in cells.each_block(parse) for row in rows]
    values[singles] = [number(bare(cells.text(row), unit), decimal) for row in singles]
    return values, [row for row in singles if math.isnan(values[row])]
