"""The stationary state and fluxes; with windings also frequency, diffusion and Péclet number."""

import argparse

from ..arrays import Array
from ..network import Network, component_advice, internals, subnetwork
from ..progress import note
from ..reactions import ReactionNetwork
from ..response import Oscillator
from ..steady import Stationary, dissipation, edge_probability, stationary, stationary_moments, without_edge
from .job import Job, Results, attributes
from .options import add_solver_arguments, add_start

EXAMPLE = "stationary ring:L=100,gamma=0.1 --out results"
FILES = ("stationary.csv", "fluxes.csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    add_start(parser, "the limit from there, among several closed classes")


def run(job: Job) -> Results:
    network = job.start(*FILES)
    own = internals(network)
    if job.arguments.start is not None or (own.annotations.start and own.any_generator.several_classes):
        return _limit(job, network)
    clock = _clock(job, network)
    job.keep(state := solved(job, network))
    return _numbers(job, state, clock)


def _clock(job: Job, network: Network) -> Oscillator | None:
    return None if network.winding is None else Oscillator(network, method=job.arguments.method)


def _limit(job: Job, network: Network) -> Results:
    """A frequency and a dissipation belong to a closed class, so they come only if the start has but one."""
    state = stationary(network, start=job.arguments.start, method=job.arguments.method)
    job.keep(state)
    components, results = internals(network).components(), {}
    heaviest = state.probability == (largest := job.ranks.largest(state.probability))
    its_class = components.number == job.ranks.concatenate(components.number[heaviest][:1])[0]
    if job.ranks.total(its_class) > 1 and not job.ranks.any(state.probability[~its_class].any()):
        part = without_edge(subnetwork(network, its_class)[0])
        clock = _clock(job, part)
        results = _numbers(job, stationary(part, method=job.arguments.method), clock)
    own = {"largest_probability": largest, "probability_error": state.error}
    if (edge := internals(network).annotations.edge) is not None:
        own["edge_probability"] = job.ranks.total(state.probability[edge()])
    return own | _means(job, network, state.probability) | attributes(state, "residual", "method") | results


def solved(job: Job, network: Network) -> Stationary:
    state = stationary(network, method=job.arguments.method)
    transient = int(job.ranks.total(~internals(network).generator.recurrent))
    # Some corners of a whole box always are.
    if transient and not (
        isinstance(network, ReactionNetwork) and internals(network).annotations.start is None
    ):
        advice = component_advice(job.ranks.largest(internals(network).components().sizes), network.states)
        note(
            job.ranks,
            f"{transient} of {network.states} states are left for good, and get the probability 0{advice}",
        )
    return state


def _numbers(job: Job, state: Stationary, clock: Oscillator | None) -> Results:
    """The residual and the method come last, and are the clock's if there is one."""
    own, turning = state_numbers(job, state), clock_numbers(job, state.network, clock)
    first = {key: own.pop(key) for key in ("largest_probability", "probability_error")}
    last = {key: turning.pop(key, own[key]) for key in ("residual", "method")}
    return first | turning | own | last


def state_numbers(job: Job, state: Stationary) -> Results:
    network, p = state.network, state.probability
    own = {"largest_probability": job.ranks.largest(p), "probability_error": state.error}
    return own | box_report(network) | _means(job, network, p) | attributes(state, "residual", "method")


def clock_numbers(job: Job, network: Network, clock: Oscillator | None) -> Results:
    """What depends on the section."""
    cost = dissipation(network, clock.section if clock else None, method=job.arguments.method)
    results = attributes(clock, "frequency", "diffusion", "peclet", "residual", "method") if clock else {}
    return results | attributes(cost, "peclet_bound", "entropy_production", "one_way")


def _means(job: Job, network: Network, p: Array) -> Results:
    return (
        {"means": stationary_moments(network, job.arguments.method, p)["means"]}
        if network.observables
        else {}
    )


def box_report(network: Network) -> Results:
    """For a model that is cut off, how much that matters."""
    return (
        {} if internals(network).annotations.edge is None else {"edge_probability": edge_probability(network)}
    )
