"""From the pieces of a file to a network."""

import numpy as np

from ..arrays import Array, index_type
from ..engines import Engine
from ..errors import InputError
from ..network import Network, Reading, from_steps, transitions_of
from ..parallel import Blocks, Ranks
from . import limits
from .contents import Facts, Options, default_of, is_value
from .labels import number_states
from .scatter import ScatteredPieces, in_file_order

Values = dict[str, Array]


def assemble(engine: Engine, scattered: ScatteredPieces, facts: Facts, options: Options) -> Network:
    """Collective. What is assumed on the way is added to `facts.notes`."""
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
    names = [name for name in {"rate": total} | scattered.lengths if is_value(name) or name == "mutual"]
    values = {name: scattered.column(name, total, default_of(name)) for name in names}
    reading = Reading(options.source, options.counts, options.lag)
    if facts.matrix:
        ends, rates = transitions_of(states, ends, values["rate"], reading, facts.source, facts.notes)
        values = {"rate": rates}
    elif options.counts or options.lag is not None:
        if (
            facts.undirected
            or options.undirected
            or ("mutual" in values and ranks.any(values["mutual"].any()))
        ):
            raise InputError("--counts and --lag need each direction listed by itself")
        if others := [name for name in values if name not in ("rate", "mutual")]:
            raise InputError(
                f"--counts and --lag make new transitions, which cannot keep the column {others[0]}"
            )
        facts.notes[:] = [text for text in facts.notes if "--counts" not in text and "P − I" not in text]
        ends, rates = from_steps(states, ends, values["rate"], reading, facts.notes)
        values = {"rate": rates}
    if facts.undirected or options.undirected:
        values["mutual"] = np.ones(len(ends), bool)
    return network_of(engine, labels, ends, values, facts.notes)


def network_of(engine: Engine, labels: Array, ends: Array, values: Values, notes: list[str]) -> Network:
    """The network of this rank's blocks. Collective."""
    ranks = engine.ranks
    if "mutual" in values:
        ends, values = _both_ways(Blocks.of_sizes(ranks, len(labels)), ends, values, notes)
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


def _both_ways(states: Blocks, ends: Array, values: Values, notes: list[str]) -> tuple[Array, Values]:
    """Follow each mutual edge by its reverse, which has the opposite winding."""
    ranks = states.ranks
    mutual = values.pop("mutual") & (ends[:, 0] != ends[:, 1])
    if not (count := ranks.sum(int(mutual.sum()))):
        return ends, values
    notes.append(f"read the undirected edges ({count}) both ways")
    low, high = states.send_to_owners(*np.sort(ends[mutual], axis=1).T)
    pairs = np.sort((low - states.start).astype(np.int64) * states.total + high)
    if repeats := ranks.sum(np.count_nonzero(pairs[1:] == pairs[:-1])):
        notes.append(f"some undirected edges ({repeats}) join a pair that is already joined: their rates add")
    rows = np.repeat(np.arange(len(ends)), 1 + mutual)
    reverse = np.flatnonzero(rows[1:] == rows[:-1]) + 1
    ends, values = ends[rows], {name: column[rows] for name, column in values.items()}
    ends[reverse] = ends[reverse, ::-1]
    if "winding" in values:
        values["winding"][reverse] = 0.0 - values["winding"][reverse]
    return ends, values
