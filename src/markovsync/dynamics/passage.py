"""The time until a chain first enters a set of targets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import guards
from ..arrays import Array, one_of, plain
from ..errors import InputError, PrecisionError
from ..network import (
    STATES,
    Columns,
    Network,
    Result,
    internals,
    note_if_at_edge,
    note_if_noisier,
    require_network,
    start_set,
    start_vector,
    state_set,
)
from ..network.start import note_if_between_centres
from ..parallel import one_blas_thread
from ..progress import note
from ..solve import METHODS, Policy
from .absorption import Absorption, Exit
from .arguments import checked_times
from .corrections import each_probability
from .evolution import follow


@dataclass(frozen=True, eq=False)
class FirstPassage(Result):
    """The time to reach the targets. It is 0 from a target, and infinite where the chain may never arrive.

    Attributes:
        mean, variance: from each local state; `longest_mean` is the largest mean of all.
        start_mean, start_variance: from the start; None without one.
        probability, density: at each of the `times`, the chance of having arrived from the start, and its
            derivative; None without times.
        residual: the largest of any state's equation, relative to the terms in it.
        error: the largest relative one of a mean or a variance, estimated from above, plus the absolute one
            of a `probability`.
    """

    mean: Array = field(repr=False)
    variance: Array = field(repr=False)
    start_mean: float | None
    start_variance: float | None
    times: Any
    probability: Any
    density: Any
    residual: float
    error: float
    method: str
    network: Network = field(repr=False)
    longest_mean: float = 0.0

    def _tables(self) -> dict[str, Columns]:
        tables = {STATES: {"mean": self.mean, "variance": self.variance}}
        columns = {"time": self.times, "probability": self.probability, "density": self.density}
        return (
            tables if self.times is None else tables | {"times": {k: np.ravel(v) for k, v in columns.items()}}
        )


@one_blas_thread()
def first_passage(
    network: Network,
    targets: Any,
    *,
    start: Any = None,
    times: ArrayLike | None = None,
    variance: bool = True,
    method: str = "auto",
) -> FirstPassage:
    """The mean and variance of the time to the targets from every state, and its distribution. Collective.

    Args:
        targets: a label, a list of labels, a mask, an observable's name, or conditions as in "X>=20".
        start: as for `evolve`, and by default the network's own; or a set, given as the targets are, whose
            states are weighted by the stationary state. `times` need one.
        variance: False saves its solve, and leaves it NaN.

    >>> ms.first_passage(ms.models.ring(4), 3).mean  # each step takes 1/4
    array([0.75, 0.5 , 0.25, 0.  ])
    """
    require_network(network)
    own, method = internals(network), one_of("method", method, METHODS)
    ranks, goal = own.ranks, state_set(network, targets, "targets")
    note_if_between_centres(network, targets)
    checked = None if times is None else checked_times(network, times)
    has_start = start is not None or checked is not None or own.annotations.start is not None
    initial, weighing = _initial(network, start, method) if has_start else (None, 0.0)
    if not ranks.any((~goal).any()):
        raise InputError("every state is a target, so there is no passage")
    inside, arrives = own.at_ends(goal)
    if not ranks.any((network.rate > 0)[arrives & ~inside].any()):
        raise InputError("the targets are unreachable: no transition leads into them")
    exit = Exit(network, ~goal, method)
    never, doubtful = exit.trapped()
    if initial is not None and not ranks.any(initial[~never].any()):
        raise InputError("the targets are unreachable from the start")
    mean, spread, solved = *np.where(doubtful, np.inf, np.zeros((2, 1))), (0.0, 0.0, "")
    certain = ranks.any((~goal & ~doubtful).any())
    if count := ranks.total(doubtful):
        message = f"from {count} of the {network.states} states, the targets may never be reached"
        advice = "`committor` gives the chance of arriving, and --times its growth in time"
        if not certain and checked is None:
            raise InputError(f"{message}: they are unreachable from another closed class. {advice}")
        note(ranks, f"{message}, so the mean time from there is infinite. {advice}")
        exit = Exit(network, ~goal & ~doubtful, method) if certain else exit
    if certain:
        try:
            mean, spread, solved = _moments(network, exit, mean, variance, initial, strict=True)
        except PrecisionError:
            # Targets beyond a barrier make the hub a well of its own, unless it leads back to every state.
            exit = Exit(network, exit.kept, method, np.ones(len(goal)))
            mean, spread, solved = _moments(network, exit, mean, variance, initial, strict=False)
    residual, error, name = solved
    from_start: tuple[float | None, float | None] = (None, None)
    probability = density = None
    if initial is not None:
        from_start = _from_start(network, initial, mean, spread)
        if checked is not None:
            probability, density, drift, stepped = _distribution(network, goal, initial, checked, method)
            error, name = error + drift, "; ".join(filter(None, (name, stepped)))
    timed = (None if checked is None else plain(checked), probability, density)
    return FirstPassage(
        mean,
        spread,
        *from_start,
        *timed,
        residual,
        float(error + weighing),
        name,
        network,
        ranks.largest(mean),
    )


def _initial(network: Network, start: Any, method: str) -> tuple[Array, float]:
    """The start's probabilities, and their relative error."""
    if (members := start_set(network, start)) is None:
        return start_vector(network, start), 0.0
    ranks = internals(network).ranks
    if (count := ranks.total(members)) == 1:
        return 1.0 * members, 0.0
    policy = Policy.of(network, method, one_class=False)
    lack = "the chain has several closed classes, and so no unique one"
    if not policy.generator.several_classes:
        p, error = each_probability(policy, "the weights of the start")
        weights, lack = (
            policy.generator.export(p) * members,
            f"that gives these {count} states no probability",
        )
        if (total := ranks.total(weights)) > guards.UNDERFLOW:
            if isinstance(start, str | Mapping):
                note(ranks, f"the start {start!r} holds {count} states, which the stationary state weights")
            return weights / total, 2 * error
    raise InputError(
        f"a set as the start is weighted by the stationary state, but {lack}. Start from one state, or in "
        "Python give a probability for each"
    )


def _moments(
    network: Network, exit: Exit, elsewhere: Array, both: bool, start: Array | None, strict: bool
) -> tuple[Array, Array, tuple[float, float, str]]:
    generator = exit.generator
    with Absorption(exit, "the passage time", strict) as absorption:
        mean = absorption.accumulated(1.0 * ~exit.hub)
        longest = exit.ranks.largest(mean)
        scaled, gain = mean / longest, 1.0
        if not both:
            spread = np.full(len(mean), np.nan)
        elif longest * generator.fastest < guards.PASSAGE_JUMPS:
            # The variance is the sum of the squared changes of the mean at the jumps, so nothing cancels.
            squares = generator.sources.add(generator.rate * generator.difference(scaled) ** 2)
            spread, gain = absorption.accumulated(squares * ~exit.hub), 3.0
        else:
            second = absorption.accumulated(2 * scaled) / longest
            spread = np.maximum(second - scaled**2, 0)
            gain = 4 * exit.ranks.largest(second[spread > 0] / spread[spread > 0])
        with np.errstate(over="ignore"):
            variance = spread * longest * longest
        solved = (absorption.residual, gain * absorption.error, absorption.name)
        known = internals(network).annotations
        for column, note_if in ((known.edge, note_if_at_edge), (known.added_noise, note_if_noisier)):
            if column is not None and start is not None and exit.ranks.any(column()[exit.kept].any()):
                weights, there = exit.adopt(start), absorption.accumulated(exit.adopt(1.0 * column()))
                share = exit.ranks.sum(weights @ there) / (exit.ranks.sum(weights @ mean) or 1.0)
                note_if(exit.ranks, share, " on the way")
    return exit.export(mean, elsewhere), exit.export(variance, elsewhere), solved


def _from_start(network: Network, start: Array, mean: Array, variance: Array) -> tuple[float, float]:
    ranks, held = internals(network).ranks, start > 0
    if (average := float(ranks.sum(start[held] @ mean[held]))) == np.inf:
        return average, average
    with np.errstate(over="ignore"):
        return average, float(ranks.sum(start[held] @ (variance[held] + (mean[held] - average) ** 2)))


def _distribution(
    network: Network, goal: Array, start: Array, times: Array, method: str
) -> tuple[Any, Any, float, str]:
    exit = Exit(network, ~goal, method, np.zeros(len(goal)))
    ranks, values = exit.ranks, np.empty((2, times.size))
    arriving = exit.generator.matrix.transposed.dot(1.0 * exit.hub)

    def keep(k: int, p: Array) -> None:
        values[:, k] = ranks.sum(np.array([p[exit.hub].sum(), arriving @ p]))

    initial = exit.lumped(start, ranks.total(start[goal]))
    error, name = follow(exit.chain, exit.policy, initial, times.ravel(), keep, method)
    return (
        plain(np.minimum(values[0], 1).reshape(times.shape)),
        plain(values[1].reshape(times.shape)),
        error,
        name,
    )
