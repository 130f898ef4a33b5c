"""Models whose states are not listed: their size, rate rules, and what needs no volume."""

import math

import numpy as np
import pytest
from oscillators import BRUSSELATOR_PERIOD, brusselator
from sbml_models import assign, model

import markovsync as ms

STEPS = [
    "a: -> X; cell * k",
    "b: X -> Y; cell * 3 * X",
    "c: 2 X + Y -> 3 X; cell * X^2 * Y",
    "d: X -> ; cell * X",
]


def read(folder, text, **options):
    (folder / "model.xml").write_text(text, encoding="utf-8")
    return ms.read_model(folder / "model.xml", **options)


def ruled(rules, species=(), parameters=(), **options):
    def edit(made):
        for name, formula in rules.items():
            assign(made.createRateRule, name, formula)

    return model([], dict(species), parameters, edit=edit, **options)


def test_a_file_is_the_same_model_as_its_reactions(engine, common_path):
    engine.ranks.on_root(lambda: (common_path / "m.xml").write_text(model(STEPS, {"X": 1, "Y": 2}, {"k": 1})))
    found = ms.read_model(common_path / "m.xml", volume=1e4, combinatorial=True, engine=engine)
    assert (found.species, found.knobs) == (["X", "Y"], ["k", "b", "c", "d"])
    ours, theirs = ms.limit_cycle(found), ms.limit_cycle(brusselator(1e4, engine))
    assert ours.eigenvalue == pytest.approx(theirs.eigenvalue, rel=1e-7)
    assert ours.diffusion == pytest.approx(theirs.diffusion, rel=1e-5)
    with pytest.raises(ms.InputError, match=r"m.xml: the model has about .* states, but the memory holds"):
        found.network()


def test_a_tiny_compartment_without_a_volume(tmp_path, caplog):
    text = model(STEPS, {"X": 1.5, "Y": 2}, {"k": 1}, size=1e-15)
    cycle = ms.limit_cycle(found := read(tmp_path, text))
    assert cycle.period == pytest.approx(BRUSSELATOR_PERIOD, rel=1e-5) and "--volume" in caplog.text
    assert (found.volume, cycle.diffusion, cycle.validity) == (None, None, None)
    assert cycle.counts["X"].mean() == pytest.approx(1, rel=1e-5)
    counted = ms.limit_cycle(read(tmp_path, text, volume=1e20))
    assert cycle.diffusion_volume == pytest.approx(1e20 * counted.diffusion, rel=1e-5)
    assert cycle.optimize(0.88).value == pytest.approx(counted.optimize(0.88).value, rel=1e-5)
    for call in (found.network, lambda: ms.simulate(found, time=1), lambda: ms.phase_ring(cycle)):
        with pytest.raises(ms.InputError, match="--volume"):
            call()


def test_the_terms_of_rate_rules_are_the_reactions(tmp_path, caplog):
    text = ruled(
        {"X": "a - b * X + X^2 * Y - X", "Y": "(b * X * 2 - 2 * Y * X^2) / 2"},
        {"X": 1},
        {"Y": 2, "a": 1, "b": 3},
    )
    plain, theirs = ms.limit_cycle(read(tmp_path, text, volume=1e4)), ms.limit_cycle(brusselator(1e4))
    assert plain.diffusion is None and "--rule-terms" in caplog.text
    np.testing.assert_allclose(plain.phase_response["b"], theirs.phase_response["b"], atol=1e-4)
    noisy = ms.limit_cycle(read(tmp_path, text, volume=1e4, rule_terms=True))
    assert noisy.diffusion == pytest.approx(theirs.diffusion, rel=1e-5) and "each term" in caplog.text
    with pytest.raises(ms.InputError, match="rate rule for X"):
        ms.read(tmp_path / "model.xml", volume=2)


def test_equal_terms_join_only_where_one_variable_is_used_up(tmp_path):
    text = ruled({"A": "k - g * A", "B": "k + g * A - h * B"}, {"A": 0, "B": 0}, {"k": 2, "g": 1, "h": 1})
    network = read(tmp_path, text, volume=1, rule_terms=True).network()
    table = ms.stationary(network).to_pandas()
    poisson = [
        math.exp(-6) * 2.0**a * 4.0**b / math.factorial(a) / math.factorial(b)
        for a, b in zip(table.A, table.B, strict=True)
    ]
    np.testing.assert_allclose(table.probability, poisson, atol=1e-7)


def test_the_slopes_of_all_functions(tmp_path):
    names = (
        "sin cos tan sinh cosh tanh sec csc cot sech csch coth arcsin arccos arctan arcsinh arctanh arccot"
    )
    laws = [
        f"{name}(u)" for name in (names + " arcsech arccsch exp ln abs sqrt log10 factorial ceil").split()
    ]
    laws += [
        "arccosh(2 * u)",
        "arcsec(2 * u)",
        "arccsc(2 * u)",
        "arccoth(2 * u)",
        "root(3, u)",
        "u^u",
        "u^-2",
    ]
    laws += [
        "piecewise(u, xor(u > 0, u < 1), u^3, u >= 0.5 || u == 9, 0)",
        "min(u, 1) * max(u^2, 0)",
        "rem(u, 0.4)",
    ]
    law = " + ".join(f"{(-1) ** k * (1 + k / 50)} * {each}" for k, each in enumerate(laws))

    def valued(u):  # by the reader of networks
        text = model([f"-> X; 100 + {law}", "X -> ; X"], {"X": 0}, {"u": u}, level=(3, 2))
        return read(tmp_path, text).network({"X": 1}).rate[0] - 100

    rules = {"u": f"0.01 * ({law} - {float(valued(0.7))!r}) - (u - 0.7) - v", "v": "4 * (u - 0.7) - v"}
    focus = ms.limit_cycle(read(tmp_path, ruled(rules, (), {"u": 0.71, "v": 0}, level=(3, 2))))
    assert focus.eigenvalue.real == pytest.approx(-1 + (valued(0.70001) - valued(0.69999)) / 4e-3, abs=1e-8)


def test_a_stopped_time_and_a_doubtful_law(tmp_path, caplog):
    text = model(["a: -> X; k * (1 + sin(time))", *STEPS[1:]], {"X": 1, "Y": 2}, {"k": 1})
    with pytest.raises(ms.InputError, match="--constants time=0"):
        read(tmp_path, text)
    cycle = ms.limit_cycle(read(tmp_path, text, constants={"time": 0}))
    assert cycle.period == pytest.approx(BRUSSELATOR_PERIOD, rel=1e-5)
    unclear = [step.replace("->", "<->") for step in (*STEPS, "open: -> O; k * (9 - O)", "shut: O -> ; O")]
    cycle = ms.limit_cycle(read(tmp_path, model(unclear, {"X": 1, "Y": 2, "O": 0}, {"k": 1})))
    assert cycle.diffusion is None and "--irreversible open" in caplog.text


def switches(count):
    steps = [({}, {f"S{k}": 1}, lambda n, k=k: 1 - n[f"S{k}"]) for k in range(count)]
    return steps + [({f"S{k}": 1}, {}, 1) for k in range(count)]


@pytest.mark.parametrize(
    ("steps", "start", "states"),
    [
        ([({f"S{k}": 1}, {f"S{(k + 1) % 8}": 1}, 1) for k in range(8)], {"S0": 60}, math.comb(67, 7)),
        (switches(30), {}, 2**30),
        ([({"A": 2}, {"B": 1}, 1), ({"B": 1}, {"A": 2}, 1)], {"A": 1001}, 501),
        ([({}, {"X": 1}, 1), ({"X": 1}, {"waste": 1}, 1)], {}, math.inf),
    ],
)
def test_the_estimate_of_the_states(steps, start, states):
    assert ms.Reactions(steps, start).estimated_states == pytest.approx(states, rel=0.3)


def test_the_states_are_those_of_mass_action_unless_too_many(engine):
    steps = [({}, {"X": 1}, lambda X: 9 * math.exp(-X / 9)), ({"X": 1}, {}, 1)]
    found = ms.Reactions(steps, engine=engine)
    ours, theirs = found.network(), ms.mass_action(steps, start={}, engine=engine)
    np.testing.assert_array_equal(ours.rate, theirs.rate)
    assert 0.5 < found.estimated_states / ours.states < 2 and found.network({"X": 4}).states == 5
    with pytest.raises(ms.InputError, match="--max-states allows 10"):
        found.network(max_states=10)


def test_a_table_is_no_model(tmp_path):
    with pytest.raises(ms.InputError, match="no SBML model"):
        read(tmp_path, "source,target,rate\na,b,1\nb,a,1\n")
