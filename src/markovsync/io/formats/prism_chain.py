"""The chain of a PRISM model, as Storm builds it in a process beside rank 0."""

import importlib.util
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...parallel import Ranks, available_memory
from ...progress import Progress
from ...reactions import TooManyStatesError
from ..annotating import ModelColumns
from ..text.batch import require_valid
from .prism_text import PREFIX, for_storm, integers

_SUMS_TO_ONE = 1e-5
_SECONDS_BETWEEN_CHECKS = 0.2

Found = dict[str, Array]


def explored(ranks: Ranks, text: str, box: Mapping[str, int], wanted: str = "all") -> Found:
    """The arrays of `prism_worker` on rank 0, and none elsewhere. Collective, and within the time limit.

    They include the first states outside the `box`. Of a variable without a range, it limits the modulus.
    """
    unranged, progress = integers(text), Progress(ranks, "the search for the states")
    sides = [f"{PREFIX}{name} > {most}" for name, most in box.items()]
    sides += [f"{PREFIX}{name} < -{most}" for name, most in box.items() if unranged[name]]
    with ExitStack() as stack:
        with ranks.together():
            if ranks.rank == 0:
                folder = Path(tempfile.mkdtemp())
                stack.callback(shutil.rmtree, folder, ignore_errors=True)
                job = {"outside": " | ".join(sides), "wanted": wanted, "memory": 0.8 * available_memory()}
                worker = stack.enter_context(_started(folder, for_storm(text), job))
        while ranks.on_root(lambda: _is_running(worker)):
            progress.update("Storm is building them")
        with ranks.together():
            found = {} if ranks.rank else _results(folder, worker.returncode)
    return found


def _started(folder: Path, text: str, job: dict[str, object]) -> subprocess.Popen[bytes]:
    """The worker ends when its input closes, as it does however this process ends."""
    if importlib.util.find_spec("stormpy") is None:
        raise InputError("reading the PRISM language needs stormpy: run `pip install stormpy`")
    (folder / "model.prism").write_text(text + "\n", encoding="ascii", errors="replace")
    command = [sys.executable, str(Path(__file__).with_name("prism_worker.py")), str(folder), json.dumps(job)]
    with (folder / "errors").open("wb") as errors:
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=errors)


def _is_running(worker: subprocess.Popen[bytes]) -> bool:
    with suppress(subprocess.TimeoutExpired):
        worker.wait(_SECONDS_BETWEEN_CHECKS)
    return worker.returncode is None


def _results(folder: Path, status: int) -> Found:
    if status:
        cause = (folder / "errors").read_text(errors="replace").strip().rpartition("\n")[2]
        if re.search("bad_alloc|MemoryError", cause):
            raise TooManyStatesError("the model's states do not fit in memory")
        # The columns are those of the text that Storm saw.
        cause = re.sub(r"(at \d+):\d+", r"\1", cause.replace(f"{folder}/", "").replace(PREFIX, ""))[:400]
        raise InputError(f"Storm cannot build the model: {cause or 'it was stopped, perhaps for memory'}")
    with np.load(folder / "chain.npz") as stored:
        return {name.replace(PREFIX, "", 1): values for name, values in stored.items()}


def beyond(found: Found, text: str, box: Mapping[str, int]) -> dict[str, Array]:
    """For each limit, the states that have passed it."""
    unranged, values = integers(text), _named(found, "variable")
    return {name: (abs(values[name]) if unranged[name] else values[name]) > box[name] for name in box}


class Chain:
    """The transitions within the box. Not collective.

    Attributes:
        ends: a row (source, target) for each.
        cut: for each limit, the states in which it cuts a transition off.
    """

    def __init__(self, found: Found, discrete: bool, outside: dict[str, Array]) -> None:
        choices, lengths, (target, rates) = found["choices"], found["lengths"], found["entries"].T
        self._found, self._state_of = found, np.repeat(np.arange(len(choices)), choices)
        self._choice = np.repeat(np.arange(len(lengths)), lengths)
        source, target = self._state_of[self._choice], target.astype(np.int64)
        self._inside = ~np.any([np.zeros(len(choices), bool), *outside.values()], axis=0)
        self._discrete, self.states = discrete, int(self._inside.sum())
        # Of several commands that are enabled in a discrete step, one is chosen at random.
        self._rates = rates / choices[source] if discrete else rates
        # Storm gives a state without a command a loop.
        fires = (rates > 0) & np.isfinite(rates) & ~np.isin(source, found.get("label deadlock", ()))
        self._kept = kept = fires & self._inside[source] & self._inside[target]
        self.ends = (np.cumsum(self._inside) - 1)[np.column_stack([source[kept], target[kept]])]
        self.rates = self._rates[kept]
        self.cut = {
            name: np.bincount(source[fires & passed[target]], minlength=len(choices))[self._inside] > 0
            for name, passed in outside.items()
        }

    def check_rates(self) -> None:
        require_valid({"rate": self._rates}, lambda k: f"in state {self._state_of[self._choice[k]]}")

    def check_sums(self) -> None:
        sums = np.bincount(self._choice, self._found["entries"][:, 1])
        if self._discrete and (abs(sums - 1) > _SUMS_TO_ONE).any():
            raise InputError(
                f"the probabilities of a command sum to {sums[abs(sums - 1).argmax()]:g}, not to 1"
            )

    def columns(self) -> ModelColumns:
        found, inside, state_of, choice = self._found, self._inside, self._state_of, self._choice[self._kept]
        columns, action = ModelColumns(), np.full(len(state_of), -1, np.int32)
        leaving = np.bincount(choice, self.rates, len(state_of))
        columns.coordinates = {name: values[inside] for name, values in _named(found, "variable").items()}
        for name, members in sorted(_named(found, "label").items()):
            marks = np.bincount(members, minlength=len(inside)).astype(np.int8)
            columns.observables[name + "_label" * (name in columns.coordinates)] = marks[inside]
        for name, values in _named(found, "state").items():
            earned = np.bincount(state_of, found.get(f"choice {name}", 0) * leaving, len(inside))
            columns.add(name, (values + earned)[inside])
        for number, (name, members) in enumerate(_named(found, "action").items()):
            columns.actions.append(name)
            action[members] = number
        columns.action = action[choice]
        return columns


def _named(found: Found, kind: str) -> Found:
    return {key.partition(" ")[2]: found[key] for key in found if key.startswith(f"{kind} ")}
