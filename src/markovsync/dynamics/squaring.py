"""exp(tW) of a small chain, from repeated squares of a stochastic matrix. Every rank repeats the work.

Nothing is subtracted, and each square's columns are scaled back to the sum 1. So even the chance of crossing
a high barrier keeps its digits, and times may be as long as floats allow.
"""

import numpy as np
from scipy import sparse

from ..arrays import EPS
from .course import Course
from .uniformisation import poisson


def by_squaring(course: Course) -> None:
    """To the end. Collective."""
    generator, states = course.generator, course.generator.states
    rate = 2.0 ** np.frexp(generator.fastest)[1]
    jump, weights = generator.matrix.replicated() / rate + sparse.eye_array(states), poisson(1.0)[1]
    whole, rest = np.divmod(rate * course.pending, 1)
    term, vectors = course.ranks.concatenate(course.vector), np.zeros((states, len(rest)))
    step, chances = weights[-1] * np.eye(states), np.exp(-rest)
    for count, weight in enumerate(weights[-2::-1], 1):
        vectors += np.outer(term, chances)
        term, chances, step = jump @ term, chances * rest / count, jump @ step + weight * np.eye(states)
    for _ in range(squares := int(whole[-1]).bit_length()):
        course.beat()
        step /= step.sum(axis=0)
        whole, odd = np.divmod(whole, 2)
        vectors[:, odd == 1] = step @ vectors[:, odd == 1]
        step = step @ step
    for vector in vectors.T:
        course.report(vector[generator.blocks.mine])
    error = EPS * states**0.5 * (len(weights) + 4 * squares)
    course.advance(course.end, vectors[generator.blocks.mine, -1], error, "dense squaring")
