"""What the name of a table's column, or of an edge's attribute, says that it holds."""

import re

from .columns import KNOB, is_knob

_SOURCES = "source from src origin orig start sender init initial before i u node1 state1 id1 vertex1 nodea"
_TARGETS = "target to dst dest destination tgt trg end receiver term final after j v node2 state2 id2"
_RATES = "weight weights value w k kij q qij volume flow count probability prob p intensity propensity"
_USUAL = {
    "source": _SOURCES.split(),
    "target": [*_TARGETS.split(), "vertex2", "nodeb", "next"],
    "rate": ["rate", "rates", "rateconstant"],
    "weight": _RATES.split(),
    "winding": ["winding", "windings"],
    "drive_re": ["drivere", "drivereal", "drive"],
    "drive_im": ["driveim", "driveimag"],
    "cost": ["cost"],
    "channel": ["channel", "mechanism"],
}
_ROLE_OF = {name: role for role, names in _USUAL.items() for name in names}
# What pandas' `stack` and R's `table` and `melt` call their columns.
_DEFAULT_NAMES = {"level0": "source", "var1": "source", "level1": "target", "var2": "target"}
_DEFAULT_NAMES |= dict.fromkeys(("0", "freq", "frequency", "counts", "n"), "weight")
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}|<([^<>]*)>")


def plain_name(name: str) -> str:
    """Without case, punctuation and units."""
    return re.sub(r"\bin\s.*|\s/.*|[\W_]", "", _BRACKETS.sub("", name[:200].casefold()))


def usual_role(name: str) -> str | None:
    """The column of the edge table, or "weight", which is the rate where no column has that name."""
    if knob := re.fullmatch(r"(?is)\s*knob[_ ]+(.*)", name[:200]):
        # Brackets hold a unit, unless they hold the name itself, as in knob_[ATP].
        words = re.findall(r"[^\s,\\]+", _BRACKETS.sub("", knob[1]).strip() or knob[1])
        return role if is_knob(role := KNOB + "_".join(words)) else None
    plain = plain_name(name)
    core = re.sub(r"^(edge|transition|state|node)|(node|state|vertex)?(id|name|label|index)?$", "", plain)
    with_unit = re.fullmatch(r"rate(hz|per\w+|1?(m|u|n|μ)?s(ec)?1?|1min)", core)
    return _ROLE_OF.get(plain) or ("rate" if with_unit else _ROLE_OF.get(core) if len(core) > 1 else None)


def likely_role(name: str) -> str | None:
    """The same by weaker signs, for a role that no column has by its usual name: `state (from)`, `Var1`."""
    # A single letter in brackets is a unit, as in "voltage (V)".
    remarks = [remark for groups in _BRACKETS.findall(name[:200]) for remark in groups if len(remark) > 1]
    roles = [role for role in map(usual_role, remarks) if role in ("source", "target", "rate")]
    return usual_role(name) or next(iter(roles), _DEFAULT_NAMES.get(plain_name(name)))
