"""The jobs of test_two_nodes.py, in one start of MPI. Each gives its result, or the text of its error."""

import io
import json
import os
import sys
from contextlib import redirect_stderr
from pathlib import Path
from unittest.mock import patch

from mpi4py import MPI

import markovsync as ms
from markovsync.cli import main


def command(line):
    # Drawing the report would take most of the time.
    with redirect_stderr(io.StringIO()) as messages, patch("markovsync.cli.report.write"):
        return main(line.split()), messages.getvalue()


def study(samples, out):
    return ms.scaling(20, 1, samples, out=out).samples["value"].tolist()


ANALYZE = "analyze ring:L=5,gamma=0.1 --quick --out"
JOBS = {
    "study": lambda: study(4, "study"),
    "resumed study": lambda: study(6, "study"),
    "near table": lambda: ms.read("near/ring.csv").states,
    "near job": lambda: command(f"{ANALYZE} near/job"),
    "near job resumed": lambda: command(f"{ANALYZE} near/job --resume"),
    "near binary": lambda: ms.read("near/ring.npz").states,
    "near sweep": lambda: ms.sweep("near/gene_clock.xml", "volume", 1).failed,
    "near study": lambda: study(1, "near/study"),
    "study in two folders of one name": lambda: study(1, "near"),
    "near constraints": lambda: command("optimize ring:L=5 --omega 1 --constraints near/ring.npz"),
    "far table": lambda: ms.read("far/ring.csv").states,
    "far job resumed": lambda: command(f"{ANALYZE} far/old --resume"),
    "far summary": lambda: command("scaling --out far/old"),
}

os.chdir(sys.argv[1])
outcomes = {}
for name, job in JOBS.items():
    try:
        outcome = job()
    except ms.InputError as error:
        outcome = str(error)
    outcomes[name] = MPI.COMM_WORLD.allgather(outcome)
if MPI.COMM_WORLD.Get_rank() == 0:
    Path("outcomes.json").write_text(json.dumps(outcomes))
