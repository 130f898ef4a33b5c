"""One parameter of any model, swept, with several quantities at each value."""

import inspect
import json
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from .. import models
from ..arrays import one_of, positive_number, whole_number
from ..engines import Engine
from ..errors import InputError, MarkovSyncError, TimeLimitError
from ..io.contents import listed
from ..io.model_reading import model_parameters
from ..io.output import PathLike, as_path
from ..io.results import checksum
from ..io.visibility import require_on_all
from ..network import Network
from ..progress import note
from ..reactions import Reactions, parts_of
from ..response import Oscillator, oscillator_of, required_clock
from ..routes import AUTO, ROUTES, STATES, WEAK_NOISE, Answer, Request, Subject, answer
from ..spectrum import CoherentMode, most_coherent_mode
from ..steady import check_box, dissipation, edge_probability, stationary_moments
from .ensemble import carry_out
from .plan import SWEPT, Plan
from .pool import WorkerPool
from .recipe import Recipe, described, name_of
from .sample import Task
from .study import Study
from .sweep_tables import RESERVED


class _Measurements:
    """Of one network. What several quantities need is computed once."""

    def __init__(self, network: Network, tolerance: float | None, method: str) -> None:
        self.network, self._tolerance, self.method = network, tolerance, method

    @cached_property
    def mode(self) -> CoherentMode:
        return most_coherent_mode(self.network, tolerance=self._tolerance, method=self.method)

    @cached_property
    def clock(self) -> Oscillator:
        if self.network.winding is None:
            return oscillator_of(required_clock(self.network, self.method), method=self.method)
        return Oscillator(self.network, method=self.method)

    def __getitem__(self, name: str) -> float:
        if name in _ERRORS:
            return 0.0
        if name in _QUANTITIES:
            return _QUANTITIES[name](self)
        kind, _, observable = name.partition("_")
        if observable not in self.network.observables:
            raise InputError(
                f"the model has no observable {observable!r}, only {listed(list(self.network.observables))}"
            )
        return stationary_moments(self.network, self.method)[f"{kind}s"][observable]


_QUANTITIES: dict[str, Callable[[_Measurements], float]] = {
    "ratio": lambda of: of.mode.ratio,
    "omega": lambda of: -of.mode.eigenvalue.imag,
    "decay": lambda of: -of.mode.eigenvalue.real,
    "participation": lambda of: of.mode.participation,
    "frequency": lambda of: of.clock.frequency,
    "period": lambda of: of.clock.period,
    "diffusion": lambda of: of.clock.diffusion,
    "peclet": lambda of: of.clock.peclet,
    "entropy_production": lambda of: dissipation(of.network, method=of.method).entropy_production,
    "edge_probability": lambda of: edge_probability(of.network, of.method),
}
_ERRORS = ("frequency_uncertainty", "diffusion_uncertainty")  # of a simulation; the other routes have none
QUANTITIES = (*_QUANTITIES, *_ERRORS, "mean_NAME", "deviation_NAME")


def _unlisted(found: Answer, name: str) -> float:
    numbers, (kind, _, species) = found.numbers(), name.partition("_")
    value, cycle, runs = numbers["eigenvalue"], found.cycle, found.simulation
    numbers |= {"omega": value and -value.imag, "decay": value and -value.real}
    numbers |= {key: numbers[key.replace("uncertainty", "error")] or 0.0 for key in _ERRORS}
    if kind == "mean" and found.route != WEAK_NOISE and runs and runs.means:
        numbers[name] = runs.means.get(species)
    elif kind == "mean" and cycle and species in cycle.counts:
        numbers[name] = cycle.counts[species].mean()
    if numbers.get(name) is None:
        cause = found.lack or parts_of(found.model).kinetics.noiseless or "it does not give that"
        raise InputError(f"there is no {name} on the route {found.route}: {cause}")
    return numbers[name]


def sweep(
    model: Callable[..., Network | Reactions] | PathLike,
    parameter: str,
    values: float | Iterable[float],
    quantities: Any = "ratio",
    *,
    arguments: Mapping[str, Any] | None = None,
    section: str | None = None,
    samples: int = 1,
    seed: int = 0,
    out: PathLike | None = None,
    tolerance: float | None = None,
    method: str = "auto",
    part: tuple[int, int] = (0, 1),
    retry_failed: bool = False,
    ranks_per_sample: int = 1,
    workers: int | None = None,
    route: str | None = None,
    max_states: float | None = None,
    time: float | None = None,
    runs: int | None = None,
    comm: Any = None,
    engine: str | Engine = "auto",
) -> Study:
    """Measure a model at each value of one parameter. It resumes and is divided as `scaling` is. Collective.

    Args:
        model: a function that takes the parameter and `engine` by name, or an SBML or PRISM file. A function
            that takes a `seed` gets another one for each of the `samples`.
        quantities: names among ratio, omega, decay, participation, frequency, period, diffusion, peclet,
            entropy_production, edge_probability, frequency_uncertainty, diffusion_uncertainty, mean_NAME and
            deviation_NAME; or a dictionary of functions
            of the network. Where no states are listed, a function gets the limit cycle or the simulation.
        arguments: the model's other arguments, or those of `read`.
        section: the action or reaction that counts as a turn.
        route, max_states, time, runs: as for the command `analyze`, for SBML or a function that gives
            `Reactions`. Without a route, such a function gets "auto", and all else "states".

    >>> ms.sweep(ms.models.ring, "L", [4, 6], workers=1).points["ratio"].round(3).tolist()
    [1.0, 1.732]
    """
    pool = WorkerPool(engine, comm)
    with pool.ranks.together():
        file = None if callable(model) else as_path(model)
    if file is not None:
        require_on_all(pool.ranks, file, "In a sweep, every rank reads the model")
    with pool.ranks.together():
        pool.divide(ranks_per_sample, workers)
        plan = Plan(SWEPT, values, samples, part)
        way = {
            "route": route and one_of("route", route, ROUTES),
            "max_states": max_states and positive_number("max_states", max_states),
            "time": None if time is None else positive_number("time", time),
            "runs": None if runs is None else whole_number("runs", runs, 2),
        }
        builder = _Builder(model, parameter, dict(arguments or {}), section, way)
        recipe = _SweepRecipe(builder, _by_name(quantities), seed, tolerance, method)
    pool.ranks.require_same("the method", method)
    return carry_out(pool, plan, recipe, out, retry_failed)


class _Builder:
    """The model as a family. Its `name` tells studies apart, and for a file also its versions."""

    def __init__(
        self, model: Any, parameter: str, arguments: dict[str, Any], section: str | None, way: dict[str, Any]
    ) -> None:
        self._way = way
        self.model, self.parameter, self._arguments, self._section = model, parameter, arguments, section
        if callable(model):
            signature, title = inspect.signature(model), name_of(model)
            known = [name for name in signature.parameters if name not in ("comm", "engine")]
            self._seeded = "seed" in known and "seed" not in (parameter, *arguments)
            try:
                signature.bind(
                    **arguments | {parameter: 1, "engine": "auto"} | ({"seed": 0} if self._seeded else {})
                )
            except TypeError as error:
                raise InputError(
                    f"cannot call {title} ({error}); its parameters are {', '.join(known)}"
                ) from None
        else:
            constants, others = model_parameters(model, arguments.get("format"))
            if parameter not in (known := constants + others):
                raise InputError(f"{model} has no parameter {parameter!r}; it has {listed(known)}")
            self._seeded, title = False, f"{as_path(model).name} of SHA-256 {checksum(as_path(model))[:16]}"
            self._is_constant = parameter in constants
        fixed = arguments | ({"section": section} if section else {})
        if way["route"] != STATES:  # A study on the states keeps its name.
            fixed |= {key: value for key, value in way.items() if value is not None}
        if parameter in (*arguments, *(arguments.get("constants") or ())):
            raise InputError(f"{parameter} is swept, so it cannot have a fixed value too")
        self.name = f"{title} with {json.dumps(fixed, sort_keys=True, default=_plain)}" if fixed else title

    def __call__(self, states: int, value: float, seed: int, *, engine: Any) -> Any:
        setting: dict[str, Any] = {
            self.parameter: int(value) if value % 1 == 0 and abs(value) < 2**53 else value
        }
        if callable(self.model):
            setting |= {"seed": seed} if self._seeded else {}
        elif self._is_constant:
            setting = {"constants": {**(self._arguments.get("constants") or {}), **setting}}
        subject, way = (
            Subject(self.model, self._arguments | setting, engine, self._way["max_states"]),
            self._way,
        )
        own = callable(self.model) and self.model is not models.brusselator
        found, reason = subject.chosen(route := way["route"] or (AUTO if own else STATES))
        if not isinstance(found, Reactions):
            return found.replace(winding=self._section) if self._section else found
        result = answer(found, route, Request(way["time"], way["runs"], seed, self._section))
        if route == AUTO:
            note(engine.ranks, f"took the route {result.route}: {reason}")
        return result


class _SweepRecipe(Recipe):
    def __init__(
        self, builder: _Builder, quantities: dict[str, Any], seed: int, tolerance: float | None, method: str
    ) -> None:
        super().__init__(builder, None, seed, tolerance, method)
        self._quantities, self._of = quantities, partial(_Measurements, tolerance=tolerance, method=method)
        names = {"family": builder.name, "quantity": ", ".join(quantities), "parameter": builder.parameter}
        self.settings = replace(self.settings, **names)  # type: ignore[arg-type]
        # A file may be read otherwise by now, and a user's function may have changed.
        own = builder.model not in [getattr(models, name) for name in models.BUILT_IN]
        self.may_have_changed = own or any(map(callable, quantities.values()))

    def build(self, task: Task, engine: Engine) -> Any:
        found: Any = self.family(task.states, task.density, self.settings.seed_of(task), engine=engine)
        if not isinstance(found, Network | Answer):
            raise TypeError(f"the model must return a Network or Reactions, not {type(found).__name__}")
        return found

    def _measured(self, network: Any, notes: list[str]) -> dict[str, Any]:
        """A quantity that fails makes a failed sample, in which the others are kept."""
        if isinstance(found := network, Answer):
            measure: Callable[[str], float] = partial(_unlisted, found)
            network = found.cycle if found.route == WEAK_NOISE else found.simulation
        else:
            measure = (measurements := self._of(network)).__getitem__
        results, failures = {"states": float(getattr(found, "states", 0))}, []
        for name, function in self._quantities.items():
            try:
                value = function(network) if function and network is not None else measure(name)
            except TimeLimitError:
                raise
            except MarkovSyncError as error:
                failures.append(described(error))
                continue
            if not isinstance(value, numbers.Real):
                raise TypeError(f"the quantity {name} must be a real number, not {type(value).__name__}")
            results[name] = float(value) + 0.0
        if not failures and isinstance(network, Network):
            check_box(network, measurements.method)
        notes[:0] = dict.fromkeys(failures)
        total = sum(value for value in results.values() if math.isfinite(value))
        return {"status": "failed" if failures else "ok", "value": total, "results": json.dumps(results)}

    def _nothing(self) -> dict[str, Any]:
        return {"results": "{}"}


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, numbers.Number) and hasattr(value, "item") else name_of(value)


def _by_name(quantities: Any) -> dict[str, Any]:
    """With a user's function, or None."""
    if isinstance(quantities, Mapping):
        if not all(map(callable, quantities.values())):
            raise InputError("as a dictionary, quantities must map names to functions of the network")
        chosen = {str(name): function for name, function in quantities.items()}
    else:
        names = quantities.split(",") if isinstance(quantities, str) else quantities
        if not isinstance(names, Iterable):
            raise InputError("quantities must be names, or a dictionary of functions")
        chosen = dict.fromkeys(str(name).strip() for name in names)
        for name in chosen:
            if name not in QUANTITIES and not name.startswith(("mean_", "deviation_")):
                raise InputError(f"{name!r} is no quantity; there are {', '.join(QUANTITIES)}")
    if not chosen or any(name in RESERVED or "," in name for name in chosen):
        raise InputError(
            f"give at least one quantity, with no comma in its name, and none of {', '.join(RESERVED)}"
        )
    return chosen
