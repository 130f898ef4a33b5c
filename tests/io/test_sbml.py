"""SBML models against the same reactions in Python, and against the SBML Test Suite."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import markovsync as ms

libsbml = pytest.importorskip("libsbml")
ROOT = Path(__file__).resolve().parents[2]
SUITE = sorted((ROOT.parent / "shared" / "sbml").glob("*.xml"))


def model(reactions, species, parameters=(), *, size=1.0, level=(3, 1), edit=lambda model: None):
    """Each reaction is "A + 2 B -> C; law", with <-> if it is reversible. Species are concentrations."""
    document = libsbml.SBMLDocument(*level)
    made = document.createModel()
    cell = made.createCompartment()
    cell.setId("cell"), cell.setSize(size), cell.setConstant(True)
    for name, value in species.items():
        one = made.createSpecies()
        one.setId(name), one.setCompartment("cell"), one.setInitialConcentration(value)
        one.setBoundaryCondition(name == "food"), one.setConstant(False), one.setHasOnlySubstanceUnits(False)
    for name, value in dict(parameters).items():
        one = made.createParameter()
        one.setId(name), one.setValue(value), one.setConstant(False)
    for number, text in enumerate(reactions):
        scheme, law = text.split(";")
        one = made.createReaction()
        one.setId(f"r{number}"), one.setReversible("<" in scheme), one.setFast(False)
        for side, create in zip(
            scheme.replace("<", "").split("->"), (one.createReactant, one.createProduct), strict=True
        ):
            for *count, name in filter(None, map(str.split, side.split("+"))):
                reference = create()
                (
                    reference.setSpecies(name),
                    reference.setStoichiometry(float(*count or [1])),
                    reference.setConstant(True),
                )
        one.createKineticLaw().setMath(libsbml.parseL3Formula(law))
    edit(made)
    return libsbml.writeSBMLToString(document)


def assign(create, name, formula):
    element = create()
    (element.setSymbol if hasattr(element, "setSymbol") else element.setVariable)(name)
    element.setMath(libsbml.parseL3Formula(formula))


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "model.xml").write_text(text, encoding="utf-8")
        return ms.read(tmp_path / "model.xml", **options)

    return run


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


@pytest.mark.parametrize(
    "law",
    [
        "cell * (2 * A - B)",
        "2 * A * (1 - B / (2 * A))",
        "-(B - A - A)",
        "2 * A + (-1) * B",
        "(4 * A - 2 * B) / 2",
    ],
)
def test_a_reversible_law_is_split(read, caplog, law):
    network = read(model([f"A <-> B; {law}"], {"A": 9, "B": 0}))
    assert ms.stationary(network).probability == pytest.approx(stats.binom.pmf(np.arange(10), 9, 1 / 3))
    assert (
        ms.dissipation(network).entropy_production == pytest.approx(0, abs=1e-12) and "split" in caplog.text
    )


def test_a_law_that_only_stops_is_not_split(read, caplog):
    network = read(model([" <-> M; (1 - M) / (0.1 + 1 - M)", "M <-> ; M"], {"M": 0}), volume=10)
    assert network.states == 11 and "split" not in caplog.text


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
        ("X -> ; X - 1.5", None, {}, "rate -0.5 at X = 1.*write it as two"),
        ("X <-> ; (X - 1.5) * (9 - X)", None, {}, "write it as two"),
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
