"""How much of the stationary state lies where a box cuts transitions off, and the one note on that.

The note on a coarse grid comes at the same time.
"""

from dataclasses import dataclass, replace

from .. import guards
from ..arrays import Array
from ..network import Annotations, Generator, Network, internals, note_if_at_edge
from ..progress import note


@dataclass
class EdgeRecord:
    """What is known of the edge. It stays with the generator, which copies of a network share."""

    probability: float | None = None
    noted: bool = False
    searched: bool = False
    grid_judged: bool = False


def edge_record(generator: Generator) -> EdgeRecord:
    return generator.remember("edge", EdgeRecord)


def weigh_edge(generator: Generator, known: Annotations, p: Array) -> float:
    """The edge's share of p, which is in the user's order. The first doubt gets a note. Collective."""
    if known.edge is None:
        return 0.0
    ranks, record, edge = generator.ranks, edge_record(generator), known.edge()
    total = float(ranks.total(p[edge]))
    if not generator.several_classes:
        record.probability = total
    if total > guards.EDGE_NOTED and not record.noted:
        record.noted = True
        note_if_at_edge(ranks, total)
    if known.beyond and not (record.noted or record.searched):
        record.searched = True
        # A chain that leaves the edge for good never comes to what lies behind it.
        returns = ranks.any(generator.export(generator.recurrent)[edge].any())
        if returns and (doubt := ranks.on_root(known.beyond)):
            note(ranks, doubt)
    if known.coarseness and not record.grid_judged:
        record.grid_judged = True
        if doubt := known.coarseness(p, generator.rate):
            note(ranks, doubt)
    return total


def without_edge(part: Network) -> Network:
    """For a part that we have cut from the user's network, whose edge is weighed as a whole."""
    internals(part).annotations = replace(internals(part).annotations, edge=None)
    return part
