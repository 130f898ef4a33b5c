"""The one place that chooses: from a network's profile and the user's `method` to strategies, in order.

The lists are lazy, so a measurement that only a fall-back needs is taken only after a failure.
docs/methods.md says the same in words.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar

from ..arrays import Array, one_of
from ..engines import Engine, stock_engine
from ..errors import InputError
from ..network import Annotations, Generator, Network, internals, require_network
from . import strategies as linear
from .profile import Profile, plane_width
from .shelf import Shelf
from .strategies import Evolve, Linear, Spectrum, Steady, Sweep, Transformation
from .system import System

DEFAULT_METHOD, STOCK_METHOD = "auto", "slepc"
METHODS = (DEFAULT_METHOD, "dense", "sparse", "lu", "iterative", STOCK_METHOD)

# Up to how many states `auto` takes a method for small networks. Each wins up to its own size.
_DENSE_HARMONICS = 120  # it inverts a matrix for every harmonic
_DENSE_SOLVES = 200
_LAPACK_AT_ONCE = 600  # above this, a search is mostly faster
DENSE_SPECTRUM = 1000
_ANY_LU = 2000  # however much it fills in
_LAPACK_AS_LAST_RESORT = 4000  # about a minute

_LARGE_GRAPH = 15_000  # states
_LATTICE_LINKS = 1.5  # for each state, at least
_SPARSE = 8  # links for each state, up to which a Krylov method's vector operations are a large cost
_WIDEST_LU, _WIDEST_GTH = 10_000, 4000  # the widths at which they take minutes
_LU_WORK = 150  # width³ over links times depth, at which an LU costs about 20 iterative solves
_LU_SOLVES, _LU_SPEED = 2000, 100  # products for a pole's solves; an LU's operations in the time of a link
_MODEST_WIDTH, _MODEST_LU = 1000, 2e8  # and bytes: in space, the factors take 10 KB a state and more
_STATE_BYTES, _LINK_BYTES = 1100, 200  # that a whole job takes without any factors
_DENSE_BYTES = 80  # for each entry, with work space
_FLAT = 10  # imbalance times depth, below which p cannot fall by many decades
_FEW_FREQUENCIES = 3
_FEW_JUMPS, _JUMPS_FOR_LU, _JUMPS_FOR_ITERATIONS = 300, 3000, 20_000

T = TypeVar("T")


@dataclass(frozen=True)
class Policy:
    """The choices for one network. Everything here is collective."""

    profile: Profile
    _method: str
    eliminating: bool = False
    """Set once p has come from a sparse GTH elimination: further solves with W itself use that too."""
    annotations: Annotations = field(default=Annotations(), compare=False)
    """The network's, for the note on its box that comes with the stationary state."""

    @classmethod
    def of(cls, network: Network, method: str, one_class: bool = True) -> Policy:
        """Checks a user's arguments, and unless told otherwise that the stationary state is unique."""
        require_network(network)
        one_of("method", method, METHODS)
        profile = Profile(internals(network).generator if one_class else internals(network).any_generator)
        if method == "dense" and _DENSE_BYTES * profile.states**2 > profile.memory:
            raise InputError(f"{profile.states} states are too many for the dense method; use auto")
        return cls(profile, method, annotations=internals(network).annotations)

    @property
    def generator(self) -> Generator:
        return self.profile.generator

    @property
    def engine(self) -> Engine:
        return stock_engine(self.generator.engine) if self.stock else self.generator.engine

    @property
    def stock(self) -> bool:
        """Whether only PETSc's and SLEPc's own solvers may run. Two states are too few for them."""
        return self._method == STOCK_METHOD and self.profile.states > 2

    def remember(self, name: str, compute: Callable[[], T]) -> T:
        """Keep a result that depends on W and on the user's choice alone."""
        return self.generator.remember((name, self._method), compute)

    @property
    def shelf(self) -> Shelf:
        return self.generator.remember("shelf", Shelf)

    @property
    def may_reuse(self) -> bool:
        """Whether solves may begin with the sparse factors of an earlier call."""
        return self._method in (DEFAULT_METHOD, "sparse", "lu")

    def forcing_dense(self) -> Policy:
        return replace(self, _method="dense")

    def forcing_lu(self) -> Policy:
        return self if self.stock else replace(self, _method="lu")

    @property
    def alternative(self) -> str:
        """What to suggest when every linear strategy has failed."""
        return "--method lu, if memory allows" if self._method == "auto" else "--method auto"

    # The strategies for each job

    def linear(self, system: System, repeated: bool) -> Iterator[Linear]:
        """`repeated` says that many right sides will follow."""
        if self.stock:
            yield from [linear.SPARSE_LU] if self.factorises else []
            yield from (linear.MULTILEVEL, linear.LONG_SWEEPS)  # Its engine has its own for both.
            return
        paths, plain = self.profile.paths is not None, not self.engine.has_options(system.prefix)
        own_links = system.matrix.offdiagonal is self.generator.matrix.offdiagonal
        lu = linear.PATH_ELIMINATION if paths and own_links else linear.SPARSE_LU
        if repeated and system.shift.imag and not system.singular and self.sweeps and plain:
            yield linear.DEFLATED_SWEEPS
            # A pole beside the spectrum is better moved than iterated on at length.
            if system.shift.real > 0:
                return
        if self.eliminating:
            yield linear.SPARSE_GTH if system.singular else linear.LEAKY_GTH
        elif self._solves_densely(system.singular):
            yield linear.DENSE_GTH if system.singular else linear.DENSE_LU
        elif self._method == "lu":
            yield lu
        elif self._method == "iterative":
            yield from [] if self.has_levels else [linear.SWEEPS]
            yield from (linear.MULTILEVEL, linear.LONG_SWEEPS)
        elif self._small(_ANY_LU) or (paths and self._lu_is_cheap) or (repeated and self._lu_pays):
            yield from (lu, linear.MULTILEVEL, linear.LONG_SWEEPS)
        else:
            if not self.has_levels or self._lu_is_cheap:
                yield linear.SWEEPS
            yield from (lu, linear.MULTILEVEL) if self._lu_is_cheap else [linear.MULTILEVEL]
            if not self._lu_is_cheap and self._lu_fits:
                yield lu
            yield linear.LONG_SWEEPS

    def stationary(self) -> Iterator[Steady]:
        if self.stock or self._solves_densely(singular=True):
            yield Steady.STOCK if self.stock else Steady.DENSE_GTH
            return
        if self._eliminates_first:
            yield Steady.SPARSE_GTH
        elif self._may_relax:
            yield Steady.RELAXATION
        yield Steady.REFINEMENT
        if self.may_eliminate:
            yield Steady.SPARSE_GTH

    def absorption(self, hub: Array) -> Iterator[Steady]:
        """For a chain in which one state stands for a whole set."""
        profile = self.profile
        free = self._method in (DEFAULT_METHOD, "sparse") and not self.engine.has_options("passage_")
        large = free and profile.states > _ANY_LU
        if large and profile.paths is None and profile.plane_but_for(hub) and self._lu_has_room:
            yield Steady.SPARSE_GTH
        yield from (way for way in self.stationary() if way is not Steady.RELAXATION)

    def spectrum(self) -> Iterator[Spectrum]:
        """Where LAPACK is at hand, a search gets only as long as LAPACK would take."""
        if self.stock:
            yield Spectrum.STOCK
        elif not self.may_use_lapack:
            yield Spectrum.SEARCH
        elif self._method == "auto" and not self._small(_LAPACK_AT_ONCE):
            yield Spectrum.BRIEF_SEARCH
        if self.may_use_lapack:
            yield Spectrum.LAPACK

    def transformations(self) -> Iterator[Transformation]:
        """What a search applies at one place of the spectrum. Only on the axis is every solver sure."""
        if self._prefers_polynomials:
            yield Transformation.POLYNOMIAL
        if self.factorises:
            yield Transformation.FREE_POLE
        elif self.sweeps:
            yield Transformation.NEAR_POLE
        yield Transformation.AXIS_POLE
        if not self.factorises and self._method != "iterative" and self._lu_fits:
            yield Transformation.FREE_POLE

    def sweep(self, frequencies: int) -> Iterator[Sweep]:
        if frequencies > _FEW_FREQUENCIES and not self._dense:
            if self._prefers_polynomials:
                yield Sweep.NEWTON_SERIES
            if not (self.factorises or self.stock):
                yield Sweep.PROJECTION
            yield Sweep.SHARED_POLES
        yield Sweep.ONE_BY_ONE

    def evolution(self, jumps: float) -> Evolve:
        """For a time in which the fastest state would be left so many times."""
        if self._method == "dense" or (self._dense and jumps > self.jumps_for_a_pole):
            return Evolve.SQUARING
        return Evolve.STOCK if self.stock else Evolve.UNIFORMISATION

    # What a strategy may use within itself

    @property
    def jumps_for_a_pole(self) -> float:
        """The products with W that cost as much as a rational Krylov space with its solves."""
        if self._method in ("lu", STOCK_METHOD):
            return _FEW_JUMPS
        cheap = self.profile.states <= _ANY_LU or (self.factorises and self._lu_is_cheap)
        return _JUMPS_FOR_LU if cheap else _JUMPS_FOR_ITERATIONS

    @property
    def factorises(self) -> bool:
        """Whether repeated solves begin with an LU, which also works at shifts inside the spectrum."""
        if self.stock:
            return (
                self.profile.states <= _ANY_LU or self._lu_is_cheap or (self.profile.stiff and self._lu_fits)
            )
        return self._dense or self._method == "lu" or (self._method != "iterative" and self._lu_pays)

    @property
    def sweeps(self) -> bool:
        """Whether they begin with deflated Gauss–Seidel: on a large graph like a sparse random one."""
        profile = self.profile
        if profile.states < _LARGE_GRAPH or profile.links > _SPARSE * profile.states:
            return False
        return profile.dimension > 3 and profile.paths is None and not self.factorises

    @property
    def tries_low_degrees(self) -> bool:
        """Of filters. A system of many particles has dear products, and leading modes that stand apart."""
        profile = self.profile
        return profile.links > _SPARSE * profile.states and profile.dimension > 3

    @property
    def solves_for_partners(self) -> bool:
        """Whether a left vector is first sought by an iterative solve, and only then by a search.

        On a sparse random graph, a mode's neighbours are too many for that.
        """
        return self.profile.states >= _LARGE_GRAPH and not (self.stock or self.factorises or self.sweeps)

    @property
    def has_levels(self) -> bool:
        """Whether iteration begins with them. On a lattice, smooth errors take sweeps ever more steps.

        A graph of one-way paths may spread as slowly, but sweeps follow those to their ends.
        """
        profile = self.profile
        return profile.links >= _LATTICE_LINKS * profile.states and profile.dimension <= 3

    def lu_is_cheaper(self, products: float) -> bool:
        """Whether an LU is allowed, and costs less with its first solves than so many products with W."""
        profile = self.profile
        if (
            self._method == "iterative"
            or products < max(_LU_SOLVES, profile.states / 10)
            or not self._lu_fits
        ):
            return False  # The second limit is the cost of finding out.
        return _LU_SOLVES + (profile.lu_bytes / 16) ** 1.5 / (_LU_SPEED * profile.links) < products

    @property
    def lapack_work(self) -> float:
        """About how many products with W take two thirds as long as all eigenvalues."""
        states = self.profile.states
        return (0.2 * states + 200) * states**2 / (4000 + 2 * (self.profile.links + states))

    @property
    def dense_harmonics(self) -> bool:
        """Whether the driven equations are eliminated in dense blocks."""
        return self._method == "dense" or self._small(_DENSE_HARMONICS)

    @property
    def may_use_lapack(self) -> bool:
        """Whether all eigenvalues may be computed, at least as the last resort."""
        return self._dense or self._small(_LAPACK_AS_LAST_RESORT)

    @property
    def may_eliminate(self) -> bool:
        """Whether a sparse GTH elimination is affordable."""
        if self._method in ("iterative", STOCK_METHOD):
            return False
        return self._lu_fits and self.profile.width <= _WIDEST_GTH

    @property
    def may_compress(self) -> bool:
        """Whether shift-invert may shrink the one-way paths."""
        return self._method != "iterative" and self.profile.paths is not None and self._lu_fits

    @property
    def may_balance(self) -> bool:
        """Whether p might span so many decades that eigenvalues need the matrix scaled by √p."""
        profile = self.profile
        return profile.irreducible and (
            self._dense or (profile.paths is None and profile.imbalance * profile.depth >= _FLAT)
        )

    # The reasons

    def _small(self, states: int) -> bool:
        return self._method == "auto" and self.profile.states <= states

    @property
    def _dense(self) -> bool:
        """Two states leave no room for a Krylov space, whatever the user asks."""
        return self._method == "dense" or self._small(DENSE_SPECTRUM) or self.profile.states <= 2

    def _solves_densely(self, singular: bool) -> bool:
        """A sparse LU soon wins, but a stiff W itself is better eliminated."""
        if self._small(DENSE_SPECTRUM) and not self._small(_DENSE_SOLVES):
            return singular and self.profile.stiff
        return self._dense

    @property
    def _prefers_polynomials(self) -> bool:
        """Whether products with W are the first thing to try, before solves."""
        if self._method in ("lu", STOCK_METHOD) or self.profile.stiff:
            return False
        return self._method == "iterative" or not self._lu_is_cheap

    @property
    def _lu_is_cheap(self) -> bool:
        """Whether an LU fills in no more than on a plane lattice."""
        narrow = plane_width(self.profile.states)
        return self._few_paths(narrow) or (self.profile.width <= narrow and self._lu_fits)

    @property
    def _lu_pays(self) -> bool:
        """Whether an LU beats iteration over a few dozen solves, as on a modest lattice in space."""
        if self._lu_is_cheap:
            return True
        profile = self.profile
        if profile.width > _MODEST_WIDTH or profile.width**3 > _LU_WORK * profile.links * profile.depth:
            return False
        return profile.lu_bytes <= _MODEST_LU and self._lu_has_room

    @property
    def _lu_fits(self) -> bool:
        """Whether an LU takes at most minutes, and half of the memory."""
        if self._few_paths(_WIDEST_LU):
            return True
        if self.profile.states <= _ANY_LU:
            return True
        return self.profile.width <= _WIDEST_LU and self._lu_has_room

    @property
    def _lu_has_room(self) -> bool:
        """Beside the vectors of a search or of the optimiser."""
        profile = self.profile
        others = (_STATE_BYTES * profile.states + _LINK_BYTES * profile.links) / profile.ranks
        return profile.lu_rank_bytes <= min(profile.memory / 2, profile.memory - others)

    @property
    def _eliminates_first(self) -> bool:
        """On a plane lattice, one elimination costs less than an iteration and its checks."""
        profile = self.profile
        plane = self._suits_lattices and profile.plane
        return plane and profile.lu_rank_bytes <= profile.memory / 2  # Real factors take half of that.

    @property
    def _may_relax(self) -> bool:
        """Sweeps win on a lattice with a strong drift, and soon tell if not. A random graph gains nothing."""
        return self._suits_lattices and self.profile.irreducible and self.profile.dimension <= 3

    @property
    def _suits_lattices(self) -> bool:
        """Whether the stationary state may come from a method for large lattices."""
        chosen = self._method in ("lu", "iterative") or self.engine.has_options("stationary_")
        return not chosen and self.profile.states > _ANY_LU and self.profile.paths is None

    def _few_paths(self, limit: float) -> bool:
        return self.profile.paths is not None and self.profile.paths.blocks.total <= limit
