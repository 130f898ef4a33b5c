"""The chain that counts of steps, or their probabilities, give."""

from dataclasses import replace

import numpy as np

from .matrix_reading import Reading, from_steps
from .network import Network, internals


def estimated(steps: Network, reading: Reading, notes: list[str]) -> Network:
    """From a network whose rates are those numbers, with the self-loops. Collective."""
    own = internals(steps)
    ends = np.column_stack([steps.source, steps.target])
    ends, rates = from_steps(own.state_blocks, ends, steps.rate, reading, notes)
    network = Network(own.engine, steps.labels, ends[:, 0], ends[:, 1], rate=rates)
    moves = (steps.source != steps.target) & (steps.rate != 0)
    known = own.annotations.restricted(np.ones(len(steps.labels), bool), moves)
    # A logarithm has other transitions than the steps.
    internals(network).annotations = known if reading.lag is None else replace(known, actions={})
    internals(network).reading = reading
    return network
