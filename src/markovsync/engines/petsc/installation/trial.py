"""Trying MPI and PETSc in other processes, where a crash or a hang can be survived and explained."""

from __future__ import annotations

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ....interrupts import tidy_interrupt
from .startup import other_launcher, petsc_facts, start_petsc

_MARK = "markovsync-trial "
_RANKS = 2
# Open MPI 4 and 5, on a machine with one core.
_OVERSUBSCRIBE = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# One write for each line, so that the ranks' lines do not mix.
_PREAMBLE = """\
import json, os, sys
sys.path[:] = {path!r}
def tell(**news): os.write(1, ({mark!r} + json.dumps(news) + "\\n").encode())
"""
_START = f"from {__name__} import report_start; report_start(tell)"
_COUNT = """\
tell(step="starting MPI")
from mpi4py import MPI
tell(size=MPI.COMM_WORLD.Get_size(), library=MPI.Get_library_version())
"""
_EXERCISE = """\
if MPI.COMM_WORLD.Get_size() > 1:
    from {module} import {name}
    {name}(lambda step: tell(trying=step))
"""


@dataclass(frozen=True)
class _Outcome:
    news: list[dict[str, Any]]
    failure: str | None
    """How it ended, unless that was well."""

    def all(self, key: str) -> list[Any]:
        return [item[key] for item in self.news if key in item]


@dataclass(frozen=True)
class Launch:
    """What became of starting two ranks."""

    command: str | None
    problem: str | None = None
    """Why mpi4py does not work under this launcher."""
    unchecked: str | None = None
    """Why that could not be learned."""


def try_petsc(seconds: float) -> tuple[str | None, dict[str, object]]:
    """`petsc_problem` and `petsc_facts` of another process. Not under a launcher."""
    outcome = _run([], _START, seconds)
    facts = (outcome.all("facts") or [petsc_facts()])[-1]
    if problem := next(iter(outcome.all("problem")), None):
        return problem, facts
    if outcome.failure is None and outcome.all("problem"):
        return None, facts
    step = (outcome.all("step") or ["starting Python"])[-1]
    if step.endswith("MPI"):
        advice = (
            "Check that `python -c 'from mpi4py import MPI'` works, with the modules or library path of the "
            "MPI that mpi4py was built for. Some MPIs start only inside a job, or when the host name resolves"
        )
    else:
        advice = "Reinstall mpi4py, petsc4py and slepc4py for this Python, this NumPy and one MPI"
    return f"{step} {outcome.failure or 'ended the process'}. {advice}", facts


def report_start(tell: Any) -> None:
    """The other process of `try_petsc`."""
    problem = start_petsc(lambda step: tell(step=step))
    tell(problem=problem, facts=petsc_facts(), step="ending PETSc and MPI")


def try_launcher(seconds: float, exercise: Callable[[Callable[[str], None]], None] | None = None) -> Launch:
    """Whether mpi4py sees the ranks that the path's mpirun starts. Not under a launcher.

    Those ranks then import and call `exercise`, which announces each of its steps.
    """
    command = shutil.which("mpirun") or shutil.which("mpiexec")
    if command is None:
        return Launch(None, unchecked="neither mpirun nor mpiexec is on the path")
    more = _EXERCISE.format(module=exercise.__module__, name=exercise.__name__) if exercise else ""
    outcome = _run([command, "-n", str(_RANKS)], _COUNT + more, seconds)
    sizes, failure = outcome.all("size"), outcome.failure or "ended early"
    if not outcome.news:
        # Login nodes often forbid it, which says nothing about the installation.
        return Launch(command, unchecked=f"{command} started no rank: it {failure}")
    if sizes and min(sizes) < _RANKS:
        return Launch(command, other_launcher(min(sizes), _RANKS, outcome.all("library")[0]))
    if outcome.failure and (tried := outcome.all("trying")):
        return Launch(command, cannot_communicate(tried[-1], f"under {command} {failure}"))
    if outcome.failure or len(sizes) < _RANKS:
        return Launch(
            command,
            f"starting MPI under {command} {failure}. Most often, mpi4py was built for another MPI than "
            "mpirun's: put the right mpirun first on the path, or rebuild mpi4py",
        )
    return Launch(command)


def cannot_communicate(step: str, failure: str) -> str:
    return (
        f"MPI starts, but the trial of {step} {failure}. Jobs need this. Check MPI's choice of network "
        "and any firewall between the nodes; see docs/clusters.md"
    )


@tidy_interrupt()  # the trial has a session of its own, which Ctrl-C does not reach
def _run(launcher: list[str], script: str, seconds: float) -> _Outcome:
    code = _PREAMBLE.format(path=[str(folder) for folder in sys.path], mark=_MARK) + script
    # Files, since MPI's daemons can keep a pipe open after the process has gone.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            process = subprocess.Popen(
                [*launcher, sys.executable, "-c", code],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                env=_OVERSUBSCRIBE | dict(os.environ),
                start_new_session=True,
            )
        except OSError as error:
            return _Outcome([], f"could not be run ({error.strerror})")
        try:
            failure = _describe(process.wait(seconds))
        except subprocess.TimeoutExpired:
            failure = f"did not finish in {seconds:g} s"
        finally:
            _stop(process)
        output.seek(0)
        errors.seek(0)
        lines, complaint = (file.read().decode(errors="replace").splitlines() for file in (output, errors))
    news = []
    for line in lines:
        with suppress(ValueError):
            news.append(json.loads(line.partition(_MARK)[2]))
    if failure and (said := _gist(complaint)):
        failure += f' ("{said}")'
    return _Outcome(news, failure)


def _describe(status: int) -> str | None:
    if status < 0:
        return f"crashed: {signal.strsignal(-status)}"
    return f"failed with status {status}" if status else None


def _gist(lines: list[str]) -> str:
    """A traceback ends with its cause. MPI and PETSc begin with theirs, between rules."""
    worded = [line.strip() for line in lines if any(map(str.isalpha, line))]
    if any(line.startswith("Traceback") for line in worded):
        worded = [line for line in worded if "Error: " in line] or worded
    return " ".join(list(dict.fromkeys(worded))[:3])[:300]


def _stop(process: subprocess.Popen[bytes]) -> None:
    """A launcher ends its ranks when asked, but cannot once it is killed."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        if process.poll() is None:
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, number)
                process.wait(5)
