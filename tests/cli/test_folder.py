"""An output folder serves one job at a time, and a full disk costs no result."""

import errno
import json
import os
import resource
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Barrier

import numpy as np
import pytest

import markovsync as ms
from markovsync.cli import main
from markovsync.io import claims
from markovsync.parallel import Ranks

RING = "ring:L=40,gamma=0.1"
STUDY = ("scaling", "--states", 9, "--densities", 1, "--samples", 6, "--workers", 1)
pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """A command's status, JSON and messages."""
    monkeypatch.setattr("markovsync.cli.scaling._renew_reports", lambda _: None)

    def run(*words):
        status = main([*map(str, words), "--json", "--out", str(tmp_path)])
        printed, messages = capsys.readouterr()
        return status, json.loads(printed or "{}"), messages

    return run


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    for name, seconds in (("_BEAT", 0.01), ("_PAUSE", 0.01)):
        monkeypatch.setattr(claims, name, seconds)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def meanwhile(monkeypatch, call, action):
    """Do this once, while a job is about to make that call. Gives a list for the outcome."""
    module, _, name = call.rpartition(".")
    original, outcome = getattr(sys.modules[module], name), []

    def interrupted(*given, **named):
        monkeypatch.setattr(sys.modules[module], name, original)
        outcome.append(action())
        return original(*given, **named)

    monkeypatch.setattr(sys.modules[module], name, interrupted)
    return outcome


@pytest.mark.parametrize("locks", [True, False])
@pytest.mark.parametrize("second", [("stationary", "ring:L=3"), ("analyze", RING, "--resume"), STUDY])
def test_a_second_job_is_refused(run, monkeypatch, tmp_path, second, locks):
    if not locks:
        monkeypatch.setitem(sys.modules, "fcntl", None)
    outcome = meanwhile(monkeypatch, "markovsync.cli.stationary.stationary", lambda: run(*second))
    assert run("stationary", RING)[0] == 0
    assert outcome[0][0] == 2 and f"in use by another job (process {os.getpid()} on" in outcome[0][2]
    assert set(contents(tmp_path)) == {"result.json", "stationary.csv", "fluxes.csv"}
    assert ms.read_result(tmp_path)["states"] == 40


def test_all_ranks_are_refused(engine, common_path):
    state = ms.stationary(ms.models.ring(5, engine=engine))
    with claims.claimed(engine.ranks, common_path):
        assert main(["coherence", RING, "--out", str(common_path), "--engine", engine.name]) == 2
        with pytest.raises(ms.InputError, match="in use"):
            ms.write_result(state, common_path)
    assert not engine.ranks.on_root(lambda: contents(common_path))


@pytest.mark.parametrize(
    ("second", "status"),
    [
        ((*STUDY, "--part", "0/2"), 2),
        (STUDY, 2),
        ((*STUDY, "--part", "1/3"), 2),
        (("stationary", RING), 2),
        ((*STUDY, "--part", "1/2"), 0),
        ((*STUDY, "--densities", 2), 0),
        (("scaling",), 0),
    ],
)
def test_a_study_shares_its_folder_only_with_jobs_for_other_samples(run, monkeypatch, second, status):
    outcome = meanwhile(monkeypatch, "markovsync.studies.pool.run_on_cores", lambda: run(*second))
    assert run(*STUDY, "--part", "0/2")[0] == 0
    assert outcome[0][0] == status and ("in use" in outcome[0][2]) == bool(status)


def test_of_jobs_that_start_together_one_goes_on(tmp_path):
    start, tried = Barrier(4), Barrier(4)

    def job(_):
        start.wait(60)
        try:
            with claims.claimed(Ranks(), tmp_path):
                tried.wait(60)
                return True
        except ms.InputError:
            tried.wait(60)
            return False

    with ThreadPoolExecutor(4) as jobs:
        assert sum(jobs.map(job, range(4))) == 1


def test_a_killed_job_does_not_keep_its_folder(run, monkeypatch, tmp_path):
    script = (
        "import os, sys; from markovsync.cli import main, stages;"
        "stages.most_coherent_mode = lambda *_, **__: os.kill(os.getpid(), 9); main(sys.argv[1:])"
    )
    words = [sys.executable, "-c", script, "analyze", "ring:L=5", "--out", tmp_path]
    assert subprocess.run(words, capture_output=True, timeout=120).returncode == -signal.SIGKILL
    (left,) = tmp_path.glob(".*")
    sign = left.read_bytes()
    status, _, messages = run("analyze", "ring:L=5", "--resume")
    assert status == 0 and "resuming" in messages and "waiting" not in messages and not left.exists()
    left.write_bytes(sign)
    monkeypatch.setattr(claims, "node", lambda: "another node")
    monkeypatch.setattr(claims, "_SILENCE", 0.2)
    assert run("analyze", "ring:L=5", "--resume")[0] == 0 and not left.exists()


def test_a_job_that_was_taken_for_dead_prints_its_result_and_writes_nothing(run, monkeypatch, tmp_path):
    def take_over():
        next(tmp_path.glob(".*")).unlink()
        return run("stationary", "ring:L=3")[0], contents(tmp_path)

    outcome = meanwhile(monkeypatch, "markovsync.cli.stationary.stationary", take_over)
    status, found, messages = run("stationary", RING)
    assert (status, found["states"]) == (2, 40) and "taken it over" in messages
    assert outcome == [(0, contents(tmp_path))]


@contextmanager
def files_up_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    "words",
    [
        ("stationary", RING),
        ("coherence", RING),
        ("analyze", RING),
        ("optimize", RING, "--omega", 6),
        ("first-passage", RING, "--targets", 0),
        STUDY,
    ],
    ids=lambda words: words[0],
)
def test_a_full_disk_leaves_the_result_on_the_screen(run, capsys, tmp_path, words):
    assert main([*map(str, words), "--json"]) == 0
    expected = json.loads(capsys.readouterr().out)
    with files_up_to(300):
        status, found, messages = run(*words)
    assert status == 2 and "error: cannot write" in messages and "The results are printed" in messages
    key = next(key for key in ("points", "value", "ratio", "longest_mean", "frequency") if key in expected)
    assert found[key] == (expected[key] if key == "points" else pytest.approx(expected[key]))
    assert all(path.stat().st_size < 300 for path in tmp_path.rglob("*") if path.is_file())
    assert run(*words, *["--resume"] * (words[0] in ("analyze", "coherence")))[0] == 0


@pytest.mark.parametrize(
    ("full_from", "states", "files"),
    [("stationary.csv", 3, 3), ("fluxes.csv", None, 1), ("result.json", None, 2)],
)
def test_a_disk_that_fills_up_mixes_no_two_results(
    engine, common_path, monkeypatch, full_from, states, files
):
    words, replace, full = ["--out", str(common_path), "--engine", engine.name], os.replace, []

    def filling(source, target):
        if full or target.name == full_from:
            full.append(target)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        replace(source, target)

    assert main(["stationary", "ring:L=3", *words]) == 0
    monkeypatch.setattr(
        os, "replace", lambda *ends: filling(*ends) if hasattr(ends[1], "name") else replace(*ends)
    )
    assert main(["stationary", RING, *words]) == 2
    left = engine.ranks.on_root(lambda: contents(common_path))
    assert len(left) == files and json.loads(left.get("result.json", "{}")).get("states") == states
    assert left["stationary.csv"].count(b"\n") == 1 + (states or 40)


def test_checkpoints_that_cannot_be_written_stop_nothing(engine, common_path, monkeypatch):
    @contextmanager
    def on_a_full_disk(_):
        with open("/dev/full", "wb", buffering=0) as file:
            yield file

    if not os.path.exists("/dev/full"):
        pytest.skip("this system has no device that is always full")
    monkeypatch.setattr("markovsync.io.checkpoints.atomic_file", on_a_full_disk)
    words = ["--method", "iterative", "--checkpoint-every", "0", "--no-modes", "--engine", engine.name]
    assert main(["analyze", RING, *words, "--out", str(common_path)]) == 0
    saved = engine.ranks.on_root(lambda: ms.read_result(common_path))
    assert saved["ratio"] == pytest.approx(1 / np.tan(np.pi / 40) / 1.2) and not saved["partial"]
    with open("/dev/full", "w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        assert main(["stationary", RING, "--engine", engine.name]) == 2


def test_resume_adds_the_tables_that_found_no_room(run, monkeypatch, tmp_path):
    def refused(*_):
        raise ms.InputError("cannot write protocol.csv: No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("markovsync.io.results.write", refused)
        status, first, _ = run("analyze", RING)
    assert status == 2 and ms.read_result(tmp_path)["partial"]
    monkeypatch.setattr(ms.Oscillator, "optimize", lambda *_, **__: pytest.fail("it was stored"))
    status, again, _ = run("analyze", RING, "--resume")
    assert (status, again["value"]) == (0, first["value"]) and "protocol" in ms.read_result(tmp_path).tables
