"""The stages of `analyze`: what each computes, and the table of what each needs."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import guards
from ..arrays import Array
from ..dynamics import WINDING, FirstPassage, PowerSpectrum
from ..errors import ConvergenceError, PrecisionError, SolverError, TimeLimitError
from ..network import numbers_of
from ..plots.eigenvalues import slowest_rate
from ..plots.resolution import resolved_response
from ..progress import inform, note, past_time_limit, time_limit
from ..response import Optimum, Response, clock_mode, clock_of
from ..spectrum import CoherentMode, Gradient, Modes, modes_near, most_coherent_mode
from ..steady import Stationary
from . import extras, response, stationary
from .analysis import Analysis, Basis, Outcome
from .job import Results, attributes
from .table import OWN_DRIVE

SKIP_MODES = "--no-modes skips them"
_MANY = 20_000  # states
_MODES_SHARE, _MODES_SECONDS = 0.6, (4, 12)  # of the time so far; and all of it, between these
_RESUMED_SECONDS = 1e-4  # for each state
_TINY = 11  # states, up to which the default count of modes is the whole spectrum
_CURVE = np.linspace(0.02, 2, 100)
_SAME = 1e-8  # the relative change of an eigenvalue or frequency that another run's rounding explains


@dataclass(frozen=True)
class Stage:
    """Attributes:
    name: as `unfinished` gives it.
    step: its key under `steps` in the JSON.
    stem, kind: of the checkpoint in which it is stored, and of its result.
    shown: the keys in its line of progress.
    needs: the stages without which it cannot be done.
    basis: what it takes from other stages. When that changes, it is done again.
    wanted: whether this job and this network call for it.
    lack: what its line of progress says if it has found nothing.
    """

    name: str
    compute: Callable[[Analysis], Outcome]
    step: str | None
    stem: str
    kind: type | None
    shown: tuple[str, ...]
    needs: Callable[[Analysis], tuple[str, ...]] = lambda a: ()
    basis: Callable[[Analysis], Basis] = lambda a: ()
    wanted: Callable[[Analysis], bool] = lambda a: True
    lack: str = ""

    @property
    def checkpoint(self) -> str:
        return f"{self.stem}.checkpoint"


def stands(old: Basis, new: Basis) -> bool:
    """Whether a result on the `old` basis is good on the `new` one. An empty one asks nothing of it."""
    return not new or (len(old) == len(new) and np.allclose(old, new, rtol=_SAME, atol=0))


def _stationary(a: Analysis) -> Outcome:
    if a.has_windings:  # The diffusion then shares its solver with the stationary state.
        with suppress(ConvergenceError):
            a.oscillator()
    state = stationary.solved(a.job, a.network)
    return Outcome(stationary.state_numbers(a.job, state), state)


def _clock(a: Analysis) -> Outcome:
    """First from a search of its own; and once more when the proof has given the most coherent mode."""
    clock = known = a.clock if "clock" in a.done else _first_clock(a)
    if known and "proof" in a.inherited and known.ratio > a.result("proof").ratio * (1 + guards.RATIO_MARGIN):
        note(a.job.ranks, "the clock is more coherent than the stored most coherent mode, so that is dropped")
        a.inherited.remove("proof")
        del a.done["proof"]
    if _proved(a) and (best := a.most_coherent) is not None:
        clock = clock_of(best, known, method=a.method)
    if "clock" in a.done:
        if clock is known:
            return a.done["clock"]
        inform(a.job.ranks, "the proof has found a better clock, so what depends on it is done again")
    if clock is None:
        return Outcome({})
    numbers = {"clock_eigenvalue": clock.eigenvalue, "cycles": clock.cycles, "presence": None}
    try:
        numbers["presence"] = clock.presence
    except SolverError as error:
        note(a.job.ranks, f"the clock's presence is not known: {error}")
    return Outcome(numbers | attributes(clock, "residual", "method"), clock)


def _first_clock(a: Analysis) -> CoherentMode | None:
    best = a.most_coherent if _proved(a) else None
    if best and "clock" in a.failed and (not best.ratio or best.presence >= guards.LEAST_PRESENCE):
        return None  # The proof's mode settles what the search could not.
    found = clock_mode(a.network, max_decay=a.arguments.max_decay, method=a.method)
    # A stored protocol may rest on that very vector.
    return best if found and best and stands((best.eigenvalue,), (found.eigenvalue,)) else found


def _frequency(a: Analysis) -> Outcome:
    """The dissipation is here because a section says which transitions are each other's reverse."""
    if not a.may_turn:
        note(a.job.ranks, "without a clock or windings there is no section, so no frequency or protocol")
        return Outcome(stationary.clock_numbers(a.job, a.network, None))
    clock, gradient = a.oscillator(), None
    with suppress(PrecisionError):  # Deep wells leave only the frequency, as a note has said.
        gradient = clock.frequency_gradient()
    return Outcome(stationary.clock_numbers(a.job, a.network, clock) | {"period": clock.period}, gradient)


def _protocol(a: Analysis) -> Outcome:
    if a.arguments.omega is None and "clock" not in a.done:
        note(a.job.ranks, "the clock's mode is not known, so the drive has the mean frequency")
    asked = attributes(a.arguments, "minimize", "linewidth", "cost", "depth", "knobs")
    best = a.oscillator().optimize(a.omega, a.arguments.objective, **asked)
    return Outcome(protocol_numbers(best), best)


def protocol_numbers(best: Optimum) -> Results:
    """The key `upper_bound` is the ratio's."""
    return {"protocol_bound" if key == "upper_bound" else key: v for key, v in numbers_of(best).items()}


def _drive(a: Analysis) -> Array:
    return a.result("protocol").protocol if a.network.drive is None else a.network.drive


def _response(a: Analysis) -> Outcome:
    clock, arguments, own = a.oscillator(), a.arguments, a.network.drive is not None
    if own and "protocol" in a.done:
        note(
            a.job.ranks,
            f"`value` is the {arguments.objective} that the best protocol reaches "
            f"{'within the depth' if arguments.depth else 'at unit cost'}, whereas "
            "`slope` and the shifts belong to the network's own drive, at its own cost",
        )
    shifts = response.shifts(clock.response(_drive(a), a.omega, linewidth=arguments.linewidth))
    return Outcome(shifts | {"drive": OWN_DRIVE if own else "the best protocol"})


def _response_curve(a: Analysis) -> Outcome:
    clock, linewidth = a.oscillator(), a.arguments.linewidth
    # A clock that stands still has a response all the same, on the scale of its relaxation.
    slowest, eigenvalues = slowest_rate(a.network, a.clock, clock.diffusion)
    resonance = -a.clock.eigenvalue.imag if a.clock else slowest or 1.0
    reach = a.omega if abs(a.omega) > 1e-9 * slowest else resonance
    respond = partial(clock.response, _drive(a), linewidth=linewidth)
    return Outcome({}, resolved_response(respond, reach * _CURVE, eigenvalues, linewidth))


def _proof(a: Analysis) -> Outcome:
    if a.network.states > _MANY:
        inform(a.job.ranks, "the proof of the largest ratio may take long; --quick leaves it out")
    best = most_coherent_mode(a.network, max_decay=a.arguments.max_decay, method=a.method)
    return Outcome(numbers_of(best), best)


def _modes(a: Analysis) -> Outcome:
    """Unless the user has named a count, they get a share of the job's time, and may come short."""
    count, ranks = a.arguments.count, a.job.ranks
    spent = time.monotonic() - a.started
    seconds = max(_MODES_SHARE * spent, float(np.clip(spent, *_MODES_SECONDS)))
    if a.arguments.resume:  # Earlier runs have taken most of the time.
        seconds += a.network.states * _RESUMED_SECONDS / ranks.size
    try:
        with time_limit(seconds if count is None and a.network.states > _MANY else None):
            modes = _modes_near(a)
    except ConvergenceError as error:
        late = isinstance(error, TimeLimitError)
        if count is not None or ranks.any(past_time_limit()) or not (late or error.partial):
            error.partial = None
            raise
        modes, cause = (
            error.partial,
            f"it had taken its {seconds:.0f} s, a limit that --count lifts" if late else str(error),
        )
        note(ranks, _ended_early(modes, cause))
    return Outcome(numbers_of(modes) if modes else {}, modes)


def _ended_early(modes: Modes | None, cause: str) -> str:
    if modes and modes.are_nearest:
        return f"the modes have no left vectors, since {cause}"
    given = (
        f"Those given ({len(modes.eigenvalues)}) need not be the nearest" if modes else "None has converged"
    )
    return f"the search for modes has ended early, since {cause}. {given}"


def _modes_near(a: Analysis) -> Modes:
    near = partial(modes_near, a.network, _modes_omega(a), a.arguments.count, method=a.method)
    if a.job.folder is not None:
        try:
            return near()
        except SolverError as error:
            note(a.job.ranks, f"trying again without left vectors: {error}")
    return near(left=False)


def _modes_omega(a: Analysis) -> float:
    best = a.most_coherent
    return a.omega if a.may_turn or a.arguments.omega is not None or not best else abs(best.eigenvalue.imag)


def may_want_modes(a: Analysis) -> bool:
    return a.network.states > 1 and not (a.arguments.no_modes or a.arguments.quick)


def wants_modes(a: Analysis, ratio: float | None) -> bool:
    """Where nothing oscillates they are worth no search; but a tiny network's need none."""
    aimless = ratio == 0 or ("proof" in a.failed and not a.may_turn and a.arguments.omega is None)
    return may_want_modes(a) and (not aimless or a.network.states <= _TINY or a.arguments.count is not None)


def _proved(a: Analysis) -> Basis:
    """A proof that gave up may have found a mode all the same. After the time limit, that comes too late."""
    best = a.most_coherent
    gave_up = "proof" in a.failed and issubclass(a.failed["proof"].kind, SolverError)
    return (best.eigenvalue,) if best and ("proof" in a.done or (gave_up and best.ratio)) else ()


def _section(a: Analysis) -> Basis:
    return (a.section_mode.eigenvalue if a.section_mode else 0,)


def _driving(a: Analysis) -> Basis:
    return (*_section(a), a.omega)


def _for_a_response(a: Analysis) -> tuple[str, ...]:
    return ("frequency", "protocol") if a.network.drive is None else ("frequency",)


def _for_modes(a: Analysis) -> tuple[str, ...]:
    if a.arguments.omega is not None:
        return ()
    return ("frequency",) if a.has_windings and a.clock is None else ("clock",)


STAGES = (
    Stage("stationary", _stationary, "stationary", "stationary", Stationary, ("largest_probability",)),
    Stage(
        "clock",
        _clock,
        "clock",
        "clock",
        CoherentMode,
        ("clock_eigenvalue", "cycles"),
        basis=_proved,
        lack="none was found",
    ),
    Stage(
        "frequency",
        _frequency,
        "stationary",
        "frequency",
        Gradient,
        ("period", "frequency", "peclet"),
        needs=lambda a: ("stationary",) if a.has_windings else ("stationary", "clock"),
        basis=_section,
        lack="there are no turns to count",
    ),
    Stage(
        "protocol",
        _protocol,
        "optimize",
        "optimize",
        Optimum,
        ("omega", "objective", "value"),
        needs=lambda a: ("frequency",),
        basis=_driving,
        wanted=lambda a: a.may_turn,
    ),
    Stage(
        "response",
        _response,
        "response",
        "shifts",
        None,
        ("frequency_shift", "slope"),
        needs=_for_a_response,
        basis=_driving,
        wanted=lambda a: a.may_turn,
    ),
    Stage(
        "response_curve",
        _response_curve,
        None,
        "response",
        Response,
        (),
        needs=_for_a_response,
        basis=_driving,
        wanted=lambda a: a.may_turn and a.job.folder is not None,
    ),
    Stage(
        "power_spectrum",
        extras.spectrum,
        "power_spectrum",
        "power_spectrum",
        PowerSpectrum,
        ("peak_omega",),
        needs=lambda a: ("frequency",) if a.arguments.observable == WINDING else ("stationary",),
        basis=lambda a: (a.clock.eigenvalue if a.clock else 0, a.omega),
        wanted=lambda a: a.arguments.observable is not None,
    ),
    Stage(
        "first_passage",
        extras.passage,
        "first_passage",
        "first_passage",
        FirstPassage,
        ("passage_mean", "longest_passage"),
        wanted=lambda a: a.arguments.targets is not None,
    ),
    Stage(
        "proof",
        _proof,
        "coherence",
        "coherence",
        CoherentMode,
        ("ratio", "is_global"),
        wanted=lambda a: not a.arguments.quick,
    ),
    Stage(
        "modes",
        _modes,
        "modes",
        "modes",
        Modes,
        (),
        needs=_for_modes,
        basis=lambda a: (_modes_omega(a),),
        wanted=lambda a: wants_modes(a, a.number("proof", "ratio")),
        lack="none has converged",
    ),
)
