"""Which mode is the chain's clock: the most coherent one that it shows, or else that one's fundamental."""

from weakref import WeakKeyDictionary

import numpy as np

from .. import guards
from ..errors import InputError, SolverError
from ..network import Network, internals
from ..parallel import one_blas_thread
from ..progress import note, without_notes
from ..solve import Policy
from ..spectrum import CoherentMode, observable, pair_of, shown_mode, slower_modes
from ..steady import in_detailed_balance, stationary
from .drift import Drift
from .section import section_from_mode

# Both live as long as their modes do.
_drifts: WeakKeyDictionary[CoherentMode, dict[str, Drift]] = WeakKeyDictionary()
_noted_overtones: WeakKeyDictionary[CoherentMode, complex] = WeakKeyDictionary()


@one_blas_thread()
def clock_mode(
    network: Network, *, max_decay: float | None = None, method: str = "auto"
) -> CoherentMode | None:
    """The mode that the stationary chain shows as its clock, or None if none is found. Collective.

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
    # The search for the clock may have settled this without converging a left vector.
    unseen = internals(best.network).generator.remember(("unseen", best.eigenvalue), lambda: False)
    if unseen or best.presence < guards.LEAST_PRESENCE:
        presence = f"below {guards.LEAST_PRESENCE:g}" if unseen else f"{best.presence:.2g}"
        _note_hardly_shown(best, presence, known)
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
        f"the chain has no clock that the search finds: nothing oscillates{scope}, or only modes that it "
        f"hardly shows (of presence below {guards.LEAST_PRESENCE:g}). Give each transition a winding; or, "
        "for the most coherent mode all the same, use section_from_mode(most_coherent_mode(network)) in "
        "Python"
    )


def drift_of(mode: CoherentMode, method: str) -> Drift:
    """That of the mode's section, computed once and without notes: it may be passed over. Collective."""
    known = _drifts.setdefault(mode, {})
    if method not in known:
        with without_notes():
            known[method] = Drift(Policy.of(mode.network, method), section_from_mode(mode))
    return known[method]


def note_if_contradicted(mode: CoherentMode, frequency: float) -> None:
    """A section counts turns wherever the chain is, also where the mode is too faint to matter."""
    omega, factor = -mode.eigenvalue.imag, guards.CONTRADICTED_FREQUENCY
    if not omega / factor < frequency < omega * factor:
        note(
            internals(mode.network).ranks,
            f"the section turns at the frequency {frequency:.3g}, but its mode at {omega:.3g}, so the chain "
            "does not follow that mode steadily. The period, diffusion and responses are those of the "
            "section; give windings if you know what a turn is",
        )


def _fundamental(mode: CoherentMode, method: str) -> CoherentMode:
    """The longest-lived mode of which this one is an overtone, with a note; or else itself."""
    if mode.presence >= guards.OVERTONE_PRESENCE:
        return mode
    try:
        fast = drift_of(mode, method)
        # No section is much more precise than the largest ratio, so this one may leave no room for a gain.
        if guards.FUNDAMENTAL_GAIN * _peclet(fast) > mode.ratio and not _is_smooth(mode, method):
            return mode
        # By decay: beside a slow, unrelated rotation, a side band of the fundamental has a smaller modulus.
        for slower in slower_modes(mode, method=method):
            if _is_power(mode, slower):
                _note_overtone(mode, slower, abs(mode.eigenvalue / slower.eigenvalue))
                return slower
            if _is_overtone(mode, slower, method):
                _note_overtone(mode, slower, fast.current / drift_of(slower, method).current)
                return slower
    except SolverError as error:
        note(internals(mode.network).ranks, f"the clock's mode may be an overtone, unchecked since {error}")
    return mode


def _is_power(mode: CoherentMode, slower: CoherentMode) -> bool:
    """Around a linear focus, each power of a mode is another of the same ratio, which shows far less."""
    quotient = mode.eigenvalue / slower.eigenvalue
    whole = abs(quotient / max(round(quotient.real), 2) - 1) < guards.WHOLE_MULTIPLE
    return whole and slower.presence > guards.FUNDAMENTAL_GAIN * mode.presence


def _is_overtone(mode: CoherentMode, slower: CoherentMode, method: str) -> bool:
    """Whether the slower mode counts the same cycles in fewer turns, and counts them better.

    If each of its turns is k of the other's, the counts have the correlation 1, and its Péclet number is k
    times larger. Where the bursts between waits vary in length, both fall, and its presence has to decide.
    That needs smooth phases: across shortcuts, related modes differ as much by chance.
    """
    fast, slow = drift_of(mode, method), drift_of(slower, method)
    ceiling = guards.CONTRADICTED_FREQUENCY * -slower.eigenvalue.imag / (2 * np.pi)
    if not 0 < slow.current < min(fast.current / guards.OVERTONE_TURNS, ceiling):
        return False
    correlation, gain = _correlation(fast, slow), _peclet(slow) / _peclet(fast)
    if correlation < guards.SAME_CYCLES or gain <= 1 or slower.presence <= mode.presence:
        return False
    if correlation * gain > guards.FUNDAMENTAL_GAIN:
        return True
    clearer = slower.presence > guards.FUNDAMENTAL_GAIN * mode.presence
    return clearer and _is_smooth(mode, method) and _is_smooth(slower, method)


def _peclet(drift: Drift) -> float:
    return drift.current / (np.pi * drift.variance_rate) if drift.variance_rate else 0.0


def _correlation(first: Drift, second: Drift) -> float:
    """Of two counts of turns over long times. Their covariance grows at the rate Σ w p[source] d d′."""
    covariance = first.ranks.sum((first.generator.rate * first.occupied) @ (first.step * second.step))
    return float(covariance / np.sqrt(first.variance_rate) / np.sqrt(second.variance_rate))


def _is_smooth(mode: CoherentMode, method: str) -> bool:
    """Whether little of the noise that damps it, Σ w p |Δv|², comes from steps of over a quarter turn."""
    own = internals(mode.network)
    left = observable(Policy.of(mode.network, method), pair_of(mode))
    source, target = own.at_ends(own.generator.export(left))
    noise = stationary(mode.network, method=method).flux * abs(target - source) ** 2
    leaps = (target * source.conj()).real < 0
    return bool(own.ranks.total(noise[leaps]) < guards.SMOOTH_PHASE * own.ranks.total(noise))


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


def _note_hardly_shown(best: CoherentMode, presence: str, clock: CoherentMode | None) -> None:
    outcome = f"The clock is {_described(clock)}" if clock else "The search has found no clock"
    note(
        internals(best.network).ranks,
        f"the chain hardly shows the most coherent mode, {_described(best)}: its presence is "
        f"{presence}, as for one short cycle, the edge of a box or a high overtone. {outcome}",
    )
