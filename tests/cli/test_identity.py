"""--resume takes up a stage only if all that the stage has read is the same."""

import json
import shutil
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import markovsync as ms
from markovsync.cli import analyze, main
from markovsync.cli.app import build_parser
from markovsync.io.contents import Options
from markovsync.network import internals
from markovsync.routes import Subject

VERSIONS = Path(__file__).with_name("versions")
MODEL = "brusselator:volume=0.5,size=4"
ASKED = ("--knobs", "a", "--observable", "X", "--targets", "Y>=3", "--start", "X=1", "--quick")
pytestmark = pytest.mark.usefixtures("undrawn")


def run(folder, *words):
    return main(["analyze", *map(str, words), "--out", str(folder), "--resume"])


def stored(engine, name, folder):
    engine.ranks.on_root(lambda: shutil.copytree(VERSIONS / name, folder, dirs_exist_ok=True))
    return folder


@pytest.mark.parametrize("ending", ["--quick", "--no-modes"])
@pytest.mark.parametrize(
    ("suffix", "before", "after"),
    [(".lab", "2: 1", "1: 1"), (".lab", "0: 0", "1: 0"), (".srew", "1 2.5", "1 3.5")],
)
def test_an_edited_label_start_or_reward_is_refused(tmp_path, capsys, ending, suffix, before, after):
    texts = {
        ".tra": "3 4\n0 1 2\n1 2 3\n2 0 5\n1 0 1\n",
        ".lab": '0="init" 1="goal"\n0: 0\n2: 1\n',
        ".srew": "3 1\n1 2.5\n",
    }
    for own, text in texts.items():
        (tmp_path / f"chain{own}").write_text(text)
    words = (tmp_path / "out", tmp_path / "chain.tra", "--targets", "goal", ending)
    assert run(*words) == run(*words) == 0
    assert ms.read_result(words[0])["passage_mean"] == pytest.approx(1)
    (tmp_path / f"chain{suffix}").write_text(texts[suffix].replace(before, after))
    assert run(*words) == 2 and "a model that differs in its labels or rewards" in capsys.readouterr().err


def reversed_one(columns):
    name, column = next(iter(columns.items()))
    return columns | {name: lambda: column()[::-1] + 1}


@pytest.mark.parametrize(
    ("change", "part"),
    [
        (lambda known: {"coordinates": reversed_one(known.coordinates)}, "species"),
        (lambda known: {"observables": {"re": known.coordinates["X"]}}, "labels or rewards"),
        (lambda known: {"start": known.coordinates["X"]}, "start"),
        (lambda known: {"edge": lambda: ~known.edge()}, "box"),
        (lambda known: {"actions": {"turn": known.elasticities["a"]}}, "reactions or actions"),
        (lambda known: {"pairing": "a guess"}, "pairing of reactions"),
        (lambda known: {"elasticities": reversed_one(known.elasticities)}, "knobs"),
        (lambda known: {"rescaled": lambda by: 1 + known.elasticities["a"]() * np.log(by["a"])}, "knobs"),
    ],
)
def test_every_part_of_a_model_counts(tmp_path, monkeypatch, capsys, change, part):
    own = internals(network := ms.models.brusselator(0.5, size=4, engine="scipy"))
    own.annotations = replace(own.annotations, **change(own.annotations))
    subject = Subject(lambda engine: network, {}, own.engine, None)
    monkeypatch.setattr("markovsync.cli.job.subject_of", lambda *_: subject)
    assert run(stored(own.engine, "analyze_3", tmp_path), MODEL, *ASKED) == 2
    assert f"differs in its {part}." in capsys.readouterr().err


def test_long_numbers_as_names_count_to_their_last_digit(tmp_path):
    for last, status in ((2, 0), (3, 2)):
        first, second = 2**60, 2**60 + last
        (tmp_path / "pair.csv").write_text(f"source,target,rate\n{first},{second},1\n{second},{first},2\n")
        assert run(tmp_path / "out", tmp_path / "pair.csv") == status


def test_every_option_counts_or_shows_in_the_network():
    options = set(vars(build_parser().parse_args(["analyze", MODEL])))
    network = {"network", "section", "largest_component", *(field.name for field in fields(Options))}
    harmless = {"command", "module", "out", "engine", "json", "quiet", "max_time"}
    harmless |= {"resume", "checkpoint_every", "quick", "no_modes"}
    network.add("rule_terms")
    harmless |= {"route", "max_states", "time", "runs", "seed"}  # Only the route of the states is resumed.
    assert options - network - harmless == set(analyze._SETTINGS)


# The folders in versions/ are those of interrupted jobs. Never write them anew.


@pytest.mark.parametrize(
    ("name", "redone"),
    [
        ("analyze_3", []),
        (
            "analyze_2_model",
            ["stationary", "protocol", "response", "response_curve", "power_spectrum", "first_passage"],
        ),
    ],
)
def test_a_models_stages_are_resumed_as_far_as_their_version_vouches_for_them(
    engine, common_path, caplog, name, redone
):
    assert run(stored(engine, name, common_path), MODEL, *ASKED, "--engine", engine.name) == 0
    network = ms.models.brusselator(0.5, size=4, engine=engine)
    saved = engine.ranks.on_root(lambda: ms.read_result(common_path))
    assert saved["passage_mean"] == pytest.approx(ms.first_passage(network, "Y>=3", start="X=1").start_mean)
    assert saved["value"] == pytest.approx(ms.Oscillator(network).optimize(saved["omega"], knobs=["a"]).value)
    assert {"stationary", "phases", "protocol"} <= set(saved.tables)
    if engine.ranks.rank == 0:
        assert [line.split()[0] for line in caplog.messages if line.split()[1].startswith("done")] == redone
        assert ("did not record the model's" in caplog.text) == bool(redone)


def test_a_finished_job_that_did_not_record_its_model_is_done_again(tmp_path, capsys):
    record = json.loads((VERSIONS / "analyze_2_model" / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(record | {"files": {}, "passage_mean": -1}))
    assert run(tmp_path, MODEL, *ASKED) == 0 and "did not record" in capsys.readouterr().err
    assert ms.read_result(tmp_path)["passage_mean"] == pytest.approx(record["passage_mean"])


def test_a_job_keeps_its_box_and_proof_though_the_model_is_now_boxed_and_paired_otherwise(
    engine, common_path, caplog
):
    pytest.importorskip("libsbml")
    folder, model = stored(engine, "analyze_1_guessed_box", common_path), VERSIONS / "enzyme.xml"
    before = engine.ranks.on_root(lambda: ms.read_result(folder).values)
    assert ms.read(model, engine=engine).states != before["states"]
    for _ in range(2):
        assert run(folder, model, "--no-modes", "--engine", engine.name) == 0
    after = engine.ranks.on_root(lambda: ms.read_result(folder).values)
    assert (after["states"], after["ratio"]) == (before["states"], before["ratio"])
    assert engine.ranks.rank or (
        "resuming from coherence.checkpoint" in caplog.text and "finished" in caplog.text
    )
    assert run(folder, model, "--no-modes", "--constants", "A=2", "--engine", engine.name) == 2
