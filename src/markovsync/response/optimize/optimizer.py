"""The best protocol: under a cost, by Lanczos on the objective's form; under a depth; or of a few knobs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ... import guards
from ...arrays import Array, one_of, positive_number, regular_array, whole_number
from ...dynamics.drives import knob_drive, note_if_linearised
from ...engines import Operator
from ...errors import InputError, SolverError
from ...krylov import InexactLanczos, ProjectedLanczos, random_basis
from ...network import TRANSITIONS, Columns, Network, Result, internals
from ...network.drive import Drive, Protocol
from ...parallel import Blocks
from ...progress import Progress, note
from ...spectrum import fix_phase
from ..amplitude import max_amplitude
from ..drift import Drift
from .bounded import BoundedAscent
from .constraints import AllowedDrives, free_transitions
from .forms import OBJECTIVES, Form
from .knobs import Knobs
from .solution import Solution

_POOR = 4  # the gain that bounding each amplitude seems to offer, from which a note says so


@dataclass(frozen=True, eq=False)
class Optimum(Result):
    """The best drive of unit cost, or within a `depth`.

    Attributes:
        value: its objective, as a coefficient of ε².
        protocol: its h for each local transition. If it turns a model's parameters, it remembers them, so
            that as a drive it acts through their laws. That of a limit cycle is its `knobs`.
        max_amplitude: the largest ε at which no rate turns negative, min w/(2|h|) if the rates are linear.
            If they are not, no parameter may change its sign either.
        reached: value·max_amplitude², the objective at that amplitude, to second order.
        upper_bound: with a depth, no protocol within it has a better value; when minimising, a lower one.
        knobs: each knob's complex amplitude c, by name; or None.
        values, protocols: the leading ones asked for, best first; the protocols are rows.
        residual: ‖F h − value·h‖ in the metric of the cost, relative to the size of F. With a depth, the
            share that a further step could gain at first order. With knobs, the error of their matrix.
        section: the windings that it was found for.
    """

    value: float
    protocol: Array = field(repr=False)
    max_amplitude: float
    values: Array = field(repr=False)
    protocols: Array = field(repr=False)
    omega: float
    linewidth: float
    objective: str
    residual: float
    method: str
    section: Array = field(repr=False)
    network: Network = field(repr=False)
    reached: float = 0.0
    depth: float | None = None
    upper_bound: float | None = None
    knobs: dict[str, complex] | None = None

    def _numbers(self) -> dict[str, Any]:
        numbers = {key: value for key, value in super()._numbers().items() if value is not None}
        if self.knobs is not None:
            numbers["knobs"] = [
                {"knob": name, "amplitude": abs(c), "phase": float(np.angle(c))}
                for name, c in self.knobs.items()
            ]
        return numbers | {"values": self.values}

    def _tables(self) -> dict[str, Columns]:
        if self.network is None:
            rows = self._numbers()["knobs"]
            return {
                "knobs": {key: np.array([row[key] for row in rows], type(rows[0][key])) for key in rows[0]}
            }
        best = {"drive": self.protocol, "amplitude": abs(self.protocol), "phase": np.angle(self.protocol)}
        others = {f"drive_{k}": protocol for k, protocol in enumerate(self.protocols[1:], 2)}
        return {TRANSITIONS: best | others}


@dataclass(frozen=True, eq=False)
class Limits:
    """The arguments of `Oscillator.optimize` that say which drives are allowed."""

    cost: Any
    constraints: Any
    fixed: Any
    tied: Sequence[Any]
    count: int
    depth: float | None
    knobs: Any


def optimize(
    network: Network,
    section: Array,
    drift: Drift,
    exponent: complex,
    objective: str,
    minimize: bool,
    limits: Limits,
) -> Optimum:
    ranks, sign = drift.ranks, -1 if minimize else 1
    one_of("objective", objective, OBJECTIVES)
    find, space = checked_limits(network, limits)
    with drift.solver(exponent, "optimize_", repeated=True) as solver:
        found = find(form := Form(drift, solver, objective, sign))
    drift.note_if_rough(form.residual, "the best protocol")
    protocols, values, knobs = found.drives, sign * found.values + 0.0, None
    if isinstance(space, Knobs) and found.settings is not None:
        knobs = dict(zip(space.names, found.settings[0].tolist(), strict=True))
        drives = [space.drive(settings) for settings in found.settings]
        protocols = Protocol.of(np.array([drive.pattern for drive in drives]), *drives)
        if not space.parameters.any():
            note_if_linearised(network, drives[0].pattern)
    else:
        if ranks.any(protocols.any()):
            protocols = np.array([fix_phase(ranks, drive) for drive in protocols])
        drives = [Drive(ranks, protocols[0])]
    largest = max_amplitude(network, drives[0])
    value, bound = float(values[0]), None if found.upper_bound is None else sign * found.upper_bound + 0.0
    if abs(value) <= guards.OPTIMUM_ZERO * found.scale:
        note(ranks, f"the best {objective} is zero but for rounding, so the protocol is one of many")
    elif sign * value > 0 and limits.depth is None and drives[0].is_linear:
        _note_if_poor(network, space, found, largest, f"{objective} {value * largest**2:.2g}")
    if sign * {"diffusion": -1, "peclet": drift.current}.get(objective, 0) < 0:
        remedy = "leave out" if minimize else "give"
        note(ranks, f"this drive makes the clock least precise; for the most precise, {remedy} --minimize")
    return Optimum(
        value=value,
        protocol=protocols[0],
        max_amplitude=largest,
        values=values,
        protocols=protocols,
        omega=exponent.imag,
        linewidth=abs(exponent.real),
        objective=objective,
        residual=found.residual,
        method=f"{found.method}, with {solver.name}",
        section=section,
        network=network,
        reached=value * largest**2 if value else 0.0,
        depth=limits.depth and float(limits.depth),
        upper_bound=bound,
        knobs=knobs,
    )


def restored(best: Optimum) -> Optimum:
    """One that was stored as numbers, with a protocol that knows its knobs again. Collective.

    It must be the only protocol of the network's own knobs, with no transition fixed.
    """
    network = best.network
    if not best.knobs or not best.knobs.keys() & set(internals(network).parameters):
        return best
    drive = knob_drive(network, best.knobs, free_transitions(network, None, None))
    protocols = Protocol.of(drive.pattern[None], drive)
    return replace(best, protocol=protocols[0], protocols=protocols)


def checked_limits(
    network: Network, limits: Limits
) -> tuple[Callable[[Form], Solution], AllowedDrives | Knobs | None]:
    """The method that these limits call for, and the drives that it searches. Collective."""
    own, count = internals(network), whole_number("count", limits.count, 1)
    with_knobs = limits.knobs is not None and limits.knobs is not False
    if limits.depth is None and not with_knobs:
        allowed = AllowedDrives(network, limits.cost, limits.constraints, limits.fixed, limits.tied)
        return partial(_by_lanczos, own.transition_blocks, allowed, count), allowed
    with own.ranks.together():
        _require_compatible(limits, "knobs" if with_knobs else "depth")
    own.ranks.require_same("depth", limits.depth)
    free = free_transitions(network, limits.cost, limits.fixed)
    if with_knobs:
        knobs = Knobs(network, limits.knobs, free)
        if limits.depth:
            return partial(knobs.bounded, depth=limits.depth), knobs
        return partial(knobs.best, count=count), knobs
    if not own.ranks.any(free.any()):
        raise InputError("costs and constraints leave no transition that may be driven")
    bounds = (limits.depth or 0) * network.rate * free / 2
    return lambda form: BoundedAscent(form, own.transition_blocks, bounds).solve(), None


def _require_compatible(limits: Limits, mode: str) -> None:
    if limits.depth is not None:
        if positive_number("depth", limits.depth) > 1:
            raise InputError(f"depth must be at most 1, or a rate would turn negative; it is {limits.depth}")
        if limits.count > 1:
            raise InputError("a depth gives one protocol, so count must be 1")
    if limits.constraints is not None or not hasattr(limits.tied, "__len__") or len(limits.tied):
        raise InputError(
            f"{mode} does not combine with constraints or tied groups; make a knob of each group instead"
        )
    cost = limits.cost
    if isinstance(cost, str) or sparse.issparse(cost) or regular_array("cost", cost).ndim == 2:
        raise InputError(f"{mode} takes the place of a cost; leave the cost out")


def _by_lanczos(blocks: Blocks, allowed: AllowedDrives, count: int, form: Form) -> Solution:
    def pulled(gradient: Array) -> Array:
        return allowed.project(allowed.pull_back(gradient))

    def improve(coordinates: Array, answers: Array, tolerance: float) -> tuple[Array, Array, float]:
        image, missing, error = form.image(allowed.drive(coordinates), answers, tolerance)
        return pulled(image), missing, error

    progress, start = Progress(blocks.ranks, "the optimiser"), random_basis(blocks, allowed.project, count)
    if len(start) < count:
        raise InputError(
            f"costs and constraints leave {len(start)} independent protocols, but {count} are asked for"
        )
    if pairs := form.drift.policy.engine.chosen_eigensolver("optimize_"):
        operator = Operator(blocks, lambda x: pulled(form(allowed.drive(x))))
        found = ProjectedLanczos(pairs, operator, allowed.project, count, progress).solve()
    else:
        lanczos = InexactLanczos(blocks, form.size, improve, allowed.project, start)
        del start
        found = lanczos.solve(progress)
    values, vectors, residual, scale, name = found
    if not residual < guards.OPTIMUM_REFUSED:
        raise SolverError(f"the optimiser's residual stayed at {residual:.1e}; try --method lu or dense")
    return Solution(values, np.array([allowed.drive(vector) for vector in vectors]), residual, scale, name)


def _note_if_poor(
    network: Network, space: AllowedDrives | Knobs | None, found: Solution, largest: float, reached: str
) -> None:
    """With every amplitude at its own limit, one would go `headroom` along the protocol, not `largest`."""
    ranks = internals(network).ranks
    if isinstance(space, Knobs) and found.settings is not None:
        limits = np.array([max_amplitude(network, Drive(ranks, pattern)) for pattern in space.patterns])
        headroom = (abs(found.settings[0]) * np.where(np.isfinite(limits), limits, 0)).max()
    elif isinstance(space, AllowedDrives) and not space.coupled:
        headroom = space.headroom(found.drives[0], network.rate)
    else:
        return
    if headroom**2 > _POOR * largest**2:
        note(
            ranks,
            f"this protocol makes a rate negative beyond ε = {largest:.2g}, where it reaches only "
            f"the {reached}. --depth 1 (in Python, depth=1) gives the best one that keeps all rates positive",
        )
