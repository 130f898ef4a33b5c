"""Sweeps of one parameter: their values, their record, and their resuming."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import markovsync as ms
from markovsync.cli import main

STORED = Path(__file__).parent / "versions" / "study_2"
CLOCK = Path(__file__).resolve().parents[2] / "examples" / "gene_clock.xml"
QUANTITIES = ["ratio", "frequency", "peclet", "entropy_production"]


def ring_sweep(sizes, **options):
    return ms.sweep(ms.models.ring, "L", sizes, QUANTITIES, arguments={"gamma": 0.25}, workers=1, **options)


def test_a_ring_has_its_closed_forms(engine, common_path):
    sizes = np.array([4, 8, 16])
    study = ring_sweep(sizes, out=common_path, engine=engine.name)
    for size, (_, row) in zip(sizes, study.points.iterrows(), strict=True):
        ring = ms.models.ring(size, 0.25, engine="scipy")
        forward, backward = ring.rate.max(), ring.rate.min()
        bias = (forward - backward) / (forward + backward)
        expected = (
            bias / np.tan(np.pi / size),
            2 * np.pi,
            bias * size / np.pi,
            size * np.log(forward / backward),
        )
        assert row[QUANTITIES].tolist() == pytest.approx(expected) and row.L == row.states == size
    assert study.exponents.set_index("quantity").exponent[["frequency", "peclet"]].tolist() == pytest.approx(
        [0, 1]
    )
    assert ms.read_study(common_path).samples.equals(study.samples) and len(ms.plots.plot_scaling(study)) == 4


def test_the_stored_version_opens_and_resumes(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "study")
    before = ms.read_study(folder)
    assert (before.parameter, before.points.L.tolist()) == ("L", [4, 8])
    assert before.points.frequency.tolist() == pytest.approx([2 * np.pi] * 2)
    after = ring_sweep([4, 8, 12], out=folder)
    assert after.samples[:2].equals(before.samples) and len(after.samples) == 3
    with pytest.raises(ms.InputError, match="holds a study with quantity"):
        ms.sweep(ms.models.ring, "L", 4, arguments={"gamma": 0.25}, out=folder)


def test_a_random_model_gets_seeds_and_a_failure_keeps_the_other_quantities():
    def refuse(network):
        raise ms.ConvergenceError("too hard")

    quantities = {"first": lambda network: ms.stationary(network).probability[0], "hard": refuse}
    study = ms.sweep(ms.models.shortcuts, "sigma", 1, quantities, arguments={"L": 20}, samples=4, workers=1)
    firsts = [ms.stationary(ms.models.shortcuts(20, 1, seed)).probability[0] for seed in study.samples.seed]
    assert study.samples["first"].tolist() == firsts and study.failed == 4 and study.samples.hard.isna().all()
    assert study.points.loc[0, ["first", "first_std"]].tolist() == pytest.approx(
        [np.mean(firsts), np.std(firsts, ddof=1)]
    )


def test_a_file_is_swept_from_the_command_line_until_it_changes(tmp_path, capsys):
    pytest.importorskip("libsbml")
    path = Path(shutil.copy(CLOCK, tmp_path))
    line = ["scaling", str(path), "--volume", "2", "--box", "M=9,P=20", "--sweep", "decay=0.2:0.8:3:log"]
    line += [
        "--quantities",
        "mean_P,frequency",
        "--section",
        "transcribe",
        "--workers",
        "1",
        "--out",
        str(tmp_path / "s"),
    ]
    assert main([*line, "--json"]) == 0
    middle = json.loads(capsys.readouterr().out)["points"][1]
    network = ms.read(path, volume=2, box={"M": 9, "P": 20}, constants={"decay": 0.4})
    assert middle["mean_P"] == pytest.approx(ms.stationary(network).probability @ network.observables["P"])
    assert middle["frequency"] == pytest.approx(ms.Oscillator(network, "transcribe").frequency)
    assert main(line) == 0 and "0 samples to compute" in capsys.readouterr().err
    assert main(["scaling", "--out", str(tmp_path / "s")]) == 0 and "mean_P" in capsys.readouterr().out
    path.write_text(path.read_text().replace('value="3"', 'value="4"'))
    assert main(line) == 2 and "choose another folder" in capsys.readouterr().err


def test_groups_of_ranks_share_a_sweep(mpirun, tmp_path):
    line = [
        "ring:gamma=0.25",
        "--sweep",
        "L=4,8",
        "--quantities",
        ",".join(QUANTITIES),
        "--ranks-per-sample",
        "2",
    ]
    done = mpirun(2, "-m", "markovsync", "scaling", *line, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    found = ms.read_study(tmp_path).samples
    assert found[QUANTITIES].to_numpy() == pytest.approx(ms.read_study(STORED).samples[QUANTITIES].to_numpy())
    assert found.ranks.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("model", "parameter", "options", "cause"),
    [
        (ms.models.ring, "size", {}, "its parameters are L, gamma"),
        (ms.models.ring, "gamma", {}, "missing a required argument"),
        (ms.models.ring, "L", {"arguments": {"L": 4}}, "cannot have a fixed value"),
        (ms.models.ring, "L", {"quantities": "speed"}, "is no quantity"),
        (CLOCK.with_name("motor.csv"), "k", {}, "only an SBML or a PRISM model"),
        (CLOCK.with_name("shuttle.sm"), "volume", {}, "no parameter 'volume'"),
    ],
)
def test_a_bad_sweep_leaves_no_folder(tmp_path, model, parameter, options, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.sweep(model, parameter, [4], out=tmp_path / "study", **options)
    assert not (tmp_path / "study").exists()
