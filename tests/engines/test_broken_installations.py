"""Stand-ins for mpirun, mpi4py and petsc4py, beside a PETSc installation that works."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from markovsync.engines.petsc.installation.trial import try_launcher, try_petsc

pytestmark = pytest.mark.launcher

FOREIGN_MPI = """
__file__ = {library!r}
class COMM_WORLD:
    Get_size = lambda: 1
Get_library_version = lambda: "MPICH Version:\\t4.0.2\\nMPICH Release date: none"
"""
TWO_STRANGERS = 'shift 2; "$@" & "$@"; wait'


@pytest.fixture(autouse=True)
def allow_root(monkeypatch):
    monkeypatch.setenv("OMPI_ALLOW_RUN_AS_ROOT", "1")
    monkeypatch.setenv("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")


@pytest.fixture
def modules(tmp_path, monkeypatch):
    """Put packages of these modules, given as package__module=source, first on the path."""

    def write(**sources):
        for name, source in sources.items():
            package, module = name.split("__")
            (tmp_path / package).mkdir(exist_ok=True)
            (tmp_path / package / "__init__.py").touch()
            (tmp_path / package / f"{module}.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    return write


@pytest.fixture
def launcher(tmp_path, monkeypatch):
    def write(script):
        (tmp_path / "mpirun").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "mpirun").chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    return write


def python(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=120)


def doctor(*words):
    process = python("-m", "markovsync", "doctor", "--json", *words)
    assert process.returncode == 0, process.stderr
    assert "--depth" not in process.stderr  # advice about the doctor's own test network
    return json.loads(process.stdout)


def test_a_sound_installation():
    found = doctor()
    assert found["engines"] == ["scipy", "petsc"]
    assert found["mpirun"] == shutil.which("mpirun")
    assert [found[key] for key in ("petsc_problem", "mpirun_problem", "mpirun_unchecked")] == [None] * 3
    assert "a small study" in found["communication"]


def test_mpirun_of_another_mpi(launcher):
    launcher(TWO_STRANGERS)
    process = python("-m", "markovsync", "doctor", "--engine", "petsc")
    assert process.returncode == 2
    assert "sees 1 of the launcher's 2 ranks" in process.stderr
    assert "--no-binary mpi4py" in process.stderr


def test_a_job_under_the_mpirun_of_another_mpi_stops(monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "4")
    process = python("-m", "markovsync", "stationary", "ring:L=5")
    assert (process.returncode, process.stdout) == (2, "")
    assert "sees 1 of the launcher's 4 ranks" in process.stderr


def test_mpi4py_of_another_mpi_than_petscs(modules, tmp_path):
    # To the loader, a copy of the MPI library under another name is another MPI.
    maps = python("-c", "from mpi4py import MPI; print(open('/proc/self/maps').read())").stdout.split()
    library = next(word for word in maps if Path(word).name.startswith(("libmpi.so", "libmpich.so")))
    renamed = re.sub(rb"\0libmpi((ch)?\.so)", rb"\0libxpi\1", Path(library).read_bytes())
    (tmp_path / "other.so").write_bytes(renamed)
    modules(mpi4py__MPI=FOREIGN_MPI.format(library=str(tmp_path / "other.so")))
    problem, facts = try_petsc(60)
    assert "built for another MPI than PETSc" in problem
    assert (facts["mpi"], facts["petsc"]) == ("MPICH 4.0.2", None)


def test_slepc4py_of_another_petsc(monkeypatch):
    if python("-c", "import petsc4py").returncode == 0:
        pytest.skip("this environment has its own PETSc, not Debian's two")
    monkeypatch.setenv("PETSC_DIR", str(max(Path("/usr/lib/petscdir").glob("petsc?.*/*-real"))))
    monkeypatch.setenv("SLEPC_DIR", str(max(Path("/usr/lib/slepcdir").glob("slepc?.*/*-complex"))))
    assert "built for another PETSc" in try_petsc(60)[0]


def test_doctor_survives_a_crash(modules):
    modules(mpi4py__MPI="import os; os.write(2, b'no fabric found'); os.kill(os.getpid(), 9)")
    found = doctor()
    assert found["petsc_problem"].startswith('starting MPI crashed: Killed ("no fabric found")')
    assert "starting MPI under" in found["mpirun_problem"]
    assert found["engines"] == ["scipy"]
    assert len(found["checks"]) == 8


def test_a_start_that_hangs_is_ended(modules, tmp_path):
    record = tmp_path / "pid"
    modules(
        mpi4py__MPI=f"import os, time; open({str(record)!r}, 'w').write(str(os.getpid())); time.sleep(99)"
    )
    assert try_petsc(5)[0].startswith("starting MPI did not finish in 5 s")
    assert not Path("/proc", record.read_text()).exists()


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        (
            "ScalarType = 'float32'\nclass Sys: getVersion = lambda: (3, 18); hasExternalPackage = bool",
            "float32 scalars. Install mpi4py, petsc4py and slepc4py for one MPI and a PETSc with double",
        ),
        ("raise ValueError('numpy.dtype size changed')", "built for another NumPy"),
        ("raise OSError('libpetsc.so is missing')", "libpetsc.so is missing. Install"),
        ("import os; os._exit(59)", "starting PETSc failed with status 59. Reinstall"),
    ],
    ids=["single precision", "another NumPy", "no library", "abort"],
)
def test_an_unusable_petsc(modules, source, advice):
    modules(petsc4py__PETSc=source, petsc4py__lib="", slepc4py__lib="")
    assert advice in try_petsc(60)[0]


@pytest.mark.parametrize(
    ("script", "reason"),
    [("echo not on a login node >&2; exit 1", "not on a login node"), ("sleep 99", "did not finish in 1 s")],
)
def test_a_launcher_that_starts_nothing_proves_nothing(launcher, script, reason):
    launcher(script)
    launch = try_launcher(1)
    assert launch.problem is None
    assert reason in launch.unchecked


def test_a_timeout_must_be_positive():
    process = python("-m", "markovsync", "doctor", "--timeout", "0")
    assert process.returncode == 2
    assert "--timeout must be" in process.stderr


def test_a_closed_pipe_is_no_crash():
    command = [sys.executable, "-m", "markovsync", "stationary", "ring:L=5", "--engine", "petsc"]
    reader, writer = os.pipe()
    os.close(reader)
    process = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, timeout=120)
    os.close(writer)
    assert process.returncode == 141
    assert "PETSC ERROR" not in process.stderr
