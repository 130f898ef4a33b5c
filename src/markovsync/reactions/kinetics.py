"""Reactions with their laws as formulas: what the rate equations and a simulation start from."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from .formulas import COUNT, NUMBER, Tree

_DEPENDENT = 1e-9  # of a row's length


@dataclass(frozen=True, eq=False)
class Kinetics:
    """All in molecules, which need not be whole here.

    Attributes:
        reactions: their names, for messages.
        needed, change: with a row for each reaction, the molecules that it takes, and its net effect.
        laws: each reaction's rate, wherever it has its molecules.
        smooth: the same for large counts, where x(x − 1) is x².
        values: of the parameters, of which the `knobs` may be turned.
        actions: by name, a winding for each reaction.
        volume: the molecules in a unit of substance; None if the counts have a made-up scale.
        scale: the volume, real or made up, if the noise falls with it and is known but for it. Else 0.
        units: for each species, the molecules in the unit that users are shown.
        noiseless: why the model's noise is not known, if it is not.
    """

    species: list[str]
    reactions: list[str]
    needed: Array
    change: Array
    start: Array
    laws: list[Tree]
    smooth: list[Tree]
    values: dict[str, float]
    knobs: list[str]
    actions: dict[str, Array] = field(default_factory=dict)
    volume: float | None = 1.0
    scale: float = 1.0
    units: Array | float = 1.0
    noiseless: str = ""

    def shrunk(self, factor: float) -> "Kinetics":
        """The same rate equations in a volume that is smaller by this factor."""

        def scaled(tree: Tree) -> Tree:
            if tree[0] == COUNT:
                return ("times", (NUMBER, factor), tree)
            return (tree[0], *map(scaled, tree[1:])) if isinstance(tree[-1], tuple) else tree

        # A law that stops at a whole count may now step over that place.
        laws: list[Tree] = [
            ("max", (NUMBER, 0.0), ("divide", scaled(law), (NUMBER, factor))) for law in self.smooth
        ]
        return replace(self, start=self.start / factor, laws=laws, smooth=laws)


def independent_species(change: Array, size: Array) -> tuple[Array, Array]:
    """The species that the conserved totals leave free, and the matrix that gives all changes from theirs.

    Those of the smallest `size` are taken, since a small count would be lost as a difference of large ones.
    """
    lengths = np.linalg.norm(change, axis=0)
    rows, basis, chosen = change.T / np.where(lengths, lengths, 1)[:, None], np.empty((0, len(change))), []
    for k in np.argsort(size, kind="stable"):
        rest = rows[k] - (basis @ rows[k]) @ basis
        if (length := np.linalg.norm(rest := rest - (basis @ rest) @ basis)) > _DEPENDENT:
            basis = np.vstack([basis, rest / length])
            chosen.append(k)
    free = np.array(chosen, int)
    link = np.linalg.lstsq(rows[free].T, rows.T, rcond=None)[0].T
    return free, np.where(abs(link) > _DEPENDENT, link, 0) * lengths[:, None] / lengths[free]
