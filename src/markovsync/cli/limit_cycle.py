"""The cycle of a model's rate equations: period, multipliers, phase diffusion and response curves."""

import argparse
from functools import partial

from ..interrupts import tidy_interrupt
from ..io.results import table_names
from ..network import numbers_of
from ..plots.cycle import CyclePicture
from ..weak_noise import LimitCycle, limit_cycle
from .job import Job, Results
from .network_argument import add_network_arguments
from .options import add_output
from .pictures import draw, figure_of
from .unlisted import ranking

EXAMPLE = "limit-cycle brusselator:volume=1e4 --out results"
_PICTURE = "cycle.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_network_arguments(parser)
    add_output(parser)


def run(job: Job) -> Results:
    job.keep(cycle := limit_cycle(job.start_unlisted(*table_names(LimitCycle), _PICTURE)))
    results = numbers_of(cycle) | {"ranking": ranking(cycle)}
    if job.folder is not None and cycle.phase.size > 1:
        job.finish(results)
        with tidy_interrupt():
            draw(job, job.folder / _PICTURE, lambda: partial(figure_of, CyclePicture(cycle), 2, 2))
    return results
