"""Numbers as programs and people write them."""

import math
import re
from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...network import channel_numbers
from ..contents import line_error, shown

# Fortran writes D for E, and leaves the letter out of exponents with three digits. Only its own form of
# mantissa is taken that way, since 100-200 is a range and 2019-001 a date.
_NUMERAL = re.compile(r"([+-]?)([.,]?[0-9][0-9.,' ]*)(?:[eEdDqQ]([+-]?[0-9]{1,9}))?", re.ASCII)
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]?\.[0-9]{3,})([+-][0-3][0-9]{2})", re.ASCII)
_SPECIAL = re.compile(r"[+-]?(inf|infinity|nan)", re.IGNORECASE | re.ASCII)
_TYPOGRAPHY = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(\1[0-9]{3})*")
_NOT_PLAIN = re.compile(r"[^0-9eE+\-.\0]|[eE]-[0-9]{3}|0{99}")
_NAMES = {".": "point", ",": "comma"}
_MOST_DIGITS = 4000
_PARTS = {"%": 100, "‰": 1000}
# How tables say that a step has no reverse.
NOTHING = frozenset(("", "-", "–", "—", "−", "--", "na", "n/a", "nan", "none", "null"))


class Numerals:
    """Reads the numbers of one file, which has one decimal mark.

    `mark` is that mark, once an option or a number such as 0,5 has settled it. Until then 1,234 is read
    as a decimal fraction, and `finish` refuses the file if nothing confirmed that.
    """

    def __init__(self, mark: str | None = ".", delimiter: str | None = None) -> None:
        self.mark = mark
        self._given = mark is not None
        self._delimiter = delimiter
        self._first_use: dict[str, tuple[int, str]] = {}

    def column(self, tokens: Sequence[str], lines: Sequence[int], name: str) -> Array:
        if name == "channel":
            return channel_numbers(tokens)
        if name == "reverse_rate":
            tokens = ["0" if token.lower() in NOTHING else token for token in tokens]
        text = "\0".join(tokens)
        if (self.mark == "." or "." not in text) and not _NOT_PLAIN.search(text):
            try:
                return np.array(list(map(float, tokens)))
            except ValueError:
                pass
        # Fractions and inf are slow to read, and tend to repeat.
        known: dict[str, float] = {}
        for token, line in zip(tokens, lines, strict=True):
            if token not in known:
                known[token] = self.number(token, line, name)
        return np.array([known[token] for token in tokens])

    def number(self, token: str, line: int, name: str) -> float:
        try:
            return self._value(token.translate(_TYPOGRAPHY).strip(), line)
        except InputError:
            raise
        except (ValueError, ArithmeticError) as error:
            if not token.strip():
                raise line_error(line, f"the {name} is missing") from None
            cause = error if isinstance(error, _OutOfRangeError) else "not a number"
            raise line_error(line, f"the {name} is {shown(token)}, which is {cause}") from None

    def finish(self, notes: list[str]) -> None:
        for mark, (line, token) in self._first_use.items():
            if self.mark is None:
                raise line_error(
                    line,
                    f"the {_NAMES[mark]} in {shown(token)} may mark decimals or thousands; "
                    "name the decimal mark with --decimal point or --decimal comma",
                )
            if mark == ",":
                notes.append(f"took commas for decimal marks, as in {shown(token)} on line {line}")

    def _value(self, token: str, line: int) -> float:
        if _SPECIAL.fullmatch(token):
            return float(token)
        if len(token) > _MOST_DIGITS:
            raise ValueError
        if token[-1:] in _PARTS and "/" not in token:
            token = f"{token[:-1]}/{_PARTS[token[-1]]}"
        parts = [Decimal(self._standard(part.strip(), line)) for part in token.split("/", 1)]
        if len(parts) == 1:
            value = float(parts[0])
        elif all(abs(part.adjusted()) < _MOST_DIGITS for part in parts):
            value = float(Fraction(parts[0]) / Fraction(parts[1]))
        else:
            value = math.inf
        if math.isinf(value) or (parts[0] and not value):
            raise _OutOfRangeError("beyond the range of floating-point numbers")
        return value

    def _standard(self, token: str, line: int) -> str:
        """The numeral in Python's spelling."""
        bare = _BARE_EXPONENT.fullmatch(token)
        if not (match := _NUMERAL.fullmatch(f"{bare[1]}e{bare[2]}" if bare else token)):
            raise ValueError
        sign, digits, exponent = match.groups()
        mark = self.mark if self._given else self._decimal_mark(digits, token, line)
        whole, _, fraction = digits.partition(mark or "\0")
        if _GROUPED.fullmatch(whole):
            whole = re.sub("[^0-9]", "", whole)
        if not (whole + fraction).isdigit():
            raise ValueError
        return f"{sign}{whole}.{fraction}e{exponent or 0}"

    def _decimal_mark(self, digits: str, token: str, line: int) -> str | None:
        last = max(digits.rfind("."), digits.rfind(","))
        if last < 0 or digits.count(mark := digits[last]) > 1:
            return None
        self._first_use.setdefault(mark, (line, token))
        if len(self._first_use) > 1:
            other_line, other = self._first_use["," if mark == "." else "."]
            raise line_error(
                line,
                f"{shown(token)} has a {_NAMES[mark]}, unlike {shown(other)} on line {other_line}; if one "
                "of them marks thousands, name the decimal mark with --decimal point or --decimal comma",
            )
        # Semicolons between fields are how spreadsheets make room for decimal commas.
        customary = "," if self._delimiter == ";" else "."
        if mark == customary or not _GROUPED.fullmatch(token.lstrip("+-")):
            self.mark = mark
        return mark


class _OutOfRangeError(ArithmeticError):
    pass


def value_of(token: str) -> float | None:
    """What a field is worth if it is a number in any convention. For telling what a file is."""
    if token.isascii() and token.isdigit():
        return float(token)
    try:
        return Numerals(None).number(token, 0, "")
    except InputError:
        return None


def whole_value(label: str) -> int | None:
    """The integer meant by 12, 12.0 or 1.2e+01. Zeros in front make a code, and 1.000 may be a thousand."""
    if _GROUPED.fullmatch(label):
        return None
    if not re.fullmatch(r"[+-]?(0|[1-9][0-9]{0,199})([.,]0+|(\.[0-9]{0,40})?([eE][+-]?[0-9]{1,2})?)", label):
        return None
    value = Decimal(label.replace(",", "."))
    return int(value) if value == value.to_integral_value(context=Context(prec=300)) else None


def count_in(token: str, line: int, what: str) -> int:
    """A count or the number of a state."""
    value = int(token) if token.isascii() and token.isdigit() and len(token) < 19 else whole_value(token)
    if value is None or not 0 <= value < 2**62:
        raise line_error(line, f"{what} is {shown(token)}, but must be a whole number from 0 to 4e18")
    return value
