"""Models in the PRISM language, whose states Storm builds."""

import importlib.util
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...engines import Engine
from ...errors import InputError
from ...network import Column, Network, internals
from ...parallel import Blocks, available_memory
from ..annotating import ModelColumns
from ..contents import ROWS_PER_PIECE, Facts, Options, Piece, listed
from ..pieces import network_of
from ..text.batch import require_valid
from .tra import require_chain

_CONSTANT = re.compile(r"\bconst\s+(?:(int|double|bool)\s+)?(\w+)\s*(?:=([^;]*))?;")
_TYPES = {"stochastic": "ctmc", "probabilistic": "dtmc", "nondeterministic": "mdp"}
_TYPE = re.compile(
    rf'(?<!")\b(ctmc|dtmc|mdp|ctmdp|pta|pomdp|popta|smg|ma(?=\s*$)|{"|".join(_TYPES)})\b', re.MULTILINE
)
_STEP, _SUMS_TO_ONE = 1e-5, 1e-5


def declared(text: str) -> dict[str, tuple[str, bool]]:
    """Each constant's type, and whether it has a value."""
    return {m[2]: (m[1] or "int", m[3] is not None) for m in _CONSTANT.finditer(_uncommented(text))}


def read(engine: Engine, text: str, options: Options, notes: list[str]) -> Network:
    """Collective."""
    options.refuse("no SBML model", "box", "grow")
    facts = Facts()
    network, remarks = network_of(engine, _pieces(text, options, facts), facts, options)
    notes += remarks
    add_knobs(network, text, options.constants or {})
    return network


def _pieces(text: str, options: Options, facts: Facts) -> Iterator[Piece]:
    ends, rates = _chain(_with_constants(text, options.constants or {}), facts)
    yield {}
    for first in range(0, len(rates), ROWS_PER_PIECE):
        yield {"ends": ends[first : first + ROWS_PER_PIECE], "rate": rates[first : first + ROWS_PER_PIECE]}


def add_knobs(network: Network, text: str, constants: Mapping[str, Any]) -> None:
    """One for each constant of the type double."""
    own, text = internals(network), _with_constants(text, constants)
    knobs: dict[str, Column] = {
        name: _Elasticity(own.transition_blocks, text, name)
        for name, (kind, _) in declared(text).items()
        if kind == "double"
    }
    own.annotations = replace(own.annotations, elasticities=knobs)


@dataclass
class _Elasticity:
    """From two more chains, with the constant a little larger and smaller. The first call is collective."""

    blocks: Blocks
    text: str
    name: str
    known: Array | None = None

    def __call__(self) -> Array:
        if self.known is None:
            with self.blocks.ranks.together():
                whole = None if self.blocks.ranks.rank else self._difference()
            self.known = self.blocks.ranks.scatter(whole, self.blocks.counts)
        return self.known

    def _difference(self) -> Array:
        (ends, up), (others, down) = (_chain(self._scaled(1 + step), Facts()) for step in (_STEP, -_STEP))
        if len(up) != self.blocks.total or not np.array_equal(ends, others):
            raise InputError(f"{self.name} is no knob, since it decides which transitions there are")
        return (up - down) / (_STEP * (up + down))

    def _scaled(self, factor: float) -> str:
        return _CONSTANT.sub(
            lambda m: f"const double {m[2]} = ({m[3]}) * {factor!r};" if m[2] == self.name else m[0],
            self.text,
        )


def _uncommented(text: str) -> str:
    return re.sub(r"//[^\n]*", "", text.replace("\r\n", "\n").replace("\r", "\n"))


def _with_constants(text: str, constants: Mapping[str, Any]) -> str:
    """Unlike PRISM, this also replaces a value that the model gives."""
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

    return _CONSTANT.sub(rewritten, _uncommented(text))


def _chain(text: str, facts: Facts) -> tuple[Array, Array]:
    """The (source, target) pairs and the rates. All else goes into `facts`."""
    if not (stated := _TYPE.search(text)):
        raise InputError("the model does not say ctmc or dtmc, so PRISM takes it as a decision process")
    kind = _TYPES.get(stated[1], stated[1])
    require_chain(kind, text.count("\n", 0, stated.start()) + 1, facts)
    found = _built(_TYPE.sub("mdp", text, 1))
    choices, lengths, (target, rates) = found["choices"], found["lengths"], found["entries"].T
    facts.states = states = len(choices)
    state_of, choice = np.repeat(np.arange(states), choices), np.repeat(np.arange(len(lengths)), lengths)
    require_valid({"rate": rates}, lambda k: f"in state {state_of[choice[k]]}")
    if kind == "dtmc":  # Of several commands that are enabled, one is chosen at random.
        if (abs((sums := np.bincount(choice, rates)) - 1) > _SUMS_TO_ONE).any():
            raise InputError(
                f"the probabilities of a command sum to {sums[abs(sums - 1).argmax()]:g}, not to 1"
            )
        rates = rates / choices[state_of[choice]]
    # Storm gives a state without a command a loop.
    kept = (rates > 0) & ~np.isin(state_of, found.get("label deadlock", ()))[choice]
    facts.columns = _columns(found, state_of, np.bincount(choice, rates * kept, len(lengths)), choice[kept])
    facts.transitions = int(kept.sum())
    return np.column_stack([state_of[choice], target.astype(np.int64)])[kept], rates[kept]


def _columns(found: dict[str, Array], state_of: Array, leaving: Array, choice: Array) -> ModelColumns:
    """`state_of` and `leaving` are each choice's state and rate, and `choice` is each transition's."""
    columns, states, action = ModelColumns(), len(found["choices"]), np.full(len(state_of), -1, np.int32)

    def named(kind: str) -> dict[str, Array]:
        return {key.partition(" ")[2]: values for key, values in found.items() if key.startswith(f"{kind} ")}

    columns.coordinates = named("variable")
    for name, members in named("label").items():
        columns.observables[name + "_label" * (name in columns.coordinates)] = np.bincount(
            members, minlength=states
        ).astype(np.int8)
    for name, values in named("state").items():
        columns.add(
            name or "reward", values + np.bincount(state_of, found.get(f"choice {name}", 0) * leaving, states)
        )
    for number, (name, members) in enumerate(named("action").items()):
        columns.actions.append(name)
        action[members] = number
    columns.action = action[choice]
    return columns


def _built(text: str) -> dict[str, Array]:
    if importlib.util.find_spec("stormpy") is None:
        raise InputError("reading the PRISM language needs stormpy: run `pip install stormpy`")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.prism").write_text(text + "\n", encoding="ascii", errors="replace")
        worker = str(Path(__file__).with_name("prism_worker.py"))
        command = [sys.executable, worker, folder, str(0.8 * available_memory())]
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2].replace(f"{folder}/", "")[:400]
            raise InputError(f"Storm cannot build the model: {cause or 'it was stopped, perhaps for memory'}")
        with np.load(Path(folder, "chain.npz")) as stored:
            return dict(stored)
