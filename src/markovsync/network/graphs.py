"""The transitions of a networkx graph. Attributes are recognised as the columns of a file are."""

import numbers
from typing import Any

from ..errors import InputError
from .columns import KNOB, is_knob
from .export import require_graph
from .roles import likely_role, usual_role

_DEFAULTS = {"winding": 0.0, "drive": 0.0, "cost": 1.0, "channel": 0}


def graph_edges(graph: Any, rate: str | None, notes: list[str]) -> dict[str, Any]:
    """The arguments of `Network.from_edges`."""
    require_graph(graph)
    examples = {name: value for *_, data in graph.edges(data=True) for name, value in data.items()}
    used = {role: role for role in _DEFAULTS if role in examples}
    used |= {name: name for name in examples if isinstance(name, str) and is_knob(name)}
    for role in ("winding", "channel"):
        if role not in used and len(names := _named(examples, role)) == 1:
            used[role] = names[0]
            notes.append(f"took the attribute {names[0]!r} as the {role}")
    rate = _rate_attribute(examples, set(used.values()), notes) if rate is None else rate
    arguments: dict[str, Any] = {name: [] for name in ("source", "target", "rate", *used)}
    for source, target, data in graph.edges(data=True):
        if rate is not None and rate not in data:
            raise InputError(f"the edge {source!r} → {target!r} has no attribute {rate!r}")
        edge = {role: data.get(name, _DEFAULTS.get(role, 0.0)) for role, name in used.items()}
        ways = [edge | {"source": source, "target": target, "rate": 1.0 if rate is None else data[rate]}]
        if not graph.is_directed() and source != target:
            back = {"winding": -edge["winding"]} if "winding" in edge else {}
            ways.append(ways[0] | back | {"source": target, "target": source})
        for name, column in arguments.items():
            column += [way[name] for way in ways]
    knobs = {name.removeprefix(KNOB): arguments.pop(name) for name in used if is_knob(name)}
    return arguments | {"knobs": knobs}


def _named(examples: dict[Any, Any], role: str) -> list[Any]:
    usual, likely = ([name for name in examples if of(str(name)) == role] for of in (usual_role, likely_role))
    return usual or likely


def _rate_attribute(examples: dict[Any, Any], used: set[Any], notes: list[str]) -> Any:
    numeric = {name: v for name, v in examples.items() if isinstance(v, numbers.Real) and name not in used}
    literal = [name for name in ("rate", "weight") if name in examples]
    names = literal[:1] or _named(numeric, "rate") or _named(numeric, "weight")
    if len(names) > 1:
        raise InputError(
            f"the attributes {', '.join(map(repr, names))} could each be the rate; name one with rate="
        )
    others = ", ".join(repr(name) for name in list(numeric)[:12] if name not in names)
    ignored = f", and ignored {others} (rate=NAME would use one)" if others else ""
    if not names:
        notes.append(f"no attribute is named like a rate: took every rate as 1{ignored}")
    elif names != ["rate"]:
        notes.append(f"took the attribute {names[0]!r} as the rate{ignored}")
    return names[0] if names else None
