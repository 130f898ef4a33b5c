"""Ctrl-C ends the command at once, without a traceback and without a half-written file."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

MODULE = [sys.executable, "-m", "markovsync"]
SCRIPT = [sys.executable, str(Path(sys.executable).with_name("markovsync"))]


@pytest.fixture
def start(tmp_path):
    """Start a job as a terminal does: in a process group of its own, which Ctrl-C reaches as a whole."""
    started = []

    def start(words, **environment):
        # A test run in the background ignores SIGINT, and children inherit that but not a handler.
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            process = subprocess.Popen(
                words,
                cwd=tmp_path,
                env=os.environ | environment,
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,
            )
        finally:
            signal.signal(signal.SIGINT, previous)
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()


def interrupt(process):
    os.killpg(process.pid, signal.SIGINT)
    messages = process.communicate(timeout=60)[1]
    assert process.returncode in (130, -signal.SIGINT)
    assert "Traceback" not in messages


def await_numpy(process, times):
    """Python reports each import as it ends, so this is in the middle of importing the package."""
    for _ in range(times):
        assert any(line.split()[-1] == "numpy" for line in process.stderr)


@pytest.mark.parametrize("program", [MODULE, SCRIPT], ids=["module", "script"])
def test_during_the_start(start, program):
    process = start([*program, "coherence", "shortcuts:L=1e5"], PYTHONPROFILEIMPORTTIME="1")
    await_numpy(process, 1)
    interrupt(process)


def test_while_a_studys_workers_start(start):
    words = ["scaling", "--states", "1e4", "--densities", "1", "--samples", "100", "--workers", "2"]
    process = start([*MODULE, *words], PYTHONPROFILEIMPORTTIME="1")
    await_numpy(process, 3)
    interrupt(process)


def writes_into(process, folder):
    """On Linux the file has no name until it is whole."""
    links = Path(f"/proc/{process.pid}/fd").glob("*")
    for link in links:
        with suppress(FileNotFoundError):  # It may be closed at any moment.
            if os.readlink(link).startswith(f"{folder}/"):
                return True
    return any(folder.iterdir())


def test_while_a_file_is_written(start, tmp_path):
    process = start([*MODULE, "convert", "ring:L=3e5", "ring.csv.xz"])
    while not writes_into(process, tmp_path):
        assert process.poll() is None
        time.sleep(0.01)
    time.sleep(0.05)
    interrupt(process)
    assert not list(tmp_path.iterdir())


def test_a_program_that_imports_the_package_keeps_its_keyboard_interrupt(start):
    script = "import signal, markovsync; assert signal.getsignal(2) is signal.default_int_handler"
    assert start([sys.executable, "-c", script]).wait(timeout=60) == 0
