"""The rules of docs/architecture.md that the linters cannot check."""

import ast
import subprocess
import sys
from pathlib import Path

import markovsync as ms

PACKAGE = Path(ms.__file__).parent


def files_with(condition):
    return {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if any(map(condition, ast.walk(ast.parse(path.read_text(encoding="utf-8")))))
    }


def test_only_the_policy_and_the_commands_that_exercise_it_name_a_method():
    def names_a_method(node):
        # "lu" is also PETSc's word, and "dense" a file format's.
        return isinstance(node, ast.Constant) and node.value in ("sparse", "iterative", "elimination")

    assert files_with(names_a_method) == {"solve/policy.py", "cli/doctor.py", "cli/precompile.py"}


def test_no_fall_back_can_catch_the_time_limit():
    def catches_it(node):
        caught = ast.unparse(node.type) if isinstance(node, ast.ExceptHandler) and node.type else ""
        passes_on = caught and ast.unparse(node.body[-1]) == "raise"
        return ("ConvergenceError" in caught or "TimeLimitError" in caught) and not passes_on

    assert files_with(catches_it) == {
        "cli/app.py",
        "cli/schedule.py",
        "cli/stages.py",
    }  # Two end the job, and one has set that limit.


def test_a_small_job_loads_no_heavy_library():
    script = (
        "import sys, markovsync as ms, markovsync.cli; ms.Oscillator(ms.models.ring(9)).response(omega=1);"
        "print(*{'numba', 'pandas', 'matplotlib', 'mpi4py'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.split() == []
    )
