"""The text of a PRISM model: what it declares, and how it is put for Storm. Nothing here is collective."""

import re
from collections.abc import Mapping
from itertools import count
from typing import Any

from ...errors import InputError
from ..contents import line_error, listed

PREFIX = "own__"
"""Storm reserves words that PRISM does not, and misreads names that begin with one, as `const interval`.
So every name of the model's own reaches it behind this."""

_CONSTANT = re.compile(r"\bconst\s+(?:(int|double|bool)\s+)?(\w+)\s*(?:=([^;]*))?;")
_OLD_CONSTANT = re.compile(r"(?:\bconst\s+)?\b(?<!module )(?:rate|prob)(?=\s+\w+\s*[=;])")
_TYPES = {"stochastic": "ctmc", "probabilistic": "dtmc", "nondeterministic": "mdp"}
_TYPE = re.compile(
    r"(?:\A|;|\bend(?:module|rewards|init))\s*"
    rf"(ctmc|dtmc|mdp|ctmdp|pta|pomdp|popta|smg|ma|{'|'.join(_TYPES)})(?=\s+\w|\s*\Z)"
)
_KEYWORDS = (
    "bool const double endinit endmodule endrewards false formula global init int label module rewards true"
)
_NAME = re.compile(rf"\b(?!(?:{_KEYWORDS.replace(' ', '|')})\b)(?<!\d\.)[A-Za-z_]\w*\b(?!\s*\()")
_WIDEST = f"[-{2**40}..{2**40}]"
_JANI = (
    "this is a JANI model, which is not read directly. Export its chain with `storm --jani MODEL.jani "
    "--buildfull --exportbuild MODEL.drn`, adding --constants for any open ones, and read the .drn file"
)


def declared(text: str) -> dict[str, tuple[str, bool]]:
    """Each constant's type, and whether it has a value."""
    return {m[2]: (m[1] or "int", m[3] is not None) for m in _CONSTANT.finditer(_plain(text))}


def integers(text: str) -> dict[str, bool]:
    """For each integer variable, whether it lacks a range."""
    found = {m[1]: m[2] == "int" for m in re.finditer(r"(\w+)\s*:\s*(\[|int\b)", text)}
    for renaming in re.findall(r"\bmodule\s+\w+\s*=\s*\w+\s*\[([^\]]*)\]", text):
        found |= {new: found[old] for old, new in re.findall(r"(\w+)\s*=\s*(\w+)", renaming) if old in found}
    return found


def with_constants(text: str, constants: Mapping[str, Any]) -> str:
    """Without comments. Unlike PRISM, this also replaces a value that the model gives."""
    known = declared(text)
    if unknown := [name for name in constants if name not in known]:
        raise InputError(f"the model has no constant {unknown[0]!r}; it has {listed(list(known)) or 'none'}")
    if lacking := [name for name, (_, given) in known.items() if not given and name not in constants]:
        example = ",".join(f"{name}=…" for name in lacking)
        raise InputError(
            f"the model leaves constants open; set them with --constants {example} (in Python, constants=)"
        )

    def rewritten(match: re.Match[str]) -> str:
        if (value := constants.get(name := match[2])) is None:
            return match[0]
        kind = match[1] or "int"
        if (kind == "int" and value % 1) or (kind == "bool" and value not in (0, 1)):
            raise InputError(f"the constant {name} is of the type {kind}, so it cannot be {value:g}")
        literal = {"int": str(int(value)), "bool": str(bool(value)).lower()}.get(kind, repr(float(value)))
        return f"const {kind} {name} = {literal};" + "\n" * match[0].count("\n")

    return _CONSTANT.sub(rewritten, _plain(text))


def scaled(text: str, factors: Mapping[str, float]) -> str:
    """With these constants multiplied, and so with those that are defined by them."""
    return _CONSTANT.sub(
        lambda m: f"const double {m[2]} = ({m[3]}) * {float(factors[m[2]])!r};" if m[2] in factors else m[0],
        text,
    )


def model_type(text: str) -> tuple[str, int]:
    """And the line that states it."""
    if not (stated := _TYPE.search(text)):
        raise InputError("the model does not say ctmc or dtmc, so PRISM takes it as a decision process")
    return _TYPES.get(stated[1], stated[1]), text.count("\n", 0, stated.start(1)) + 1


def for_storm(text: str) -> str:
    """As a decision process, with every line in its place."""
    if re.search(r"\bendsystem\b", text):
        raise InputError(
            "Storm cannot build `system … endsystem`; export the chain from PRISM as a .tra file"
        )
    if iff := re.search("<=>", text):
        raise line_error(text.count("\n", 0, iff.start()) + 1, "Storm cannot read a <=> b; write (a) = (b)")
    text = _TYPE.sub(lambda m: m[0].removesuffix(m[1]), text, 1)
    text = re.sub(r"\bfunc\s*\(\s*(\w+)\s*,", r"\1(", text)
    # Storm crashes on a renamed module with a variable that has no range.
    begins = "" if re.search(r"\bendinit\b", text) else " init 0"
    text = re.sub(r":(\s*)int\b(?=(\s*;)?)", lambda m: f":{m[1]}{_WIDEST}{begins * bool(m[2])}", text)
    # Of several structures without a name, Storm would keep one.
    names = ("reward" if k == 1 else f"reward{k}" for k in count(1))
    free = (name for name in names if f'"{name}"' not in text)
    named = re.sub(r'(?<!")\brewards\b(?!\s*")', lambda _: f'rewards "{next(free)}"', text)
    quoted = re.compile(rf'(?<=")\w+(?=")|{_NAME.pattern}')
    return "mdp " + quoted.sub(lambda m: PREFIX + m[0], named)


def _plain(text: str) -> str:
    """Without comments, and with today's word for the old `rate` and `prob`."""
    if text.lstrip().startswith("{"):
        raise InputError(_JANI)
    text = re.sub(r"//[^\n]*", "", text.replace("\r\n", "\n").replace("\r", "\n"))
    return _OLD_CONSTANT.sub("const double", text)
