import json
import os
import resource
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import markovsync as ms
from markovsync.cli import main

scaling = partial(ms.scaling, workers=1)
VERSION_1 = Path(__file__).parent / "versions" / "study_1"


def journals(folder):
    return sorted((folder / "records").glob("*.csv"))


def rows(folder):
    return pd.concat(pd.read_csv(path, converters={"value": float}) for path in journals(folder))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_parts_and_growth_equal_one_run_and_repeat_nothing(engine, common_path):
    run = partial(scaling, out=common_path, engine=engine)
    run(12, 1, 2)
    missing = [run([15, 12], [1, 0.5], 4, part=(part, 3)).missing for part in (2, 0, 1)]
    assert missing[0] > missing[1] > missing[2] == 0
    whole = scaling([12, 15], [0.5, 1], 4, engine=engine)
    assert ms.read_study(common_path).points.equals(whole.points)
    assert sorted(rows(common_path)["value"]) == sorted(whole.samples["value"])
    assert run(12, 1, 2).points["samples"].tolist() == [2]
    assert pd.read_csv(common_path / "summary.csv")["samples"].tolist() == [4] * 4


def test_a_cut_or_damaged_record_never_gives_a_wrong_value(tmp_path):
    whole = scaling(12, 1, 3, out=tmp_path)
    (path,) = journals(tmp_path)
    text, rng = path.read_bytes(), np.random.default_rng(0)
    true = set(whole.samples["value"])
    for end in rng.integers(len(text), size=40):
        for damaged in (text[:end], text[:end] + b"7" + text[end + 1 :], text[:end] + bytes(50)):
            path.write_bytes(damaged)
            found = set(ms.read_study(tmp_path).samples["value"])
            assert found <= true and len(found) >= text[:end].count(b"\n") - 1
    path.write_bytes(text[:-30])
    assert scaling(12, 1, 3, out=tmp_path).points.equals(whole.points)


def test_a_full_disk_keeps_whole_rows_and_the_study_resumes(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    whole = scaling(12, 1, 10)
    resource.setrlimit(resource.RLIMIT_FSIZE, (700, limits[1]))
    try:
        with pytest.raises(ms.InputError, match="cannot write"):
            scaling(12, 1, 10, out=tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert 0 < len(rows(tmp_path)) < 10 and rows(tmp_path)["checksum"].notna().all()
    assert scaling(12, 1, 10, out=tmp_path).points.equals(whole.points)
    assert len(rows(tmp_path)) == 10


def test_two_jobs_on_one_folder_count_each_sample_once(tmp_path):
    whole = scaling(12, 1, 30)
    with ThreadPoolExecutor(2) as jobs:
        results = list(jobs.map(lambda _: scaling(12, 1, 30, out=tmp_path), range(2)))
    assert all(result.points.equals(whole.points) for result in results)
    assert len(pd.read_csv(tmp_path / "samples.csv")) == 30


@pytest.mark.parametrize("change", [{"seed": 1}, {"tolerance": 0.1}, {"quantity": lambda network: 1}])
def test_other_settings_are_refused(engine, common_path, change):
    scaling(12, 1, 2, out=common_path, engine=engine)
    before = contents(common_path)
    with pytest.raises(ms.InputError, match=f"holds a study with {next(iter(change))}"):
        scaling(12, 1, 3, out=common_path, engine=engine, **change)
    assert contents(common_path) == before


def test_an_edited_function_is_refused(engine, common_path):
    run = partial(scaling, 12, 1, out=common_path, engine=engine)
    run(2, quantity=lambda network: network.states)
    assert run(3, quantity=lambda network: network.states).missing == 0
    with pytest.raises(ms.InputError, match="has changed"):
        run(4, quantity=lambda network: network.transitions)
    assert len(rows(common_path)) == 3


def test_foreign_files_are_neither_overwritten_nor_mixed_in(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(ms.InputError, match="choose another folder"):
        scaling(12, 1, 1, out=tmp_path)
    assert (tmp_path / "summary.csv").read_text() == "mine"
    scaling(12, 1, 1, out=tmp_path / "new")
    shutil.copy(journals(VERSION_1)[0], tmp_path / "new" / "records")
    with pytest.raises(ms.InputError, match="another seed"):
        ms.read_study(tmp_path / "new")


def test_a_study_of_version_1_opens_and_grows(tmp_path):
    folder = Path(shutil.copytree(VERSION_1, tmp_path / "study"))
    assert sorted(ms.read_study(folder).samples["value"]) == sorted(rows(VERSION_1)["value"])
    grown, fresh = scaling(20, [0.5, 1], 3, seed=5, out=folder), scaling(20, [0.5, 1], 3, seed=5)
    assert grown.samples["value"].to_numpy() == pytest.approx(fresh.samples["value"].to_numpy(), rel=1e-9)
    assert len(rows(folder)) == 6
    settings = json.loads((folder / "study.json").read_text())
    (folder / "study.json").write_text(json.dumps(settings | {"format_version": 99}))
    with pytest.raises(ms.InputError, match="upgrade"):
        ms.read_study(folder)


def test_sigterm_and_the_time_limit_are_no_failures(tmp_path):
    calls = []

    def quantity(network):
        calls.append(network)
        if len(calls) == 3:
            os.kill(os.getpid(), signal.SIGTERM)
        return ms.most_coherent_mode(network, method="sparse" if len(calls) == 3 else "dense")

    handler = signal.getsignal(signal.SIGTERM)
    with pytest.raises(SystemExit, match="143"):
        scaling(200, 1, 4, quantity=quantity, out=tmp_path)
    assert rows(tmp_path)["status"].tolist() == ["ok", "ok"]
    assert ms.read_study(tmp_path).missing == 2
    assert signal.getsignal(signal.SIGTERM) == handler
    with ms.time_limit(0), pytest.raises(ms.ConvergenceError, match="time limit"):
        scaling(200, 1, 4, quantity=quantity, out=tmp_path)
    assert scaling(200, 1, 4, quantity=quantity, out=tmp_path).points["samples"].tolist() == [4]


def test_the_command_writes_and_summarises_a_study(tmp_path, capsys):
    words = ["scaling", "--out", str(tmp_path)]
    grid = ["--states", "2e1", "--densities", "0.5,1", "--samples", "3"]
    assert main([*words, *grid, "--seed", "2", "--workers", "1"]) == 0
    assert "limit_exponent" in capsys.readouterr().out
    assert main([*words, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["points"] == scaling(20, [0.5, 1], 3, seed=2).points.to_dict("records")
    assert (tmp_path / "scaling.png").read_bytes().startswith(b"\x89PNG")
    assert main([*words, "--states", "20"]) == 2
    assert "needs --densities, --samples" in capsys.readouterr().err


def test_a_sweep_notices_a_change_in_a_small_quantity(tmp_path):
    run = partial(ms.sweep, ms.models.ring, "L", out=tmp_path, workers=1)
    run([3000, 4000], {"share": lambda network: 1 / network.states})
    with pytest.raises(ms.InputError, match=r"has the share .* has changed"):
        run([3000, 5000], {"share": lambda network: 2 / network.states})
