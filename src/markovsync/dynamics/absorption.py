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
from ..arrays import EPS, Array
from ..errors import ConvergenceError, PrecisionError
from ..network import Network, internals, lumped, reaching
from ..parallel import Gather
from ..progress import Progress, note
from ..solve import CheckedSolver, Policy, Steady, first_success
from ..steady import refined_zero_mode

_PROBE = 0.05  # the tolerance of the solve that tells how far the residual moves the answer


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
        error: an estimate of the largest relative error.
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
        self._weighing = 0.0  # the error of π
        self.name, self.residual, self.error, self._noted = "", 0.0, 0.0, False

    def accumulated(self, reward: Array) -> Array:
        """From each state, the mean of the time integral of `reward`, which is not negative. Collective."""

        def attempt(strategy: Steady) -> Array:
            solver = self._prepared(strategy)
            with np.errstate(over="ignore", invalid="ignore"):
                x = (
                    solver.propose(-reward, True)
                    if self._stationary is None
                    else self._iterated(solver, reward)
                )
            if self._ranks.any(not np.isfinite(x).all()):
                raise ConvergenceError(f"{self._task} is beyond the range of floats")
            return x + 0.0

        x = self._solved(attempt)
        self.residual = max(self.residual, self._ranks.largest(self._imbalance(x, reward)))
        return x

    def occupation(self, entry: Array) -> Array:
        """The time spent in each state. `entry` must be that of the Exit, as a flux. Collective."""

        def attempt(strategy: Steady) -> Array:
            solver, p, total = self._prepared(strategy), self._stationary, self._ranks.total
            if p is None:
                return solver.propose(-entry) + 0.0
            return p * ~self._hub * (total(entry) / total((p * self._generator.exit_rate)[self._hub]))

        return self._solved(attempt)

    def _solved(self, attempt: Callable[[Steady], Array]) -> Array:
        strategies = chain([self._strategy] if self._strategy else [], self._strategies)
        x = first_success(strategies, attempt, Progress(self._ranks, self._task))
        assert self._solver is not None
        self.name = self._solver.name
        if self.error > guards.EVOLUTION_NOTED and not self._noted:
            note(self._ranks, f"the chain is metastable: {self._task} is good to about {self.error:.0e}")
            self._noted = True
        return x

    def _prepared(self, strategy: Steady) -> CheckedSolver:
        if strategy is not self._strategy or self._solver is None:
            self.close()
            self._strategy, self._stationary, generator = strategy, None, self._generator
            policy = replace(self._policy, eliminating=strategy is Steady.SPARSE_GTH)
            self._solver = solver = self.enter_context(CheckedSolver(policy, "passage_"))
            if strategy in (Steady.DENSE_GTH, Steady.SPARSE_GTH):
                solver.system.stationary, self.error = self._hub * 1.0, generator.states**0.5 * EPS
                return solver
            mode = refined_zero_mode(solver, watched=self._hub)
            self._stationary = solver.system.stationary = p = mode.p
            flux = generator.exit_rate * p
            if not (through := self._ranks.total(flux[self._hub])) > guards.UNDERFLOW * generator.fastest:
                raise PrecisionError(f"{self._task} is beyond the range of floats")
            # Errors of the rare states on the way to the hub add up to its own.
            rare = flux >= through
            imbalance = self._ranks.largest(abs(generator.matrix.dot(p))[rare] / flux[rare])
            self._weighing, self.error = mode.error, mode.error + imbalance
        return self._solver

    def _iterated(self, solver: CheckedSolver, reward: Array) -> Array:
        ranks, hub, p, backward = self._ranks, self._hub, self._stationary, self._generator.matrix.transposed
        assert p is not None
        if not (scale := ranks.largest(reward)):
            return reward
        rhs = (hub * (ranks.sum(p @ reward) / ranks.total(p[hub])) - reward) / scale
        rhs, scale = rhs / ranks.largest(abs(rhs)), scale * ranks.largest(abs(rhs))
        phi = solver.solve(rhs, True)
        moved = solver.solve(rhs - backward.dot(phi), True, _PROBE)
        x, moved = (scale * (vector - ranks.total(vector[hub])) for vector in (phi, moved))
        resolved = x >= guards.RESOLVED_FLUX * ranks.largest(x)
        error = ranks.largest(abs(moved[resolved]) / x[resolved])
        if wells := self._weighing > guards.STATIONARY_NOTED:
            # The probe misses the slowest modes. They err as in π, but on the scale of the largest value.
            error += guards.WELL_MARGIN * self._weighing * ranks.largest(ranks.largest(x) / x[resolved])
        free = ~hub
        # The larger values stay, and the rest solve a regular system on their own, smaller scale.
        while True:
            free &= x < guards.RESOLVED_FLUX * ranks.largest(x[free])
            # Inside a well, wrong values balance too.
            if not ranks.any((wells | (self._imbalance(x, reward) > guards.PASSAGE_BALANCE))[free].any()):
                break
            gain = (reward + backward.dot(x * ~free)) * free
            if (scale := ranks.largest(gain)) < guards.UNDERFLOW * self._generator.fastest:
                x[free] = 0
                break
            policy = self._policy.forcing_lu() if solver.direct else self._policy
            with CheckedSolver(policy, "passage_", matrix=self._generator.matrix.among(free)) as part:
                x = np.where(free, scale * part.solve(-gain / scale, True, guards.STATIONARY_RESIDUAL), x)
                error += part.residual / guards.RESOLVED_FLUX
            if not ranks.any((x[free] > 0).any()):
                error = np.inf
                break
        self.error = max(self.error, error)
        doubtful = not self.error < guards.STATIONARY_NOTED
        if doubtful and (
            self._strict or self._policy.may_eliminate or not self.error < guards.STATIONARY_REFUSED
        ):
            raise PrecisionError(
                f"the chain is so metastable that iteration in double precision cannot give {self._task}. "
                "Lump its fast states, or use --method dense, which is exact if memory allows"
            )
        return np.maximum(x, 0)

    def _imbalance(self, x: Array, reward: Array) -> Array:
        generator = self._generator
        terms = generator.exit_rate * abs(x) + reward + guards.UNDERFLOW * generator.fastest
        with np.errstate(over="ignore"):
            return abs(generator.matrix.transposed.dot(x) + reward) * ~self._hub / terms
