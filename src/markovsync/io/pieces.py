"""From the pieces that a reader yields on rank 0 to a network on all ranks."""

from collections.abc import Iterator
from dataclasses import replace

from ..engines import Engine
from ..network import Network, Reading, estimated
from .annotating import ModelColumns, annotate
from .assembly import assemble
from .contents import Facts, Options, Piece
from .scatter import ScatteredPieces


def network_of(
    engine: Engine, pieces: Iterator[Piece], facts: Facts, options: Options
) -> tuple[Network, list[str]]:
    """And the notes on what was assumed. Collective; `pieces` and `facts` count on rank 0 only."""
    scattered = ScatteredPieces(engine.ranks, pieces, facts)
    columns, facts = facts.columns, engine.ranks.broadcast(replace(facts, columns=ModelColumns()))
    annotate(network := assemble(engine, scattered, facts, options), columns)
    if options.counts and options.largest_component:
        # Cut afterwards, a step out of the component would count as staying.
        if (part := network.largest_component()) is not network:
            facts.notes.append(
                "left out the counts of steps out of that component before dividing by the sums"
            )
        network = part
    if options.counts or options.lag is not None:
        facts.notes[:] = [text for text in facts.notes if "--counts" not in text and "P − I" not in text]
        network = estimated(network, Reading(None, options.counts or facts.matrix, options.lag), facts.notes)
    return network, facts.notes
