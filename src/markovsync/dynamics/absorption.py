"""What a chain accumulates until it leaves a set of states, with small values as accurate as large ones.

On the kept states, x solves Wᵀx = −b for b ≥ 0. An elimination after Grassmann, Taksar and Heyman subtracts
nothing, so it gives every entry to full relative accuracy.

Where that is too dear, the system itself may be too ill-conditioned for any iteration. But let the absorbing
hub lead back. That chain has a stationary state π, whose rare entries are resolved, and it mixes as fast as
its wells allow. Then x = φ − φ[hub], where Wᵀφ = −b, but for the right side π·b/π[hub] at the hub.
"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain

import numpy as np

from .. import guards
from ..arrays import Array
from ..errors import ConvergenceError, PrecisionError
from ..network import Network, internals, lumped, reaching
from ..parallel import Gather
from ..progress import Progress
from ..solve import CheckedSolver, Policy, Steady, first_success
from ..steady import refined_zero_mode
from .corrections import (
    backward_residual,
    corrected,
    corrected_small,
    corrected_stationary,
    note_if_rough,
    require_accuracy,
    rounding,
)


class Exit:
    """The chain on the `kept` local states, and a hub for all others.

    The hub leads back in proportion to `entry`; by default as the other states do, or else the way it came.
    All methods are collective.
    """

    def __init__(self, network: Network, kept: Array, method: str, entry: Array | None = None) -> None:
        own = internals(network)
        if entry is None:
            inside, arrives = own.at_ends(kept)
            entry = Gather(own.state_blocks, network.target).add(network.rate * (arrives & ~inside))
            if not own.ranks.any(entry.any()):
                entry = Gather(own.state_blocks, network.source).add(network.rate * (inside & ~arrives))
        self.kept, self.chain = kept, lumped(network, kept, entry)
        self.policy = Policy.of(self.chain, method, one_class=False)
        self.generator, self.ranks = self.policy.generator, own.ranks
        self.hub = self.adopt(np.zeros(len(kept)), 1) > 0

    def adopt(self, values: Array, at_hub: float = 0) -> Array:
        """As an internal vector of the chain."""
        return self.generator.adopt(self.lumped(values, at_hub))

    def lumped(self, values: Array, at_hub: float) -> Array:
        return np.append(values[self.kept], [at_hub] * (self.ranks.rank == self.ranks.size - 1))

    def export(self, vector: Array, elsewhere: Array | float) -> Array:
        values = np.where(self.kept, 0.0, elsewhere)
        values[self.kept] = self.generator.export(vector)[: np.count_nonzero(self.kept)]
        return values

    def trapped(self) -> tuple[Array, Array]:
        """Which kept states never leave, and which may fail to."""
        generator = self.generator
        if not generator.several_classes and self.ranks.any(generator.recurrent[self.hub].any()):
            return np.zeros_like(self.kept), np.zeros_like(self.kept)
        never = ~reaching(generator.matrix, self.hub, np.zeros_like(self.hub))
        return self.export(never, 0) > 0, self.export(reaching(generator.matrix, never, self.hub), 0) > 0


class Absorption(ExitStack):
    """Solves for an Exit in which no state is trapped. Vectors are internal. Use it in a `with` block.

    Attributes:
        residual: the largest of any state's, over the terms in its own equation.
        error: the largest relative one of any entry of any answer so far, estimated from above.
    """

    def __init__(self, exit: Exit, task: str, strict: bool = False) -> None:
        """If `strict`, an answer that would need a note on its accuracy is refused."""
        super().__init__()
        self._policy, self._hub, self._task = exit.policy, exit.hub, task
        self._generator, self._ranks = exit.generator, exit.ranks
        self._strategies = self._policy.absorption(exit.hub)
        self._strategy: Steady | None = None
        self._strict = strict
        self._solver: CheckedSolver | None = None
        self._stationary: Array | None = None
        self._least = 0.0  # the error that the strategy leaves in any answer
        self.name, self.residual, self.error, self._noted = "", 0.0, 0.0, False

    def accumulated(self, reward: Array) -> Array:
        """From each state, the mean of the time integral of `reward`, which is not negative. Collective."""

        def attempt(strategy: Steady) -> tuple[Array, float]:
            solver = self._prepared(strategy)
            with np.errstate(over="ignore", invalid="ignore"):
                exact = self._stationary is None
                x, error = (solver.propose(-reward, True), 0.0) if exact else self._iterated(solver, reward)
            if self._ranks.any(not np.isfinite(x).all()):
                raise ConvergenceError(f"{self._task} is beyond the range of floats")
            return x + 0.0, error

        x = self._solved(attempt)
        self.residual = max(self.residual, self._ranks.largest(self._imbalance(x, reward)))
        return x

    def occupation(self, entry: Array) -> Array:
        """The time spent in each state. `entry` must be that of the Exit, as a flux. Collective."""

        def attempt(strategy: Steady) -> tuple[Array, float]:
            solver, p, total = self._prepared(strategy), self._stationary, self._ranks.total
            if p is None:
                return solver.propose(-entry) + 0.0, 0.0
            return p * ~self._hub * (total(entry) / total((p * self._generator.exit_rate)[self._hub])), 0.0

        return self._solved(attempt)

    def _solved(self, attempt: Callable[[Steady], tuple[Array, float]]) -> Array:
        strategies = chain([self._strategy] if self._strategy else [], self._strategies)
        x, error = first_success(strategies, attempt, Progress(self._ranks, self._task))
        assert self._solver is not None
        self.name, self.error = self._solver.name, max(self.error, self._least + error)
        self._noted = self._noted or note_if_rough(self._ranks, self.error, self._task)
        return x

    def _prepared(self, strategy: Steady) -> CheckedSolver:
        if strategy is not self._strategy or self._solver is None:
            self.close()
            self._strategy, self._stationary, generator = strategy, None, self._generator
            policy = replace(self._policy, eliminating=strategy is Steady.SPARSE_GTH)
            self._solver = solver = self.enter_context(CheckedSolver(policy, "passage_"))
            if strategy in (Steady.DENSE_GTH, Steady.SPARSE_GTH):
                solver.system.stationary, self._least = self._hub * 1.0, rounding(generator)
                return solver
            p = solver.system.stationary = refined_zero_mode(solver).p
            through = self._ranks.total((generator.exit_rate * p)[self._hub])
            if not through > guards.UNDERFLOW * generator.fastest:
                raise PrecisionError(f"{self._task} is beyond the range of floats")
            p, error = corrected_stationary(solver, p)
            self._least = 2 * error  # Every answer is a quotient of two sums over π.
            self._judge(0.0)
            self._stationary = solver.system.stationary = p
        return self._solver

    def _iterated(self, solver: CheckedSolver, reward: Array) -> tuple[Array, float]:
        """x, and what its own solves add to the error."""
        ranks, hub, p, generator = self._ranks, self._hub, self._stationary, self._generator
        assert p is not None
        if not (scale := ranks.largest(reward)):
            return reward, 0.0
        closed = reward / scale - hub * (ranks.sum(p @ (reward / scale)) / ranks.total(p[hub]))
        closed, scale = closed / ranks.largest(abs(closed)), scale * ranks.largest(abs(closed))

        def solved(rhs: Array, tolerance: float) -> Array:
            phi = solver.solve(-rhs, True, tolerance)
            return phi - ranks.total(phi[hub])

        def large_step(x: Array) -> tuple[Array, float]:
            residual = backward_residual(generator, x, closed)
            # What π·b has missed belongs at the hub. Spread over all states, it would add up in a light well.
            # But in a long passage, the rounding of x drowns it.
            if ranks.sum(p @ abs(residual)) < ranks.sum(p @ reward) / scale:
                residual -= hub * (ranks.sum(p @ residual) / ranks.total(p[hub]))
            x = x + (change := solved(residual, guards.CORRECTION_TOLERANCE))
            large = x >= guards.RESOLVED_FLUX * ranks.largest(x)
            return x, ranks.largest(abs(change[large] / x[large]))

        def small_step(x: Array) -> tuple[Array, float]:
            return corrected_small(
                solver, generator.matrix, x, small, backward_residual(generator, x, reward)
            )

        x, error = corrected(solved(closed, guards.SOLVE_RESIDUAL), large_step)
        self._judge(error)
        x = self._filled(solver, x * scale, reward)
        small = ~hub & (x > guards.UNDERFLOW * (top := ranks.largest(x))) & (x < guards.RESOLVED_FLUX * top)
        x, more = corrected(x, small_step)
        self._judge(error + more)
        return np.maximum(x, 0), error + more

    def _filled(self, solver: CheckedSolver, x: Array, reward: Array) -> Array:
        """The larger values stay, and the rest solve a regular system on their own, smaller scale."""
        ranks, generator, free = self._ranks, self._generator, ~self._hub
        policy = self._policy.forcing_lu() if solver.direct else self._policy
        while True:
            free &= x < guards.RESOLVED_FLUX * ranks.largest(x[free])
            if not ranks.any(((x < 0) | (self._imbalance(x, reward) > guards.PASSAGE_BALANCE))[free].any()):
                return x
            gain = (reward + generator.matrix.transposed.dot(x * ~free)) * free
            if (scale := ranks.largest(gain)) < guards.UNDERFLOW * generator.fastest:
                return x * ~free
            with CheckedSolver(policy, "passage_", matrix=generator.matrix.among(free)) as part:
                x = np.where(free, scale * part.solve(-gain / scale, True, guards.STATIONARY_RESIDUAL), x)
            if not ranks.any((x[free] > 0).any()):
                self._judge(np.inf)

    def _judge(self, error: float) -> None:
        if not (error := self._least + error) < guards.STATIONARY_NOTED:  # Only then is the policy asked.
            require_accuracy(error, self._strict or self._policy.may_eliminate, self._task)

    def _imbalance(self, x: Array, reward: Array) -> Array:
        generator = self._generator
        terms = generator.exit_rate * abs(x) + reward + guards.UNDERFLOW * generator.fastest
        with np.errstate(over="ignore"):
            return abs(generator.matrix.transposed.dot(x) + reward) * ~self._hub / terms
