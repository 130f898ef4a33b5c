"""Many trajectories at once, by a plain simulation that shares no code with the package."""

import numpy as np


def jumps(sample, states, rng):
    """For walkers in these states: the waiting times, and the transitions that end them."""
    order = np.argsort(sample.source, kind="stable")
    edges, exits = np.cumsum(sample.rate[order]), np.bincount(sample.source, sample.rate)
    drawn = np.cumsum(exits)[states] - exits[states] * rng.random(len(states))
    return rng.exponential(1 / exits[states]), order[
        np.minimum(np.searchsorted(edges, drawn), len(order) - 1)
    ]
