"""The stationary state and fluxes; with windings also frequency, diffusion and Péclet number."""

import argparse

from ..models.reactions import ReactionNetwork
from ..network import Network, internals
from ..progress import note
from ..response import Oscillator
from ..steady import dissipation, stationary
from .job import Job, Results, attributes
from .options import add_solver_arguments

EXAMPLE = "stationary ring:L=100,gamma=0.1 --out results"
FILES = ("stationary.csv", "fluxes.csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)


def run(job: Job) -> Results:
    network = job.start(*FILES)
    clock = None if network.winding is None else Oscillator(network, method=job.arguments.method)
    return report(job, network, clock)


def report(job: Job, network: Network, clock: Oscillator | None) -> Results:
    job.keep(stationary(network, method=job.arguments.method))
    transient = int(job.ranks.total(~internals(network).generator.recurrent))
    if transient and not isinstance(network, ReactionNetwork):  # there, some corners of the box always are
        note(
            job.ranks,
            f"{transient} of {network.states} states are left for good, and get the probability 0; "
            "--largest-component keeps the largest strongly connected component instead",
        )
    return numbers(job, network, clock)


def numbers(job: Job, network: Network, clock: Oscillator | None) -> Results:
    state = stationary(network, method=job.arguments.method)
    results = {"largest_probability": job.ranks.largest(state.probability), "probability_error": state.error}
    if clock is not None:
        results |= attributes(clock, "frequency", "diffusion", "peclet")
    cost = dissipation(network, clock.section if clock else None, method=job.arguments.method)
    results |= attributes(cost, "peclet_bound", "entropy_production", "one_way") | box_report(network)
    return results | attributes(clock or state, "residual", "method")


def box_report(network: Network) -> Results:
    """For a master equation that is cut off, how much that matters."""
    return attributes(network, "edge_probability") if isinstance(network, ReactionNetwork) else {}
