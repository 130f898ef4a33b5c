"""Write a network as an edge table, Matrix Market, or the binary form that ranks read in parallel."""

import argparse

from ..interrupts import tidy_interrupt
from ..io import write
from ..io.output import as_path, prepare_folder
from ..io.writing import WRITTEN_FORMATS, written_format
from ..steady import check_box
from .job import Job, Results
from .network_argument import add_network_arguments

EXAMPLE = "convert shortcuts:L=1000,sigma=1 network.npz"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_network_arguments(parser)
    parser.add_argument(
        "output", metavar="OUTPUT", help=".csv, .tsv, .mtx (each also .gz, .bz2, .xz) or .npz"
    )
    parser.add_argument("--to", choices=WRITTEN_FORMATS, help="the format, if the suffix does not tell it")


def run(job: Job) -> Results:
    output = as_path(job.arguments.output)
    format, _ = written_format(output, job.arguments.to)
    prepare_folder(job.ranks, output.parent, [output.name], [job.arguments.network])
    network = job.start()
    check_box(network)  # now, since signals wait while the file is written
    with tidy_interrupt():
        write(network, output, format=format)
    return {"output": str(output), "format": format}
