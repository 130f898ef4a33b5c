"""Which mode is the chain's clock: the most coherent one that it shows, or else that one's fundamental."""

from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np

from .. import guards
from ..errors import InputError, PrecisionError
from ..network import Network, internals
from ..parallel import one_blas_thread
from ..progress import note, without_notes
from ..solve import Policy
from ..spectrum import CoherentMode, shown_mode, slower_modes
from ..steady import in_detailed_balance
from .drift import Drift
from .section import section_from_mode

# Both live as long as their modes do.
_drifts: WeakKeyDictionary[CoherentMode, dict[str, Drift]] = WeakKeyDictionary()
_noted_overtones: WeakKeyDictionary[CoherentMode, complex] = WeakKeyDictionary()


@one_blas_thread()
def clock_mode(
    network: Network, *, max_decay: float | None = None, method: str = "auto"
) -> CoherentMode | None:
    """The mode that the stationary chain shows as its clock, or None if there is none. Collective.

    It is the most coherent mode whose `presence` is at least 0.01; or, if that is an overtone, its
    fundamental. With `max_decay`, only modes with Re λ ≥ −max_decay count. Unlike `most_coherent_mode`, this
    does not prove that no mode has a larger ratio.

    >>> round(ms.clock_mode(ms.models.ring(6)).ratio, 6)  # cot(π/6)
    1.732051
    """
    shown = shown_mode(network, max_decay=max_decay, method=method)
    return shown and _fundamental(shown, method)


@one_blas_thread()
def clock_of(best: CoherentMode, known: CoherentMode | None, *, method: str = "auto") -> CoherentMode | None:
    """The clock, once `best` is known to be the most coherent mode: `known` itself if it stands. Collective.

    A note says why the clock is not `best`, unless `clock_mode` has said so.
    """
    if not best.ratio or (known and best.ratio <= known.ratio * (1 + guards.RATIO_MARGIN)):
        return known
    if known and _same(_noted_overtones.get(known, 0j), best.eigenvalue):
        return known
    if best.presence < guards.LEAST_PRESENCE:
        _note_hardly_shown(best, known)
        return known
    clock = _fundamental(best, method)
    return known if known and _same(known.eigenvalue, clock.eigenvalue) else clock


def required_clock(network: Network, method: str, max_decay: float | None = None) -> CoherentMode:
    """For a job that cannot go on without one. Collective."""
    if clock := clock_mode(network, max_decay=max_decay, method=method):
        return clock
    if in_detailed_balance(internals(network).generator):
        raise InputError(
            "nothing oscillates, since no cycle is driven (detailed balance), so the chain has no clock to "
            "define a section or a phase; to count turns, give each transition a winding"
        )
    scope = "" if max_decay is None else f" with Re λ ≥ −{max_decay:g}"
    raise InputError(
        f"the chain has no clock: nothing oscillates{scope}, or only modes that it hardly shows (of presence "
        f"below {guards.LEAST_PRESENCE:g}). Give each transition a winding; or, for the most coherent mode "
        "all the same, use section_from_mode(most_coherent_mode(network)) in Python"
    )


def drift_of(mode: CoherentMode, method: str) -> Drift:
    """That of the mode's section, computed once and without notes: it may be passed over. Collective."""
    known = _drifts.setdefault(mode, {})
    if method not in known:
        with without_notes():
            known[method] = Drift(Policy.of(mode.network, method), section_from_mode(mode))
    return known[method]


def note_if_contradicted(mode: CoherentMode, frequency: float) -> None:
    """A mode that lives on a part of the network has phases elsewhere too, and those decide its section."""
    omega, factor = -mode.eigenvalue.imag, guards.CONTRADICTED_FREQUENCY
    if not omega / factor < frequency < omega * factor:
        note(
            internals(mode.network).ranks,
            f"the section turns at the frequency {frequency:.3g}, but its mode at {omega:.3g}, so it does "
            "not count that mode's cycles. The frequency, diffusion and responses are those of the section; "
            "give windings if you know what a turn is",
        )


def _fundamental(mode: CoherentMode, method: str) -> CoherentMode:
    """The slowest mode whose section counts the same turns as this one's. A note tells of another."""
    with suppress(PrecisionError):  # Without the variances, nothing speaks against the mode.
        fast = drift_of(mode, method)
        if fast.current >= guards.OVERTONE_SUSPECTED * mode.ratio * np.pi * fast.variance_rate:
            return mode
        for slower in slower_modes(mode, method=method):
            if _counts_the_same_turns(fast, slow := drift_of(slower, method)):
                _note_overtone(mode, slower, fast.current / slow.current)
                return slower
    return mode


def _counts_the_same_turns(fast: Drift, slow: Drift) -> bool:
    """Whether N − k N′ hardly spreads, with k = Ω/Ω′. Its variance grows at the rate Σ w p (d − k d′)²."""
    if not fast.current > guards.OVERTONE_TURNS * slow.current > 0:
        return False
    left_over = fast.step - fast.current / slow.current * slow.step
    spread = fast.ranks.sum(fast.generator.rate * fast.occupied @ left_over**2)
    return bool(spread < guards.SAME_TURNS * fast.variance_rate)


def _same(first: complex, second: complex) -> bool:
    return abs(first - second) <= guards.EIGENVALUE_NOTED * abs(second)


def _described(mode: CoherentMode) -> str:
    return f"λ = {mode.eigenvalue:.4g}, of ratio {mode.ratio:.4g}"


def _note_overtone(overtone: CoherentMode, clock: CoherentMode, turns: float) -> None:
    _noted_overtones[clock] = overtone.eigenvalue
    note(
        internals(clock.network).ranks,
        f"the mode {_described(overtone)}, is an overtone: its phase turns {turns:.2g} times in each cycle. "
        f"The clock is its fundamental, {_described(clock)}",
    )


def _note_hardly_shown(best: CoherentMode, clock: CoherentMode | None) -> None:
    outcome = f"The clock is {_described(clock)}" if clock else "It shows no other, so it has no clock"
    note(
        internals(best.network).ranks,
        f"the chain hardly shows the most coherent mode, {_described(best)}: its presence is "
        f"{best.presence:.1g}, as for one short cycle or the edge of a box. {outcome}",
    )
