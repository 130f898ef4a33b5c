"""SBML models against the same reactions in Python, and against the SBML Test Suite."""

import gzip
import re
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sbml_models
from sbml_models import assign, libsbml, model
from scipy import stats

import markovsync as ms

ROOT = Path(__file__).resolve().parents[2]
SUITE = sorted((ROOT.parent / "shared" / "sbml").glob("*.xml"))


@pytest.fixture
def read(tmp_path):
    return partial(sbml_models.read, tmp_path)


@pytest.mark.parametrize("path", SUITE, ids=lambda path: path.stem)
def test_the_means_and_deviations_of_the_test_suite(path):
    case = int(path.name[:5])
    if case in (28, 29, 32, 33):
        with pytest.raises(ms.InputError, match="has an event"):
            ms.read(path)
        return
    published = pd.read_csv(path.with_name(f"{case:05}-results.csv")).dropna()
    box = {7: {"X": 230, "Sink": 1050}, 25: {"Sink": 600}}.get(case)
    found = ms.evolve(ms.read(path, box=box), published.time, probability=False)
    for column in published.columns[1:]:
        name, kind = column.rsplit("-", 1)
        values = (found.means if kind == "mean" else found.deviations)[name]
        assert values == pytest.approx(published[column].to_numpy(), rel=1e-5, abs=2e-5), column


def test_the_example_is_its_reactions(engine):
    volume, box = 6, {"M": 20, "P": 40}
    network = ms.read(
        ROOT / "examples" / "gene_clock.xml", volume=volume, box=box, constants={"decay": 0.2}, engine=engine
    )
    reactions = [
        ({}, {"M": 1}, lambda P: 0.6 * volume / (1 + (P / volume) ** 4)),
        ({"M": 1}, {}, 0.2),
        ({}, {"P": 1}, lambda M: M),
        ({"P": 1}, {}, 0.2),
        ({"P": 1}, {}, lambda P: 3 * P / (0.1 + P / volume + 2 * (P / volume) ** 2)),
    ]
    same = ms.mass_action(reactions, box, volume, start={"M": 3, "P": 6}, engine=engine)
    assert network.to_pandas().iloc[:, :3].to_numpy() == pytest.approx(
        same.to_pandas().iloc[:, :3].to_numpy()
    )
    assert network.knobs["decay"] == pytest.approx(same.knobs["k1"] + same.knobs["k3"], rel=1e-9)
    assert ms.evolve(network, 0).means == {"M": 3, "P": 6}


@pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)])
def test_functions_rules_compartments_and_local_parameters(read, level):
    def edit(made):
        function = made.createFunctionDefinition()
        function.setId("half"), function.setMath(libsbml.parseL3Formula("lambda(k, k / 2)"))
        local = made.getReaction(1).getKineticLaw()
        local = local.createLocalParameter() if level[0] == 3 else local.createParameter()
        local.setId("k"), local.setValue(4)
        assign(made.createAssignmentRule, "loss", "half(X)")
        assign(made.createInitialAssignment, "X", "k / 3")

    reactions = ["food -> X; cell * k * food", "X -> ; cell * k * loss"]
    text = model(reactions, {"X": 0, "food": 2}, {"k": 3, "loss": 0}, size=2.5, level=level, edit=edit)
    network = read(text, volume=4)
    assert ms.stationary(network).probability == pytest.approx(
        stats.poisson.pmf(np.arange(network.states), 30), abs=1e-9
    )
    assert ms.evolve(network, 0).means == pytest.approx({"X": 10, "food": 20, "loss": 0.5})
    assert sorted(network.knobs) == ["food", "k", "r1_k"]
    changed = read(text, volume=4, constants={"r1_k": 8, "X": 2})
    assert ms.evolve(changed, [0, 99]).means["X"] == pytest.approx([20, 15])


def test_the_operators(read):
    laws = {
        "piecewise(1, X < 1, 2, X > 1 && X <= 2, 3)": [1, 3, 2, 3],
        "log(2, 2^(X + 1)) + log10(10) + ln(exp(1))": [3, 4, 5, 6],
        "root(3, 8) + sqrt(X^2) + abs(-1) + floor(X / 2) + ceil(0.5)": [4, 5, 7, 8],
        "factorial(X) * sec(0) + cos(pi) + max(X, 1, 2) + rem(X, 2)": [2, 3, 3, 9],
    }
    for law, rates in laws.items():
        assert read(model([f" -> X; {law}"], {"X": 0}, level=(3, 2)), box={"X": 4}).rate == pytest.approx(
            rates
        )


def test_a_packed_file_under_another_name(tmp_path):
    text = model(["A -> B; A", "B -> A; B"], {"A": 2, "B": 0}).replace("<sbml", "<!-- Müller -->\n<sbml", 1)
    (path := tmp_path / "download.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    assert ms.read(path).states == 3


def recursive(made):
    function = made.createFunctionDefinition()
    function.setId("f"), function.setMath(libsbml.parseL3Formula("lambda(x, f(x))"))


def varying(made):
    made.getReaction(0).getReactant(0).setId("burst")
    assign(made.createAssignmentRule, "burst", "X"), assign(made.createInitialAssignment, "X", "3")


@pytest.mark.parametrize(
    ("reaction", "edit", "options", "cause"),
    [
        ("X -> ; X", lambda m: m.createEvent(), {}, "has an event"),
        ("X -> ; X", lambda m: assign(m.createRateRule, "k", "1"), {}, "rate rule for k"),
        ("X -> ; X", lambda m: m.createAlgebraicRule().setFormula("k - 1"), {}, "algebraic rule"),
        ("X -> ; X", lambda m: m.getReaction(0).setFast(True), {}, "fast reaction"),
        ("X -> ; X", lambda m: m.getReaction(0).unsetKineticLaw(), {}, "no kinetic law"),
        ("X -> ; delay(X, 1)", None, {}, "r0: a formula uses a delay"),
        ("X -> ; k", lambda m: assign(m.createAssignmentRule, "k", "sin(time)"), {}, "uses the time"),
        ("X -> ; k", lambda m: assign(m.createAssignmentRule, "k", "k + 1"), {}, "depends on itself"),
        ("X -> ; k", lambda m: m.getParameter(0).unsetValue(), {}, "k has no value"),
        ("X -> ; f(X)", recursive, {}, "calls itself"),
        ("X -> ; __import__(X)", None, {}, "no function '__import__'"),
        ("X -> ; Y", None, {}, "names 'Y'"),
        ("0.5 X -> ; X", None, {}, "stoichiometry 0.5"),
        ("X -> ; X", varying, {}, "variable stoichiometry for X"),
        ("X -> ; X", None, {"reversible": "r9"}, "no reaction 'r9'"),
        ("X -> ; X", None, {"reversible": "r0"}, "no difference"),
        ("X -> ; X", None, {"irreversible": 3}, "must name reactions"),
        ("X -> ; X - 1", None, {"reversible": "r0", "irreversible": ["r0"]}, "both"),
        ("X -> ; X - 1.5", None, {}, "rate -0.5 at X = 1.*write it as two"),
        ("X <-> ; (X - 1.5) * (9.5 - X)", None, {}, "write it as two"),
        ("X -> ; X", None, {"constants": {"X": 0.3}}, "no count of molecules"),
        ("X -> ; X", None, {"constants": {"K": 1}}, "cannot set 'K'"),
        ("X -> ; X", None, {"box": {"Y": 1}}, "the species are X"),
        ("X -> ; X", None, {"lag": 1}, "does not apply"),
    ],
)
def test_what_has_no_chain_is_refused_by_name(engine, common_path, reaction, edit, options, cause):
    text, path = model([reaction], {"X": 3}, {"k": 1}, edit=edit or str), common_path / "model.xml"
    engine.ranks.on_root(lambda: path.write_text(text, encoding="utf-8"))
    with pytest.raises(ms.InputError, match=cause):
        ms.read(path, **options, engine=engine)


def test_a_file_that_is_cut_short_or_lacks_its_library(read, monkeypatch):
    text = model(["X -> ; X"], {"X": 3})
    with pytest.raises(ms.InputError, match=r"line \d+"):
        read(text[: len(text) // 2])
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(ms.InputError, match="pip install python-libsbml"):
        read(text)


def with_law(mathml):
    return re.sub(r"<ci> X </ci>", mathml, model(["X -> ; X"], {"X": 3}))


@pytest.mark.parametrize(
    "text",
    [
        with_law("<apply><abs/>" * 30_000 + "<ci>X</ci>" + "</apply>" * 30_000),
        with_law("<apply><abs/>" * 400 + "<ci>X</ci>" + "</apply>" * 400),
        with_law("<apply><plus/>" + "<ci>X</ci>" * 30_000 + "</apply>"),
        with_law("<ci>X</ci>").replace("<model>", "<model><annotation>" + "<a>" * 30_000),
        with_law("<ci>X</ci>").replace("<kineticLaw>", f'<kineticLaw formula="{"(" * 30_000}X">'),
    ],
    ids=["deep", "too deep for Python", "long", "annotation", "text"],
)
def test_deep_nesting_is_refused_with_its_limit(read, text):
    with pytest.raises(ms.InputError, match=r"nested .*\d00 levels"):
        read(text)


def test_nesting_within_the_limits_is_read(read):
    long_sum = "<apply><plus/>" * 899 + "<ci>X</ci>" + "<ci>X</ci></apply>" * 899
    bracketed = "<apply><plus/><ci>X</ci>" * 189 + "<ci>X</ci>" + "</apply>" * 189
    assert read(with_law(bracketed)).rate == pytest.approx([190, 380, 570])
    assert read(with_law(long_sum)).rate == pytest.approx([900, 1800, 2700])
    assert read(with_law("<apply><abs/>" * 190 + "<ci>X</ci>" + "</apply>" * 190)).rate == pytest.approx(
        [1, 2, 3]
    )


@pytest.mark.parametrize("package", ["comp", "unheard"])
def test_a_required_package_matters_only_if_it_is_used(read, package):
    declared = f'xmlns:p="http://www.sbml.org/sbml/level3/version1/{package}/version1" p:required="true"'
    text = model(["X -> ; X"], {"X": 3}).replace("<sbml ", f"<sbml {declared} ")
    ports = '<p:listOfPorts><p:port p:id="x" p:idRef="X"/></p:listOfPorts></model>'
    assert read(text).states == read(text.replace("</model>", ports)).states == 4
    parts = '<p:listOfSubmodels><p:submodel p:id="s" p:modelRef="m"/></p:listOfSubmodels></model>'
    with pytest.raises(ms.InputError, match=f"uses the SBML package '{package}'"):
        read(text.replace("</model>", parts))
