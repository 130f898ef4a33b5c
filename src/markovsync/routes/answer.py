"""A model's clock without a list of its states: by weak noise, checked where in doubt, or by simulation."""

import math
from dataclasses import dataclass, replace
from typing import Any

from .. import guards
from ..errors import InputError, SolverError
from ..progress import inform, note, without_notes
from ..reactions import Reactions, parts_of
from ..simulation import NoTurnsError, Simulation
from ..weak_noise import DOUBTFUL, LimitCycle, NoCycleError, cycle_and_doubt
from .choice import AUTO, SIMULATION, WEAK_NOISE
from .runs import CHECK, ROUTE, Request, agrees, shrinkage, shrunk, simulated

CONFIRMED, CONTRADICTED = "confirmed", "contradicted"


@dataclass(frozen=True)
class Answer:
    """Attributes:
    route: the one whose numbers stand.
    lack: why there is no cycle, or no simulation either.
    validity: of weak noise; None without a cycle, or without noise.
    shrinkage: the factor by which the simulation's volume is smaller than the model's.
    """

    model: Reactions
    route: str
    cycle: LimitCycle | None = None
    lack: str = ""
    simulation: Simulation | None = None
    validity: str | None = None
    shrinkage: float = 1.0

    def numbers(self) -> dict[str, Any]:
        """By their JSON keys, with None for what is not known."""
        cycle, runs = self.cycle, self.simulation
        source: Any = runs if self.route == SIMULATION else cycle
        keys = (
            "frequency",
            "diffusion",
            "eigenvalue",
            "frequency_error",
            "diffusion_error",
            "eigenvalue_error",
        )
        found = {key: getattr(source, key, None) for key in (*keys, "residual", "method")}
        frequency, diffusion, value = (found[key] for key in keys[:3])
        ratio = value.imag / value.real if value and value.real < 0 else None
        found |= {
            "period": 2 * math.pi / abs(frequency) if frequency else None,
            "peclet": frequency / diffusion if diffusion and diffusion > 0 else None,
            "ratio": ratio,
            "cycles": ratio and ratio / (2 * math.pi),
            "clock_eigenvalue": value,
            "validity": self.validity,
            "shrinkage": self.shrinkage if runs else None,
        }
        found |= {
            key: getattr(cycle, key, None) for key in ("kind", "multipliers", "diffusion_volume", "noise")
        }
        found |= {f"cycle_{key}": getattr(cycle, key, None) for key in ("period", *keys[:3])}
        return found | {
            f"simulated_{key}": getattr(runs, key, None) for key in (*keys, "runs", "time", "jumps")
        }


def answer(model: Reactions, route: str, request: Request, check: bool = True) -> Answer:
    """On "auto", a simulation stands where it contradicts weak noise, or finds more. Collective."""
    own, doubt = parts_of(model), ""
    ranks, found = own.engine.ranks, Answer(model, WEAK_NOISE)
    try:
        cycle, doubt = cycle_and_doubt(model)
        found = replace(found, cycle=cycle, validity=cycle.validity)
    except NoCycleError as error:
        found = replace(found, lack=str(error))
    except SolverError as error:
        if route == WEAK_NOISE or own.kinetics.noiseless:
            raise
        found, route = replace(found, lack=str(error)), SIMULATION
    if route == AUTO and (request.section or (found.cycle is None and not own.kinetics.noiseless)):
        inform(ranks, f"{found.lack or 'a section is given'}, so trying a simulation")
        try:
            return _by_simulation(found, request)
        except NoTurnsError:
            return replace(found, lack=f"{found.lack}, and short simulated runs gave no turns to count")
    if route == SIMULATION:
        return _by_simulation(found, request)
    if found.validity == DOUBTFUL and check:
        found = _checked(found, request)
    if found.validity == CONTRADICTED and route == AUTO and found.simulation:
        inform(ranks, "a short simulation contradicts weak noise, so taking the route of simulation")
        return _by_simulation(found, request)
    if found.validity == CONTRADICTED and found.simulation:
        note(
            ranks,
            "a short simulation contradicts weak noise at this volume; --route simulation is the one to take",
        )
    elif found.validity in (DOUBTFUL, CONTRADICTED):
        note(ranks, doubt)
    return found


def _by_simulation(found: Answer, request: Request) -> Answer:
    runs, cycle = simulated(found.model, found.cycle, request, ROUTE), found.cycle
    if request.section is not None:  # Its turns need not be the cycle's, so they say nothing of weak noise.
        found = replace(found, validity=None)
    elif cycle is not None:
        found = replace(found, validity=CONFIRMED if agrees(cycle, runs, 1.0) else CONTRADICTED)
    return replace(found, route=SIMULATION, simulation=runs)


def _checked(found: Answer, request: Request) -> Answer:
    """Where runs would take long, they get a smaller volume: what holds under more noise holds under less."""
    model, cycle, ranks = found.model, found.cycle, parts_of(found.model).engine.ranks
    assert cycle is not None and cycle.noise is not None
    factor = 1.0
    try:
        factor = shrinkage(model, cycle, request)
        if factor > 1 and factor * cycle.noise > guards.HOPELESS_NOISE:
            note(ranks, "the model has too many jumps in a period for a short simulation to check weak noise")
            return found
        inform(ranks, "checking weak noise by a short simulation")
        with without_notes():
            runs = simulated(shrunk(model, factor) if factor > 1 else model, cycle, request, CHECK)
    except InputError as error:
        note(ranks, f"the check of weak noise has failed: {error}")
        return (
            replace(found, validity=CONTRADICTED)
            if isinstance(error, NoTurnsError) and factor == 1
            else found
        )
    verdict = CONFIRMED if agrees(cycle, runs, factor) else CONTRADICTED if factor == 1 else DOUBTFUL
    return replace(found, simulation=runs, validity=verdict, shrinkage=factor)
