"""From the pieces of a file to a network."""

import numpy as np

from ..arrays import Array, index_type
from ..engines import Engine
from ..errors import InputError
from ..network import Network, Reading, Values, both_ways, by_source, transitions_of, with_reverses
from ..parallel import Blocks, Ranks
from . import limits
from .contents import Facts, Options, default_of, is_role
from .doubtful_labels import refuse_rates_as_labels
from .labels import number_states
from .scatter import ScatteredPieces, in_file_order


def assemble(engine: Engine, scattered: ScatteredPieces, facts: Facts, options: Options) -> Network:
    """Collective. What is assumed on the way is added to `facts.notes`.

    With --counts or --lag, the rates are still the file's numbers, and the diagonal gives self-loops.
    """
    ranks = engine.ranks
    total = scattered.lengths.get("ends", 0)
    if total == 0:
        raise InputError("the file holds no transitions")
    parts = scattered.ends()
    if facts.states is None:
        labels = number_states(ranks, parts, scattered.pool, facts)
    else:
        limits.require_plausible_states(facts.states, total)
        labels = _listed_labels(ranks, scattered, facts.states, facts.first_label)
    states = Blocks.of_sizes(ranks, len(labels))
    transitions = Blocks.even(ranks, total)
    ends = in_file_order(transitions, parts, np.empty((transitions.size, 2), index_type(states.total)))
    names = [name for name in {"rate": total} | scattered.lengths if is_role(name) or name == "mutual"]
    values = {name: scattered.column(name, total, default_of(name)) for name in names}
    if facts.undirected or options.undirected:
        values["mutual"] = np.ones(len(ends), bool)
    undirected = "mutual" in values and ranks.any(values["mutual"].any())
    if not undirected:
        values.pop("mutual", None)
    if facts.guessed_ends:
        refuse_rates_as_labels(states, labels, ends, undirected)
    reading = Reading(options.source, options.counts, options.lag)
    if reading.of_steps:
        _require_plain_steps(values, undirected)
    if "reverse_rate" in values:
        if undirected:
            raise InputError(
                "an undirected edge has no forward and backward rate; read the edges as directed, or say "
                "--columns reverse_rate=none"
            )
        ends, values = with_reverses(states, ends, values, facts.notes)
    if reading.of_steps:
        steps = values["rate"]
        if facts.matrix:
            ends, steps, _ = by_source(states, ends, steps, reading, facts.source, facts.notes)
        return Network(engine, labels, ends[:, 0], ends[:, 1], rate=steps)
    if facts.matrix:
        ends, rates = transitions_of(states, ends, values["rate"], reading, facts.source, facts.notes)
        values = {"rate": rates} | ({"mutual": np.ones(len(ends), bool)} if undirected else {})
    return network_of(engine, labels, ends, values, facts.notes)


def _require_plain_steps(values: Values, undirected: bool) -> None:
    if undirected:
        raise InputError("--counts and --lag need each direction listed by itself")
    if others := [name for name in values if name not in ("rate", "reverse_rate")]:
        raise InputError(f"--counts and --lag make new transitions, which cannot keep the column {others[0]}")


def network_of(engine: Engine, labels: Array, ends: Array, values: Values, notes: list[str]) -> Network:
    """The network of this rank's blocks. Collective."""
    ranks = engine.ranks
    if "mutual" in values:
        ends, values = both_ways(Blocks.of_sizes(ranks, len(labels)), ends, values, notes)
    if "drive_re" in values or "drive_im" in values:
        drive = values["drive"] = np.zeros(len(ends), complex)
        drive.real, drive.imag = values.pop("drive_re", 0.0), values.pop("drive_im", 0.0)
    if idle := ranks.sum(np.count_nonzero(values["rate"] == 0)):
        notes.append(f"kept the transitions of rate 0 ({idle}), which never happen")
    if loops := ranks.sum(np.count_nonzero(ends[:, 0] == ends[:, 1])):
        notes.append(f"kept the self-loops ({loops}), which change no probability")
    return Network(engine, labels, ends[:, 0], ends[:, 1], **values)


def _listed_labels(ranks: Ranks, scattered: ScatteredPieces, states: int, first: int) -> Array:
    if "labels" not in scattered.lengths:
        return Blocks.even(ranks, states).indices().astype(np.int64) + first
    return narrowed(ranks, scattered.column("labels", states, None))


def narrowed(ranks: Ranks, labels: Array) -> Array:
    """Labels as an array of integers, if they are on all ranks. Collective."""
    integers = all(isinstance(label, int) and abs(label) < 2**63 for label in labels)
    return labels if ranks.any(not integers) else labels.astype(np.int64)
