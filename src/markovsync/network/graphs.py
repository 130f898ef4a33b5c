"""The transitions of a networkx graph. Attributes are recognised as the columns of a file are."""

import numbers
import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..parallel import Blocks, Ranks
from .columns import KNOB, REVERSE, checked_column, is_knob
from .directions import directed_role, paired_roles, reverse_columns
from .export import require_graph
from .reverses import with_reverses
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
    chosen, rate = rate, _rate_attribute(examples, set(used.values()), notes) if rate is None else rate
    back = _reverse_attributes(examples, rate)
    if back and chosen is not None:
        notes.append(
            f"ignored {back[REVERSE + 'rate']!r}, which looks like a reverse rate, since rate= is given"
        )
    elif back and not graph.is_directed():
        raise InputError(
            f"an undirected edge has no forward and backward rate, as {rate!r} and its partner would be; "
            "use a DiGraph, or name the one rate with rate="
        )
    elif back:
        notes += [f"took the attribute {name!r} as the {role}" for role, name in back.items() if name != role]
        used = {role: name for role, name in used.items() if name not in back.values()} | back
    arguments: dict[str, Any] = {name: [] for name in ("source", "target", "rate", *used)}
    for source, target, data in graph.edges(data=True):
        if rate is not None and rate not in data:
            raise InputError(f"the edge {source!r} → {target!r} has no attribute {rate!r}")
        edge = {
            role: data.get(name, _DEFAULTS.get(role.removeprefix(REVERSE), 0.0))
            for role, name in used.items()
        }
        ways = [edge | {"source": source, "target": target, "rate": 1.0 if rate is None else data[rate]}]
        if not graph.is_directed() and source != target:
            turned = {"winding": -edge["winding"]} if "winding" in edge else {}
            ways.append(ways[0] | turned | {"source": target, "target": source})
        for name, column in arguments.items():
            column += [way[name] for way in ways]
    if REVERSE + "rate" in used:
        arguments = _with_reverses(list(graph), arguments, notes)
    knobs = {name.removeprefix(KNOB): arguments.pop(name) for name in list(arguments) if is_knob(name)}
    return arguments | {"knobs": knobs}


def _reverse_attributes(examples: dict[Any, Any], rate: Any) -> dict[str, Any]:
    """By role, the reverse rate and the other attributes that say which direction they are for."""
    if rate not in examples:
        return {}
    names, texts = list(examples), list(map(str, examples))
    numeric = [isinstance(v, numbers.Real) and not isinstance(v, bool) for v in examples.values()]
    found = reverse_columns(texts, numeric, names.index(rate), [names.index(rate)])
    for partner in list(found.values()):
        roles = {k: directed_role(text, texts[partner]) for k, text in enumerate(texts) if k != partner}
        # An attribute holds the whole complex drive.
        found |= {re.sub("(?<=drive)_re$", "", r): k for k, r in roles.items() if r and "drive_im" not in r}
    return {role: names[k] for role, k in found.items()}


def _with_reverses(nodes: list[Any], edges: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    pairs = list(zip(edges.pop("source"), edges.pop("target"), strict=True))
    # None and NaN stand for no reverse, as in a graph that pandas made.
    edges[REVERSE + "rate"] = [0 if w is None or w != w else w for w in edges[REVERSE + "rate"]]
    values = {
        name: checked_column(name, column, len(pairs), lambda k: "the edge {!r} → {!r}".format(*pairs[k]))
        for name, column in edges.items()
    }
    number = {node: k for k, node in enumerate(nodes)}
    ends = np.array([[number[node] for node in pair] for pair in pairs])
    ends, values = with_reverses(Blocks.even(Ranks(), len(nodes)), ends, values, notes)
    return {"source": [nodes[k] for k in ends[:, 0]], "target": [nodes[k] for k in ends[:, 1]], **values}


def _named(examples: dict[Any, Any], role: str) -> list[Any]:
    usual, likely = ([name for name in examples if of(str(name)) == role] for of in (usual_role, likely_role))
    return usual or likely


def _rate_attribute(examples: dict[Any, Any], used: set[Any], notes: list[str]) -> Any:
    numeric = {name: v for name, v in examples.items() if isinstance(v, numbers.Real) and name not in used}
    literal = [name for name in ("rate", "weight") if name in examples]
    pairs = {list(examples)[k]: role for k, role in paired_roles(list(map(str, examples))).items()}
    single = {name: value for name, value in numeric.items() if name not in pairs}
    rates, weights = (
        _named(single, kind) + [name for name, role in pairs.items() if role == kind]
        for kind in ("rate", "weight")
    )
    names = (literal[:1] if not pairs else []) or rates or weights
    if len(names) > 1:
        raise InputError(
            f"the attributes {', '.join(map(repr, names))} could each be the rate; name one with rate="
        )
    others = ", ".join(repr(name) for name in list(numeric)[:12] if name not in (*names, *pairs))
    ignored = f", and ignored {others} (rate=NAME would use one)" if others else ""
    if not names:
        notes.append(f"no attribute is named like a rate: took every rate as 1{ignored}")
    elif names != ["rate"]:
        notes.append(f"took the attribute {names[0]!r} as the rate{ignored}")
    return names[0] if names else None
