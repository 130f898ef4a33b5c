"""What a kinetic law means: its directions against chains that the tests build themselves."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from sbml_models import assign, means, model, read
from scipy import stats

import markovsync as ms

VALUES = {"a": 1.5, "b": 0.5, "e": 0.25, "K": 3, "N": 8}


def jumps(network):
    """The total rate from one state's counts to another's, with the species in the order of their names."""
    counts = [network.counts(ends) for ends in (network.source, network.target)]
    total = Counter()
    for k, rate in enumerate(network.rate):
        total[tuple(tuple(int(c[name][k]) for name in sorted(c)) for c in counts)] += rate
    return dict(total)


def direct(steps, start, limit=math.inf):
    """The same from (taken, made, rate of the counts), by a plain search."""
    names = sorted(name for name in start if any(t.get(name) != m.get(name) for t, m, _ in steps))
    total, waiting = Counter(), [tuple(start[name] for name in names)]
    seen = set(waiting)
    while waiting:
        counts = start | dict(zip(names, state := waiting.pop(), strict=True))
        for taken, made, rate in steps:
            target = tuple(counts[name] - taken.get(name, 0) + made.get(name, 0) for name in names)
            if all(counts[s] >= n for s, n in taken.items()) and max(target) <= limit and rate(**counts) > 0:
                total[state, target] += rate(**counts)
                waiting += [target] * (target not in seen)
                seen.add(target)
    return dict(total)


def both_ways(taken, made, forward, backward):
    return [(taken, made, forward), (made, taken, backward)]


A, B, X = {"A": 1}, {"B": 1}, {"X": 1}
ISOMERS = ("A <-> B", {"A": 6, "B": 0}, both_ways(A, B, lambda A, B: 1.5 * A, lambda A, B: 0.5 * B))
DIMERS = (
    "2 A <-> B",
    {"A": 1, "B": 3},
    both_ways({"A": 2}, B, lambda A, B: 1.5 * A * (A - 1), lambda A, B: B / 2),
)
POOL = (" <-> X", {"X": 0}, both_ways({}, X, lambda X: 1.5 * (8 - X), lambda X: X / 2))
OPEN = (" <-> X", {"X": 0}, both_ways({}, X, lambda X: 1.5, lambda X: X / 2))
CUBIC = (
    "2 X <-> 3 X",
    {"X": 2},
    both_ways({"X": 2}, {"X": 3}, lambda X: 1.5 * X * (X - 1), lambda X: X * (X - 1) * (X - 2) / 2),
)
SITES = (
    "A <-> B",
    {"A": 8, "B": 4},
    both_ways(A, B, lambda A, B: 1.5 * A * (8 - B), lambda A, B: 1.5 * B * (8 - A)),
)
ENZYME = (
    "A <-> B",
    {"A": 5, "B": 0},
    both_ways(A, B, lambda A, B: 1.5 * A / (1 + A + B / 3), lambda A, B: B / 2 / (1 + A + B / 3)),
)
NET_LAWS = [
    (ISOMERS, "cell * (a * A - b * B)"),
    (ISOMERS, "a * A * (1 - B / (K * A))"),
    (ISOMERS, "a * A * (1 + -1 * B * A^-1 * K^-1)"),
    (ISOMERS, "-(0.5 * B - A - 0.5 * A)"),
    (ISOMERS, "a * A + (e - 0.75) * B"),
    (ISOMERS, "(B - 3 * A) / -2"),
    (ISOMERS, "2 * a * A - a * A - b * B"),
    (ISOMERS, "piecewise(a * A - b * B, K > 0, 0)"),
    (ISOMERS, "piecewise(a * A - b * B, A > 0, -b * B)"),
    (ISOMERS, "piecewise(a * A, A > 0, 0) - piecewise(b * B, B > 0, 0)"),
    (DIMERS, "a * A * (A - 1) - b * B"),
    (DIMERS, "a * A^2 - a * A - b * B"),
    (DIMERS, "1.5 * A * A - 0.5 * B - 1.5 * A"),
    (DIMERS, "-b * B - a * A * (1 - A)"),
    (DIMERS, "a * (A * (A - 1) - B / K)"),
    (POOL, "a * (N - X) - b * X"),
    (POOL, "1.5 * (8 - X) - 0.5 * X"),
    (POOL, "a * N - (a + b) * X"),
    (POOL, "-b * X - a * (X - N)"),
    (POOL, "max(0, a * (N - X)) - b * X"),
    (OPEN, "a - b * X"),
    (OPEN, "cell * (a + -1 * X * b)"),
    (CUBIC, "a * X * (X - 1) - b * X * (X - 1) * (X - 2)"),
    (CUBIC, "X * (X - 1) * (a - b * (X - 2))"),
    (CUBIC, "a * X^2 - a * X - b * X^3 + 3 * b * X^2 - 2 * b * X"),
    (SITES, "a * A * (N - B) - a * B * (N - A)"),
    (SITES, "1.5 * A * (8 - B) - 1.5 * B * (8 - A)"),
    (ENZYME, "a * (A - B / K) / (1 + A + B / K)"),
]


@pytest.mark.parametrize("arrow", ["<->", "->"])
@pytest.mark.parametrize(("case", "law"), NET_LAWS, ids=[law for _, law in NET_LAWS])
def test_a_net_law_is_split_whatever_its_spelling_and_mark(tmp_path, caplog, case, law, arrow):
    equation, start, steps = case
    text = model([f"{equation.replace('<->', arrow)}; {law}"], start, VALUES, level=(3, 2))
    network = read(tmp_path, text, box=dict.fromkeys(start, 12))
    assert jumps(network) == pytest.approx(direct(steps, start, 12))
    assert "split the net laws of 'r0'" in caplog.text


@pytest.mark.parametrize(
    ("equation", "law", "rate"),
    [
        ("2 X <-> ", "X * (X - 1) / 2", lambda X: X * (X - 1) / 2),
        ("2 X <-> X", "a * X^2 - a * X", lambda X: 1.5 * X * (X - 1)),
        ("3 X <-> 2 X", "X * (X - 1) * (X - 2) / 6", lambda X: math.comb(X, 3)),
        (" <-> X", "(e + a * X / N) * (N - X)", lambda X: (0.25 + 1.5 * X / 8) * (8 - X)),
        (" <-> X", "e * N + a * X - a * X^2 / N - e * X", lambda X: (0.25 + 1.5 * X / 8) * (8 - X)),
        (" <-> X", "(N - X) / (0.1 + N - X)", lambda X: (8 - X) / (8.1 - X)),
        (" <-> X", "piecewise(a * (N - X), X < N, 0)", lambda X: 1.5 * (8 - X)),
        ("X <-> ", "(a - b) * X", lambda X: X),
        ("X <-> ", "a * X * (X - 1)", lambda X: 1.5 * X * (X - 1)),
    ],
)
def test_one_rate_is_not_split_though_all_reactions_are_marked_reversible(tmp_path, equation, law, rate):
    sides = [
        {"X": int(side.split()[0].replace("X", "1"))} if side.strip() else {}
        for side in equation.split("<->")
    ]
    rises = sum(sides[1].values()) > sum(sides[0].values())
    other, step = ("X <-> ; X", (X, {}, lambda X: X)) if rises else (" <-> X; 2", ({}, X, lambda X: 2))
    network = read(tmp_path, model([f"{equation}; {law}", other], {"X": 2}, VALUES), box={"X": 12})
    assert jumps(network) == pytest.approx(direct([(*sides, rate), step], {"X": 2}, 12))


@pytest.mark.parametrize("law", ["a * (N - X)", "a * N - a * X", "12 * (1 - X / 8)", "(1 + b) * (N - X)"])
def test_free_places_or_an_exchange_is_settled_by_marks_or_flags(tmp_path, caplog, law):
    def distribution(first, second, **options):
        network = read(
            tmp_path, model([f" {first} X; {law}", f"X {second} ; b * X"], {"X": 0}, VALUES), **options
        )
        return ms.stationary(network).probability[:9]

    places, exchange = stats.binom.pmf(range(9), 8, 0.75), stats.poisson.pmf(range(9), 6)
    with pytest.raises(ms.InputError, match=r"--irreversible r0 for the first, or --reversible r0"):
        distribution("<->", "<->")
    assert distribution("<->", "<->", irreversible="r0") == pytest.approx(places)
    assert distribution("->", "->", reversible=["r0"], box={"X": 40}) == pytest.approx(exchange)
    assert "say --" not in caplog.text
    assert distribution("->", "->") == pytest.approx(places) and "say --reversible r0" in caplog.text
    assert distribution("<->", "->", box={"X": 40}) == pytest.approx(exchange)
    assert "say --irreversible r0" in caplog.text


def test_laws_at_the_borders_of_the_rules(tmp_path, caplog):
    def chain(reaction, other="A <-> B; A - B"):
        text = model([reaction, other], {"A": 1, "B": 0, "X": 0}, VALUES)
        found = jumps(read(tmp_path, text, box={"X": 9}))
        return {(a[2], b[2]): rate for (a, b), rate in found.items() if a[0] == b[0] == 0}

    assert chain(" -> X; a - b * X")[9, 8] == 4.5 and "say --irreversible r0" in caplog.text
    catalysed = read(tmp_path, model(["A <-> B; B * (A - B)"], {"A": 3, "B": 1}))
    assert jumps(catalysed)[(2, 2), (3, 1)] == 4
    assert chain(" -> X; a - b * X / (1 + X)", "A -> B; A") == pytest.approx(
        {(x, x + 1): 1.5 - 0.5 * x / (1 + x) for x in range(9)}
    )
    assert chain("A -> A + X; a * A - b * X") == {(x, x - 1): x / 2 for x in range(1, 10)}


def test_a_law_that_only_runs_backward_is_turned(tmp_path):
    text = model(["A <-> B; a * A - b * B"], {"A": 0, "B": 2}, VALUES)
    assert jumps(read(tmp_path, text, constants={"a": 0})) == {((0, 2), (1, 1)): 1, ((1, 1), (2, 0)): 0.5}


def test_the_equation_tells_a_reservoir_from_free_places(tmp_path):
    reservoir = model(["out -> X; a * (out - X)", "X -> ; b * X"], {"X": 0, "out": 8}, VALUES)
    assert ms.stationary(read(tmp_path, reservoir, box={"X": 40})).probability[6] == pytest.approx(
        stats.poisson.pmf(6, 6)
    )
    channels = model(
        ["closed <-> X; a * closed", "X <-> closed; b * X"],
        {"X": 0, "closed": 8},
        VALUES,
        edit=lambda made: assign(made.createAssignmentRule, "closed", "N - X"),
    )
    assert ms.stationary(read(tmp_path, channels)).probability == pytest.approx(
        stats.binom.pmf(range(9), 8, 0.75)
    )
    three = model([" <-> A; a * (N - B - A)", "A <-> B; a * A - b * B"], {"A": 0, "B": 0}, VALUES)
    assert read(tmp_path, three, box={"A": 20, "B": 20}).states == 45


@pytest.mark.parametrize("law", ["sinh(3 * A - B)", "(A - B)^3", "tanh(A - B / K)"])
def test_a_back_reaction_that_cannot_be_split_off_is_not_lost(tmp_path, law):
    text = model([f"A <-> B; {law}"], {"A": 1, "B": 0}, VALUES)
    with pytest.raises(ms.InputError, match=r"r0 has the rate -.* at A = 0, B = 1.*write it as two"):
        read(tmp_path, text)
    assert read(tmp_path, text, irreversible="r0").transitions == 1


def test_powers_of_reactants_are_noted_or_read_as_pairs(tmp_path, caplog):
    text = model(["2 A + B <-> 3 A; a * A^2 * B - b * A^3", "2 B -> A + B; B"], {"A": 2, "B": 1}, VALUES)
    read(tmp_path, text, volume=2)
    assert "laws of 'r0' as they stand" in caplog.text
    steps = both_ways(
        {"A": 2, "B": 1},
        {"A": 3},
        lambda A, B: 1.5 * A * (A - 1) * B / 4,
        lambda A, B: A * (A - 1) * (A - 2) / 8,
    )
    expected = direct([*steps, ({"B": 2}, A | B, lambda A, B: B)], {"A": 4, "B": 2})
    assert jumps(read(tmp_path, text, volume=2, combinatorial=True)) == pytest.approx(expected)


BATHS = ["hot -> X; 7 * hot", "X -> hot; X", "cold -> X; cold", "X -> cold; 3 * X"]
ENZYMES = [" -> X; 7 * E", "X -> ; X * E", " -> X; F", "X -> ; 3 * X * F", "E -> F; E", "F -> E; F"]
NAMED = ["in1: -> X; 7", "out1: X -> ; X", "in2: -> X; 1", "out2: X -> ; 3 * X"]


@pytest.mark.parametrize(("reactions", "guessed"), [(BATHS, False), (ENZYMES, False), (NAMED, True)])
def test_the_entropy_production_does_not_depend_on_the_order_of_reactions(
    tmp_path, caplog, reactions, guessed
):
    species, found = {"X": 0, "hot": 1, "cold": 1, "E": 1, "F": 0}, []
    for seed in range(4):
        shuffled = random.Random(seed).sample(reactions, len(reactions))
        network = read(tmp_path, model(shuffled, species), box={"X": 40})
        found.append(ms.dissipation(network).entropy_production)
    # The current through the first mechanism, times the affinity of going in by it and out by the other
    counts = network.observables
    current = ms.stationary(network).probability @ ((7 - counts["X"]) * counts["E"])
    assert found == pytest.approx([current * math.log(21)] * 4)
    assert ("pairs in1 with out1; in2 with out2" in caplog.text) == ("guess" in caplog.text) == guessed


def test_a_step_to_another_fixed_species_is_no_reverse(engine, common_path):
    text = model(
        ["E + fuel -> C; 2 * E * fuel", "C -> E + fuel; C", "C -> E + waste; 3 * C"],
        {"E": 1, "C": 0, "fuel": 1, "waste": 0},
    )
    engine.ranks.on_root(lambda: (common_path / "enzyme.xml").write_text(text, encoding="utf-8"))
    network = ms.read(common_path / "enzyme.xml", engine=engine)
    assert means(network)["C"] == pytest.approx(1 / 3)
    for section in ("r0", "r2"):
        assert ms.Oscillator(network, section=section).frequency == pytest.approx(2 * np.pi)
    assert ms.dissipation(network).entropy_production == math.inf


def random_reaction(chance, number, values):
    """Its steps, and equivalent ways to write it."""
    names = ["A", "B", "C"]
    taken, made = (Counter(chance.choices(names, k=chance.choice([0, 1, 1, 2, 2, 3]))) for _ in range(2))
    if taken == made:
        return random_reaction(chance, number, values)
    values |= {
        f"f{number}": (forward := chance.randint(1, 8) / 2),
        f"b{number}": (backward := chance.randint(1, 4) / 2),
    }
    saturating = chance.choice([None, None, *names])

    def rate(side, constant):
        return lambda **n: (
            constant
            * math.prod(math.perm(n[s], k) for s, k in side.items())
            / (2 + n[saturating] if saturating else 1)
        )

    def spelt(side):
        ways = {
            1: ["X", "X", "X^1"],
            2: ["X * (X - 1)", "(X^2 - X)", "(X + -1) * X", "X * (1 - X) * -1"],
            3: ["X * (X - 1) * (X - 2)", "(X^3 - 3 * X^2 + 2 * X)", "(X * X - X) * (X - 2)"],
        }
        factors = [chance.choice(ways[k]).replace("X", name) for name, k in side.items()]
        return " * ".join(chance.sample(factors, len(factors))) or "1"

    def written(left, right, law, marked):
        sides = (" + ".join(f"{k} {name}" for name, k in side.items()) for side in (left, right))
        return (
            f"{(' <-> ' if marked else ' -> ').join(sides)}; cell * ({law})"
            + f" / (2 + {saturating})" * bool(saturating)
        )

    def ways(mark):
        f, b, there, back = f"f{number}", f"b{number}", spelt(taken), spelt(made)
        apart = [
            written(taken, made, f"{f} * {there}", mark(False)),
            written(made, taken, f"{back} * {b}", mark(False)),
        ]
        net = chance.choice(
            [
                f"{f} * {there} - {b} * {back}",
                f"-1 * {b} * {back} + {there} * {f}",
                f"-({b} * {back} - {f} * {there})",
                f"piecewise({f} * {there} - {b} * {back}, A >= 0, 0)",
            ]
        )
        turned = written(made, taken, f"{b} * {back} - {f} * {there}", mark(True))
        return (
            apart[:1]
            if one_way
            else chance.choice([apart, [written(taken, made, net, mark(True))], [turned]])
        )

    one_way = chance.random() < 0.3
    return both_ways(taken, made, rate(taken, forward), rate(made, backward))[: 2 - one_way], ways


def check_random_scheme(folder, seed):
    chance, values = random.Random(seed), {}
    reactions = [random_reaction(chance, number, values) for number in range(chance.randint(2, 4))]
    start, steps = {name: chance.randint(3, 4) for name in "ABC"}, [s for own, _ in reactions for s in own]
    expected = direct(steps, start, 5)
    box = {name: 5 for name in start if any(taken[name] != made[name] for taken, made, _ in steps)}
    for mark in (bool, lambda _: True, lambda _: False):
        texts = [text for _, ways in reactions for text in ways(mark)]
        species = dict(chance.sample(sorted(start.items()), 3))
        text = model(
            chance.sample(texts, len(texts)), species, values, level=chance.choice([(2, 4), (3, 1), (3, 2)])
        )
        if expected:
            assert jumps(read(folder, text, box=box)) == pytest.approx(expected), texts
    return bool(expected)


def test_random_schemes_give_the_chain_that_is_built_directly(tmp_path):
    assert sum(check_random_scheme(tmp_path, seed) for seed in range(15)) > 12
