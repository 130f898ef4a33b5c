"""docs/api.md lists the public interface: nothing less, and nothing more."""

import dataclasses
import inspect
import math
import re
from pathlib import Path

import markovsync as ms
from markovsync.models.coupling import Pair
from markovsync.models.diffusions import GridNetwork
from markovsync.models.grid_error import GridError
from markovsync.network import Result
from markovsync.simulation.estimates import Trajectory
from markovsync.theory.locking import Locking
from markovsync.theory.rings import SecondOrder

PAGE = (Path(__file__).resolve().parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
ROWS = dict(re.findall(r"^\| `([^`]+)` \| (.*) \|$", PAGE, re.MULTILINE))
SHORT = {2 * math.pi: "2π", math.pi / 2: "π/2", ms.models.shortcuts: "shortcuts"}


def signature(function):
    words = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if parameter.default is not parameter.empty:
            default = SHORT.get(parameter.default, repr(parameter.default)).replace("'", '"')
            words.append(f"{parameter.name}={default}")
        elif parameter.name != "self":
            words.append("**" * (parameter.kind is parameter.VAR_KEYWORD) + parameter.name)
    return f"({', '.join(words)})"


def exported(module=ms, prefix="ms"):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from exported(value, f"{prefix}.{name}")
        else:
            yield f"{prefix}.{name}", value


def surface():
    """Each row's first cell, with the attributes if it is a class."""
    ring, reactions = ms.models.ring(3), ms.mass_action([({}, {"X": 1}, 1)], {"X": 1})
    instances = {type(instance): instance for instance in (ring, reactions, ms.Oscillator(ring))}
    instances[ms.Reactions] = ms.Reactions([({}, {"X": 1}, 1)])
    kinds = (type(reactions), GridNetwork, GridError, Pair, Trajectory, SecondOrder, Locking)
    returned = {kind.__name__: kind for kind in kinds}
    rows = {f"ms.{kind.__name__}{signature(kind)}": None for kind in (ms.Oscillator, ms.Reactions)}
    for name, value in [*exported(), *returned.items()]:
        if not inspect.isclass(value) or issubclass(value, Exception):
            rows[name + (signature(value) if inspect.isfunction(value) else "")] = None
            continue
        members = set(dir(instances.get(value, value)))
        if dataclasses.is_dataclass(value):
            members |= {field.name for field in dataclasses.fields(value)}
        if value in (type(reactions), GridNetwork):
            members -= set(dir(ring))
        rows[name] = set()
        for member in (member for member in members if not member.startswith("_")):
            method = getattr(value, member, None)
            if inspect.isfunction(method) or inspect.ismethod(method):
                owner = "result" if method is getattr(Result, member, None) else value.__name__
                rows[f"{owner}.{member}{signature(method)}"] = None
            else:
                rows[name].add(member)
    return rows


def test_every_name_and_signature():
    assert set(ROWS) == set(surface())


def test_every_attribute():
    classes = {name: attributes for name, attributes in surface().items() if attributes is not None}
    assert {name: set(re.findall(r"`(\w+)`", ROWS[name])) for name in classes} == classes
