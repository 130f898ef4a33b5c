"""What `analyze` tells a person, on the terminal and in the report's tables."""

import html
import re
from pathlib import Path

import numpy as np
import pytest

import markovsync as ms
from markovsync.cli import main
from markovsync.routes import Subject

MOTOR = Path(__file__).resolve().parents[2] / "examples" / "motor.csv"
pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def words(capsys):
    """The sentences before the first group of numbers."""

    def run(*arguments):
        assert main(["analyze", *map(str, arguments)]) == 0
        return " ".join(capsys.readouterr().out.partition("\n\n")[0].split())

    return run


def table(folder, caption):
    """The report's table with these words in its caption, as columns of text."""
    page = (folder / "report.html").read_text(encoding="utf-8")
    body = re.search(rf"<summary>[^<]*{caption}.*?</table>", page, re.DOTALL)[0]
    cells = (re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row) for row in body.split("<tr>")[1:])
    rows = [[html.unescape(re.sub("<[^>]*>", "", cell)) for cell in row] for row in cells]
    return {column[0]: list(column[1:]) for column in zip(*rows, strict=True)}


def test_the_words_give_period_cycles_and_report(words, tmp_path):
    text = words("ring:L=40", "--out", tmp_path)
    assert text.startswith("It oscillates with the period 1. ")
    assert f"{1 / np.tan(np.pi / 40) / (2 * np.pi):.3g} cycles" in text and "No mode is more coherent" in text
    assert text.endswith(f"The report is {tmp_path / 'report.html'}.")
    assert "more coherent" not in words("ring:L=40", "--quick")


def test_the_gain_is_that_at_the_depth_that_was_asked_for(words):
    network = ms.read(MOTOR)
    clock, omega = ms.Oscillator(network), -ms.clock_mode(network).eigenvalue.imag
    driven = clock.driven(clock.optimize(omega, "shift", depth=0.1).protocol, omega=omega, amplitude=1)
    text = words(MOTOR, "--depth", 0.1, "--objective", "shift", "--quick")
    gain, percent = map(float, re.search(r"10%, it raises the frequency by (\S+), or (\S+)%", text).groups())
    assert gain == pytest.approx(driven.frequency - clock.frequency, rel=0.02)
    assert percent == pytest.approx(100 * gain / clock.frequency, rel=0.01)
    assert " → " in text and "beyond second order" not in text
    assert "beyond second order" in words(MOTOR, "--depth", 1, "--quick")
    free, text = clock.optimize(omega), words(MOTOR, "--quick")
    assert f"ε = {free.max_amplitude:.3g}, " in text and f"{free.reached:.3g}" in text


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("a,b,1,1\nb,a,3,0", "It has no clock: no mode oscillates. By its windings, a turn takes 1.333 on"),
        ("a,b,1,1\nb,a,3,-1", "Its windings count no net turns."),
        ("a,b,1,0\nb,c,1,0\nc,a,1,0", "though its section counts no turns"),
    ],
)
def test_windings_that_no_mode_follows(words, tmp_path, rows, said):
    (tmp_path / "net.csv").write_text(f"source,target,rate,winding\n{rows}\n")
    assert said in words(tmp_path / "net.csv", "--objective", "shift")


def test_tables_rank_by_the_part_in_the_clock(engine, common_path):
    """The chain is mostly asleep, which takes no part in the clock's swing; and one step limits the cycle."""
    rows = [
        "source,target,rate,winding",
        "a,asleep,0.001,0",
        "asleep,a,0.0001,0",
        "a,b,4,0",
        "b,c,1,0",
        "c,a,2,1",
    ]
    engine.ranks.on_root(lambda: (common_path / "net.csv").write_text("\n".join(rows)))
    assert (
        main(["analyze", str(common_path / "net.csv"), "--engine", engine.name, "--out", str(common_path)])
        == 0
    )
    states, transitions = (
        engine.ranks.on_root(lambda c=c: table(common_path, c)) for c in ("states", "transitions")
    )
    assert states["state"][-1] == "asleep" and max(states["probability"]) == states["probability"][-1]
    # The period is 11/4 + 1 + 1/2, and each rate's part in the frequency is its term's share.
    parts = dict(
        zip(
            map("".join, zip(transitions["source"], transitions["target"], strict=True)),
            transitions["part"],
            strict=True,
        )
    )
    assert list(parts) == ["ab", "aasleep", "asleepa", "bc", "ca"]
    assert list(map(float, parts.values())) == pytest.approx(np.array([11, -10, 10, 4, 2]) / 17, rel=1e-3)


def test_a_model_is_named_by_its_species_and_reactions(engine, common_path, monkeypatch, capsys):
    hops = {
        "<b>bind": ({"re": 1}, {"im": 1}, 3),
        "turn": ({"im": 1}, {"P": 1}, 1),
        "free": ({"P": 1}, {"re": 1}, 2),
    }
    network = ms.mass_action(hops | {"unbind": ({"im": 1}, {"re": 1}, 0.1)}, start={"re": 2}, engine=engine)
    subject = Subject(lambda engine: network.replace(winding="turn"), {}, engine, None)
    monkeypatch.setattr("markovsync.cli.job.subject_of", lambda *_: subject)
    command = ["analyze", "enzyme", "--depth", "0.2", "--engine", engine.name, "--out", str(common_path)]
    # Species named as the parts of a complex number must come through a checkpoint.
    assert main([*command, "--quick"]) == 0 and main([*command, "--resume"]) == 0
    states, reactions, transitions = (
        engine.ranks.on_root(lambda c=c: table(common_path, c))
        for c in ("states", "reactions", "transitions")
    )
    assert "re=0, im=2, P=0" in states["state"] and set(transitions["target"]) == set(states["state"])
    assert reactions["reaction"] == ["turn", "free", "<b>bind", "unbind"]
    assert sum(map(float, reactions["part"])) == pytest.approx(1, rel=1e-3)
    row = transitions["reaction"].index("turn")
    assert "im=0" not in transitions["source"][row] and transitions["modulation"][row] == "0.2"
    assert engine.ranks.rank or "acts most through turn (" in " ".join(capsys.readouterr().out.split())
