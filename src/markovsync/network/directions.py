"""Which two names are those of a forward and a backward rate: kf and kb, k+ and k-, rate and reverse_rate.

A name is cut into a mark of direction and a stem, as k_off into "off" and "k".
"""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import product

from ..errors import InputError
from .columns import KNOB, REVERSE, is_knob
from .roles import usual_role

_FORWARD_WORDS, _BACKWARD_WORDS = "forward forwards forw fwd", "backward backwards back bwd reverse rev"
# Any of these pair with each other, and the backward ones also with a name that has no mark.
_FORWARD = f"{_FORWARD_WORDS} for fw f + plus pos on ij ab →".split()
_BACKWARD = (
    f"{_BACKWARD_WORDS} reversed return opposite backw bkwd bck bw rv b r - minus neg off ji ba ←".split()
)
# These mean something else when they stand alone: km is a length, and Kd a ratio of rates.
_PAIRS = (
    "p/m a/d f/u 12/21 01/10 uv/vu st/ts fromto/tofrom sourcetarget/targetsource ass/diss assoc/dissoc "
    "association/dissociation bind/unbind binding/unbinding open/close opening/closing"
)
_ONLY_TOGETHER = {tuple(pair.split("/")) for pair in _PAIRS.split()}
_MARKS = {*_FORWARD, *_BACKWARD, *(mark for pair in _ONLY_TOGETHER for mark in pair)}
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}")
_UNIT = re.compile(r"\sin\s.*|([\s_]1)?/.*|[\s_](per(?![a-z]).*|hz|[munμ]?s(ec)?(\^?-1)?)$")
_FILLERS = re.compile(r"\b(of|the|step|reaction|direction|const|constant|coeff|coefficient)\b")
_STEMS = {"k": "rate"} | dict.fromkeys(("", "r", "lambda", "λ", "gamma", "γ"), "weight")
_LONGEST = 80


def paired_roles(names: Sequence[str]) -> dict[int, str | None]:
    """By position, "rate" or "weight" for each forward rate that has its partner, and None for that."""
    roles: dict[int, str | None] = {}
    backward = [k for k, name in enumerate(names) if any(m and _kind(stem) for m, stem in _cuts(name))]
    for j, k in product(range(len(names)), backward):
        if j != k and (kinds := {_kind(stem) for stem in _stems(names[j], names[k])} - {None}):
            roles |= {j: "rate" if "rate" in kinds else "weight", k: None}
    return roles


def reverse_columns(
    names: Sequence[str], numeric: Sequence[bool], rate: int, taken: Collection[int]
) -> dict[str, int]:
    """As a role with its position: the partner of the column `rate`, if one that is not `taken` is."""
    # Beside a rate, a column that is just called "reverse" may be a remark.
    found = [
        k
        for k, name in enumerate(names)
        if k not in taken
        and (stems := _stems(names[rate], name))
        and (numeric[k] or "" in stems or _compact(name) not in _BACKWARD)
    ]
    if len(found) > 1:
        raise InputError(f"{names[found[0]]!r} and {names[found[1]]!r} could each be the reverse rate")
    return {REVERSE + "rate": found[0]} if found else {}


def directed_role(name: str, reverse_rate: str) -> str | None:
    """The role of a drive, cost or knob whose name says which of a row's two transitions it is for."""
    if is_knob(role := usual_role(name) or ""):
        own = _compact(role.removeprefix(KNOB)) == _compact(reverse_rate) != ""
        return REVERSE + role if own else None
    for words, prefix in ((_FORWARD_WORDS, ""), (_BACKWARD_WORDS, REVERSE)):
        word = words.replace(" ", "|")
        rest, marked = re.subn(rf"(?i)^({word})[\W_]+|[\W_]+({word})\W*$", "", name[:_LONGEST], count=1)
        role = usual_role(rest) or ""
        if marked and (role in ("drive_re", "drive_im", "cost") or is_knob(role)):
            return prefix + role
    return None


def _stems(forward: str, backward: str) -> set[str]:
    """The forward name's stem in each reading of the two as a pair."""
    return {one[1] for one, other in product(_cuts(forward), _cuts(backward)) if _are_opposite(*one, *other)}


def _are_opposite(mark: str, stem: str, back: str, back_stem: str) -> bool:
    if not (stem or back_stem):
        return len(mark) > 1 and mark in _FORWARD and back in _BACKWARD
    if (mark, back) in _ONLY_TOGETHER or ((mark, back) == ("", "m") and stem[-1:].isdigit()):  # k1 and km1
        return stem == back_stem
    if (mark and mark not in _FORWARD) or back not in _BACKWARD:
        return False
    if back in ("b", "r") and not (mark and stem == back_stem):  # Beside a count, kb is a size.
        return _kind(stem) == _kind(back_stem) == "rate"
    if not back_stem and back not in ("reverse", "backward", "backwards"):
        return False
    return stem == back_stem or bool(_kind(stem) and _kind(back_stem))


def _kind(stem: str) -> str | None:
    """Whether a stem surely names a "rate", or only may, as "weight" and no stem at all do."""
    stem = re.sub("[0-9]+$", "", stem) or stem
    role = _STEMS.get(stem) or usual_role(stem)
    return role if role in ("rate", "weight") else None


@lru_cache(maxsize=1024)
def _cuts(name: str) -> tuple[tuple[str, str], ...]:
    """Each (mark, stem) that the name can be, the one without a mark among them."""
    if not (text := _compact(name)):
        return ()
    places = [
        (mark, k) for mark in _MARKS if mark in text for k in range(len(text)) if text.startswith(mark, k)
    ]
    return (("", text), *((mark, text[:k] + text[k + len(mark) :]) for mark, k in places))


def _compact(name: str) -> str:
    """Without case, units and punctuation, but with the signs and arrows that tell a direction."""

    def unwrapped(match: re.Match[str]) -> str:
        inner = _compact(match[0][1:-1])
        return f" {inner} " if inner.rstrip("0123456789") in _MARKS or inner in _MARKS else " "

    text = unicodedata.normalize("NFKC", name[:_LONGEST]).casefold().translate({0x2212: "-", 0x2013: "-"})
    text = _UNIT.sub("", _BRACKETS.sub(unwrapped, text).strip()).replace("->", "→").replace("<-", "←")
    text = _FILLERS.sub("", text.replace("_", " "))
    return re.sub(r"(?<=\w) ?→ ?(?=\w)|(?<=[a-z]) ?- ?(?=[a-z])|[^\w+\-→←]", "", text)
