"""`analyze` on the routes that list no states: the clock, the knobs, the best protocol and its response."""

from dataclasses import dataclass

import numpy as np

from ..dynamics import PowerSpectrum
from ..errors import InputError
from ..network import numbers_of, tables_of
from ..progress import note, without_notes
from ..reactions import Reactions
from ..response import Driven, Optimum, Response
from ..routes import WEAK_NOISE, Answer, Request, answer
from ..weak_noise import LimitCycle, locking_range
from . import response
from .job import Job, Results, attributes
from .optimize import best_protocol
from .schedule import ALWAYS
from .stages import protocol_numbers

_CURVE = np.linspace(-1, 1, 161)
_SHOWN_RANGE = 0.05  # of Ω: the locking range at which the report shows the best protocol, at most


@dataclass
class Findings:
    """`locking` holds the frequency under the best protocol, across its tongue."""

    answer: Answer
    results: Results
    best: Optimum | None = None
    curve: Response | None = None
    locking: Driven | None = None
    spectrum: PowerSpectrum | None = None


def findings(job: Job, model: Reactions, reason: str) -> Findings:
    """Collective."""
    arguments = job.arguments
    if arguments.observable not in (None, *model.species):
        raise InputError(
            f"on this route, the observable must be one of the species {', '.join(model.species)}"
        )
    if isinstance(arguments.knobs, list) and (
        unknown := [k for k in arguments.knobs if k not in model.knobs]
    ):
        raise InputError(f"the model has no knob {unknown[0]!r}; its knobs are {', '.join(model.knobs)}")
    request = Request(arguments.time, arguments.runs, arguments.seed, arguments.section)
    own = answer(model, arguments.route, request, check=not arguments.quick)
    route = {"route": own.route, "route_reason": reason, "volume": model.volume}
    found = Findings(
        own, dict.fromkeys(ALWAYS) | route | own.numbers() | {"is_global": False, "unfinished": []}
    )
    results, cycle = found.results, own.cycle
    results |= {"ranking": ranking(cycle), "partial": False}
    if own.simulation is not None:
        results |= {"seed": arguments.seed} | (
            {"means": own.simulation.means} if own.route != WEAK_NOISE else {}
        )
    if cycle is not None and results["ranking"]:
        _drive(job, found, cycle)
    if arguments.observable is not None or (cycle is not None and cycle.kind == "focus" and cycle.validity):
        _spectrum(job, found)
    steps = {"limit_cycle": cycle, "simulation": own.simulation, "optimize": found.best}
    results["steps"] = {name: attributes(step, "residual", "method") for name, step in steps.items() if step}
    return found


def ranking(cycle: LimitCycle | None) -> list[Results]:
    """The knobs, by how well they entrain."""
    table = {
        key: column.tolist() for key, column in (tables_of(cycle).get("knobs", {}) if cycle else {}).items()
    }
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def _drive(job: Job, found: Findings, cycle: LimitCycle) -> None:
    arguments, results, trusted = job.arguments, found.results, found.answer.route == WEAK_NOISE
    omega = cycle.frequency if arguments.omega is None else arguments.omega
    found.best = best = best_protocol(job, cycle, omega, trusted)
    numbers = {
        key: value for key, value in protocol_numbers(best).items() if key not in ("residual", "method")
    }
    results |= numbers | {"locking_range": (reach := locking_range(cycle, best))}
    if not trusted:
        note(
            job.ranks, "the phase response and the protocol are those of the rate equations, and only a guide"
        )
        return
    centre = np.copysign(max(round(abs(omega) / cycle.frequency), 1) * cycle.frequency, omega)
    width = centre**2 / cycle.frequency**2 * (cycle.diffusion or 0) + arguments.linewidth
    with without_notes():  # The protocol has had those of its own frequency.
        if cycle.diffusion:
            shifts = response.shifts(cycle.response(best.protocol, omega, linewidth=arguments.linewidth))
            results |= {key: value for key, value in shifts.items() if key not in ("residual", "method")}
            results["drive"] = "the best protocol"
            points = centre + min(8 * width, cycle.frequency / 2) * _CURVE
            found.curve = cycle.response(best.protocol, points, linewidth=arguments.linewidth)
        if reach and job.folder is not None:
            amplitude = min(1 if best.depth else best.max_amplitude, _SHOWN_RANGE * cycle.frequency / reach)
            points = centre + min(3 * (reach * amplitude + width), cycle.frequency / 2.1) * _CURVE[::2]
            found.locking = cycle.driven(best.protocol, omega=points, amplitude=amplitude)


def _spectrum(job: Job, found: Findings) -> None:
    """A simulation's is in its own table."""
    own, name = found.answer, job.arguments.observable
    if own.route == WEAK_NOISE and own.cycle is not None:
        value = own.cycle.eigenvalue or -1j * own.cycle.frequency
        points = np.union1d(-1.5 * value.imag * (1 + _CURVE), -value.imag + 8 * value.real * _CURVE)
        points = points[(points >= 0) & (points <= -3 * value.imag)]
        spectra = {
            each: own.cycle.power_spectrum(each, points) for each in ([name] if name else own.cycle.counts)
        }
        # Without a name, it is the species whose peak stands out most.
        name = max(
            spectra, key=lambda each: spectra[each].values.max() / (spectra[each].values.mean() or np.inf)
        )
        found.spectrum = spectra[name]
        values = numbers_of(found.spectrum)["values"]
    elif (runs := own.simulation) is not None and runs.spectrum and runs.omega is not None and name:
        points, values = runs.omega, runs.spectrum[name]
        if runs.eigenvalue and -runs.eigenvalue.real < 2 * (points[1] - points[0]):
            note(job.ranks, "runs of this length flatten the spectrum's peak; a longer --time resolves it")
    else:
        return
    found.results |= {
        "observable": name,
        "peak_omega": float(points[values.argmax()]),
        "peak_power": float(values.max()),
    }
