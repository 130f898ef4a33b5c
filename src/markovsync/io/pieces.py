"""From the pieces that a reader yields on rank 0 to a network on all ranks."""

from collections.abc import Iterator
from dataclasses import replace

from ..engines import Engine
from ..network import Network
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
    return network, facts.notes
