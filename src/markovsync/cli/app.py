"""Parsing, running one command, and turning its outcome into output and an exit status.

A command is a module with a docstring, an `EXAMPLE`, `add_arguments(parser)` and `run(job)`.
"""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

from ..engines import ENGINES, Engine, select_engine
from ..errors import ConvergenceError, InputError, TerminatedError
from ..interrupts import COMMAND
from ..io.results import to_json
from ..parallel import Ranks, launched_ranks, share_one_heap
from ..progress import logger, time_limit
from ..solve import STOCK_METHOD
from ..version import VERSION
from . import (
    analyze,
    autocorrelation,
    coherence,
    committor,
    convert,
    doctor,
    evolve,
    first_passage,
    limit_cycle,
    modes,
    optimize,
    phase_response,
    power_spectrum,
    precompile,
    response,
    scaling,
    simulate,
    stationary,
    susceptibility,
)
from .job import Job, Results
from .parser import Parser
from .table import as_table

COMMANDS = (
    analyze,
    stationary,
    coherence,
    modes,
    response,
    optimize,
    evolve,
    autocorrelation,
    power_spectrum,
    susceptibility,
    phase_response,
    first_passage,
    committor,
    limit_cycle,
    simulate,
    scaling,
    convert,
    doctor,
    precompile,
)
_EXAMPLES = """examples:
  markovsync analyze ring:L=10,gamma=0.1 --out results
  markovsync optimize --help"""


def build_parser() -> Parser:
    parser = Parser(
        prog="markovsync",
        usage="markovsync COMMAND [NETWORK] [options]",
        description="Oscillations, frequency response and optimal driving of Markov chains.\n"
        "NETWORK is a file, such as a table of source,target,rate, or a built-in model.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"markovsync {VERSION}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True, metavar="COMMAND")
    for module in COMMANDS:
        name, summary = module.EXAMPLE.split()[0], (module.__doc__ or "").splitlines()[0]
        command = parser.commands[name] = commands.add_parser(
            name,
            prog=f"markovsync {name}",
            help=summary,
            description=summary,
            epilog=f"example:\n  markovsync {module.EXAMPLE}",
        )
        module.add_arguments(command)
        command.add_argument("--engine", choices=ENGINES, default="auto", help="auto: PETSc on several ranks")
        command.add_argument("--json", action="store_true", help="print one JSON object instead of a table")
        command.add_argument("--quiet", action="store_true", help="print no progress; notes still appear")
        command.set_defaults(module=module)
        command.usage = command.short_usage()
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 2 for bad input and 3 for no convergence, on every rank."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every terminal has Greek letters
        sys.stdout.reconfigure(errors="replace")
    arguments = build_parser().parse_args(words)
    if COMMAND:
        share_one_heap()
    output = _reserved_standard_output() if COMMAND and arguments.json else sys.stdout
    handler, level = logging.StreamHandler(sys.stderr), logger.level
    handler.setFormatter(logging.Formatter("markovsync: %(message)s"))
    logger.addHandler(handler)
    logger.setLevel(logging.WARNING if arguments.quiet else logging.INFO)
    ranks, job = Ranks(), None
    try:
        engine = _engine(arguments)
        ranks = engine.ranks
        with Job(arguments, engine, words) as job, time_limit(getattr(arguments, "max_time", None)):
            results = job.finish(arguments.module.run(job))
        with ranks.together():
            _show(job, results, output)
        if job.unsaved:
            raise InputError(f"{job.unsaved}. The results are printed, but {arguments.out} lacks some or all")
    except (InputError, ConvergenceError) as error:
        if job is not None and job.salvaged is not None and (arguments.json or job.summary):
            with suppress(InputError, BrokenPipeError):
                _show(job, job.salvaged, output)
        if ranks.rank == 0:
            also = job.unsaved if job is not None and job.unsaved and job.unsaved not in str(error) else None
            logger.error("error: %s", f"{error}. Also, {also}" if also else error)
        # mpirun ends all ranks when the first one fails, so none may leave before rank 0 has spoken.
        ranks.any(False)
        return 2 if isinstance(error, InputError) else 143 if isinstance(error, TerminatedError) else 3
    except (KeyboardInterrupt, MemoryError) as error:
        interrupted = isinstance(error, KeyboardInterrupt)
        logger.error("interrupted" if interrupted else "error: out of memory; use more ranks on more nodes")
        status = 130 if interrupted else 2
        if ranks.size > 1:  # only this rank knows
            ranks.comm.Abort(status)
        return status
    except BrokenPipeError:
        return 141
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
    return 0


def _show(job: Job, results: Results, output: TextIO) -> None:
    if job.ranks.rank > 0:
        return
    try:
        print(
            to_json(results) if job.arguments.json else job.summary or as_table(results),
            file=output,
            flush=True,
        )
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())  # Python would try again at its exit.
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"cannot print the results: {error.strerror or error}") from None


def _reserved_standard_output() -> TextIO:
    """All else that is printed, as by PETSc even at exit, goes to standard error from here on."""
    with suppress(OSError):  # It may be closed.
        own = os.dup(1)
        os.dup2(2, 1)
        return open(own, "w", encoding="utf-8")
    return sys.stdout


def _engine(arguments: argparse.Namespace) -> Engine:
    name = arguments.engine
    if name == "scipy" and launched_ranks() > 1:
        raise InputError(
            f"--engine scipy would repeat the whole job on each of {launched_ranks()} ranks; "
            "use --engine petsc, or run without mpirun"
        )
    return select_engine(
        "petsc" if name == "auto" and getattr(arguments, "method", None) == STOCK_METHOD else name
    )
