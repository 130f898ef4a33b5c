"""The mode of the largest ratio |Im λ / Re λ|."""

import argparse

from ..errors import ConvergenceError
from ..network import numbers_of
from ..spectrum import CoherentMode, most_coherent_mode
from .job import Job, Results
from .options import add_max_decay, add_solver_arguments, number
from .stationary import box_report
from .steps import CHECKPOINTS, Steps, add_resume_arguments

EXAMPLE = "coherence shortcuts:L=1e4,sigma=1,seed=0 --tolerance 0.01"
FILES = ("phases.csv",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    add_max_decay(parser)
    parser.add_argument("--tolerance", type=number, help="accept an estimate of this relative accuracy")
    add_resume_arguments(parser)


def run(job: Job) -> Results:
    arguments, network = job.arguments, job.start(*FILES, *CHECKPOINTS)
    steps = Steps(job, network, ("method", "max_decay", "tolerance"), FILES)
    if steps.finished:
        return steps.stored_results()
    with steps.running():
        try:
            mode = most_coherent_mode(
                network, tolerance=arguments.tolerance, max_decay=arguments.max_decay, method=arguments.method
            )
        except ConvergenceError as error:
            if (best := error.partial) is not None:  # An earlier result is worth more than an empty record.
                job.discard(FILES)
                if best.ratio:
                    job.keep(best)
                steps.salvage(partial_numbers(best), error)
            raise
    job.files.clear()
    job.keep(mode)
    results = job.finish(steps.marked(numbers_of(mode) | box_report(network), partial=False))
    if not job.unsaved:
        steps.close()
    return results


def partial_numbers(mode: CoherentMode | None) -> Results:
    """Of what a search that failed had found. Its ratio of 0 would say that nothing oscillates."""
    if mode is None:
        return {}
    return numbers_of(mode) | ({} if mode.ratio else dict.fromkeys(("ratio", "eigenvalue")))
