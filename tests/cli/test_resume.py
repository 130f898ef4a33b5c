"""A batch job that is stopped loses nothing, and --resume ends where an unbroken job does."""

import json
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
import stopping

import markovsync as ms
from markovsync.cli import main
from markovsync.progress import Progress

NETWORK = "shortcuts:L=600,sigma=1,seed=3"
ITERATIVE = ("--method", "iterative", "--json")
NUMBERS = ("ratio", "frequency", "diffusion", "value", "slope")
RATIO, PROTOCOL = "largest ratio", "optimiser"
SEARCH = "search for the"  # clock or the largest ratio, whichever comes first


class Killed(BaseException):
    """Nothing catches it, so nothing is written after it."""


def kill():
    raise Killed


def terminate():
    signal.raise_signal(signal.SIGTERM)


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Run a command into the folder `out`, perhaps stopping it, and return its status, JSON and messages."""

    def run(command, *words, network=NETWORK, stop=None):
        capsys.readouterr()
        with monkeypatch.context() as patch:
            patch.setattr("markovsync.cli.report.write", lambda *_: None)
            if stop:
                patch.setattr(Progress, "update", stopping.counting(*stop))
            status = main([command, network, *ITERATIVE, "--out", str(tmp_path / "out"), *map(str, words)])
        printed, messages = capsys.readouterr()
        return status, json.loads(printed or "{}"), messages

    return run


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(scope="module")
def unbroken():
    network = ms.models.shortcuts(600, 1, 3)
    mode = ms.most_coherent_mode(network, method="lu")
    clock = ms.Oscillator(network, method="lu")
    best = clock.optimize(-mode.eigenvalue.imag)
    slope = clock.response(best.protocol, -mode.eigenvalue.imag).slope
    return dict(zip(NUMBERS, (mode.ratio, clock.frequency, clock.diffusion, best.value, slope), strict=True))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_whole(found, folder, unbroken):
    assert {key: found[key] for key in NUMBERS} == pytest.approx(unbroken, rel=1e-7)
    assert found["partial"] is False and ms.read_result(folder)["ratio"] == found["ratio"]
    assert len(pd.read_csv(folder / "phases.csv")) == 600
    assert not [path for path in folder.iterdir() if path.suffix in (".checkpoint", ".partial")]


@pytest.mark.parametrize(
    ("ending", "task", "beat", "kept", "resumed"),
    [
        (terminate, SEARCH, 6, "largest_probability", "search"),
        (kill, SEARCH, 6, "largest_probability", "search"),
        (kill, PROTOCOL, 2, "frequency", "frequency"),
    ],
)
def test_each_stage_is_kept(run, out, unbroken, ending, task, beat, kept, resumed):
    if ending is kill:
        with pytest.raises(Killed):
            run("analyze", "--checkpoint-every", 0, stop=(task, beat, kill))
    else:
        status, printed, _ = run("analyze", stop=(task, beat, terminate))
        assert (status, printed["partial"]) == (143, True)
    saved = ms.read_result(out)
    assert saved["partial"] and saved[kept] is not None and "proof" in saved["unfinished"]
    status, found, messages = run("analyze", "--resume", "--no-modes")
    assert status == 0 and f"resuming from {resumed}.checkpoint" in messages
    assert_whole(found, out, unbroken)


def test_a_search_that_is_stopped_again_and_again_still_ends(run, unbroken):
    runs = [run("coherence", "--resume", stop=(RATIO, 6, terminate))]
    while runs[-1][0] == 143 and len(runs) < 40:
        runs.append(run("coherence", "--resume", stop=(RATIO, 6, terminate)))
    status, found, _ = runs[-1]
    assert len(runs) > 2 and status == 0 and found["is_global"]
    assert found["ratio"] == pytest.approx(unbroken["ratio"], rel=1e-9)


def test_a_search_by_poles_goes_on_from_the_radii_that_it_cleared(run):
    words = ("coherence", "--method", "lu", "--resume")
    first = run(*words, network="brusselator:volume=3", stop=(RATIO, 8, terminate))
    status, found, messages = run(*words, network="brusselator:volume=3")
    assert (first[0], status) == (143, 0) and "resuming" in messages
    assert found["ratio"] == pytest.approx(ms.most_coherent_mode(ms.models.brusselator(3)).ratio, rel=1e-8)


@pytest.mark.parametrize(
    ("network", "words", "cause"),
    [
        (NETWORK.replace("seed=3", "seed=4"), ["analyze"], "another network"),
        (NETWORK, ["coherence"], "another command"),
        (NETWORK, ["analyze", "--max-decay", 3], "--max-decay None, not 3"),
    ],
)
def test_another_job_is_not_resumed(run, out, network, words, cause):
    run("analyze", stop=(SEARCH, 3, terminate))
    before = contents(out)
    status, _, messages = run(*words, "--resume", network=network)
    assert status == 2 and cause in messages and contents(out) == before


@pytest.mark.parametrize("damage", [lambda b: b[:-30], lambda b: b[:-99] + b"x" + b[-98:], lambda b: b""])
def test_a_damaged_checkpoint_is_named(run, out, damage):
    run("coherence", stop=(RATIO, 12, terminate))
    (path := out / "search.checkpoint").write_bytes(damage(path.read_bytes()))
    status, _, messages = run("coherence", "--resume")
    assert status == 2 and "search.checkpoint is damaged" in messages


@pytest.mark.parametrize(
    "words", [["--count", "1e6"], ["--max-decay", -1], ["--method", "slepc", "--count", 601]]
)
def test_a_refused_argument_leaves_the_earlier_result(run, out, words):
    run("analyze", network="ring:L=9")
    before = contents(out)
    assert run("analyze", *words)[0] == 2 and contents(out) == before


def test_a_finished_job_is_not_run_again(run, out):
    first, before = run("analyze", network="ring:L=9")[1], contents(out)
    status, again, _ = run("analyze", "--resume", network="ring:L=9", stop=("", 1, kill))
    assert (status, again) == (0, first) and contents(out) == before


@pytest.mark.parametrize("command", ["stationary", "analyze"])
def test_no_picture_outlives_its_result(run, out, command):
    run("analyze", network="ring:L=4")
    for name in ("spectrum.png", "report.html"):
        (out / name).write_text("of the ring")
    run(command, stop=(SEARCH, 2, terminate))
    assert not [*out.glob("*.png"), *out.glob("*.html")]


def test_a_checkpoint_of_version_1_is_resumed(run, out):
    shutil.copytree(Path(__file__).with_name("versions") / "checkpoint_1", out)
    status, found, messages = run("coherence", "--resume", network="ring:L=60,gamma=0.1")
    assert status == 0 and "resuming from search.checkpoint" in messages
    assert found["ratio"] == pytest.approx(ms.most_coherent_mode(ms.models.ring(60, 0.1)).ratio, rel=1e-9)


def test_any_number_of_ranks_goes_on(mpirun, out, unbroken):
    words = ("analyze", NETWORK, *ITERATIVE, "--out", out, "--resume", "--no-modes")
    for ranks, task, beat in ((2, SEARCH, 6), (3, PROTOCOL, 2)):
        process = mpirun(ranks, stopping.__file__, "SIGTERM", task, beat, *words)
        assert process.returncode == 143 and "PETSC ERROR" not in process.stderr
        assert not list(out.glob("*.partial"))
    assert "resuming from search.checkpoint" in process.stderr
    process = mpirun(1, "-m", "markovsync", *words)
    assert "resuming from clock.checkpoint" in process.stderr
    assert_whole(json.loads(process.stdout), out, unbroken)
