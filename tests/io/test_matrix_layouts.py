"""One transition matrix, as R, pandas, spreadsheets and people lay it out."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import markovsync as ms

NAMES = (["rest", "wait", "work", "done", "idle"], list("ARNDC"), list("UVWXY"), list("ijkpq"), list("12345"))


@pytest.fixture
def read(tmp_path):
    def read(text, name="m.csv", **options):
        (tmp_path / name).write_text(text)
        return ms.read(tmp_path / name, **options)

    return read


def rates_of(network, names=None):
    """With the sources in rows, in the order of `names`."""
    rates = network.to_scipy(source="rows").toarray()
    labels = [str(k).lower() for k in network.gather(network.labels)]
    order = range(len(labels)) if names is None else [labels.index(name.lower()) for name in names]
    return np.maximum(rates, 0)[np.ix_(order, order)]


def off_diagonal(matrix):
    return np.asarray(matrix) * (1 - np.eye(len(matrix)))


def random_layout(rng):
    """The text, the states' names if it has them, and the percentages that it holds."""
    size, chance = rng.integers(3, 6), lambda p: rng.random() < p
    percent = np.array([rng.multinomial(90, rng.dirichlet(np.full(size, 0.6))) for _ in range(size)])
    percent += 10 * np.roll(np.eye(size, dtype=int), 1, axis=1)
    if abs(percent.sum(axis=0) - 100).max() < 3:
        return random_layout(rng)
    names, delimiter = NAMES[rng.integers(len(NAMES))][:size], rng.choice([",", ";", "\t", " "])
    has_header, has_names, style = chance(0.8), chance(0.75), rng.integers(3)
    framed, blank = has_header and has_names, "" if delimiter != " " else "-"
    style = 0 if style == 1 and not framed else style  # Whole numbers alone may be an edge list.
    shown, zero = percent.T if chance(0.3) else percent, rng.choice(["0", "-", blank, "-2e-17"])
    rows, columns = (rng.permutation(size) if framed and chance(0.4) else np.arange(size) for _ in "rc")
    shown, top, side = shown[np.ix_(rows, columns)], [names[k] for k in columns], [names[k] for k in rows]
    if framed and chance(0.3):
        shown, top = np.column_stack([shown, shown.sum(axis=1)]), [*top, "Total"]
    if framed and chance(0.3):
        shown, side = np.vstack([shown, shown.sum(axis=0)]), [*side, "All"]
    forms = (lambda v: f"{v / 100:.2f}", str, lambda v: f"{v}%")
    zero = "0" if zero == "" and not has_names else zero
    table = [[forms[style](v) if v else zero for v in row] for row in shown]
    if delimiter == ";" and chance(0.5):
        table = [[cell.replace(".", ",") for cell in row] for row in table]
    if has_names:
        table = [[name, *row] for name, row in zip(side, table, strict=True)]
    if has_header:
        corner = [[""], ["state"], []][rng.integers(delimiter == " ", 3)] if has_names else []
        table.insert(0, corner + [name.upper() if framed and chance(0.2) else name for name in top])
    if delimiter in ",;" and chance(0.25):
        table = [["", *row, "", ""] for row in table]
    title = "Transition matrix\n" if chance(0.2) else ""
    text = title + "".join(delimiter.join(row) + "\n" for row in table)
    return text, names if has_header or has_names else None, percent / (1 if style == 1 else 100)


@pytest.mark.parametrize("batch", range(4))
def test_random_layouts_give_the_clean_network(read, batch):
    for seed in range(150 * batch, 150 * (batch + 1)):
        text, names, expected = random_layout(np.random.default_rng(seed))
        try:
            found = rates_of(read(text), names)
        except ValueError as error:
            pytest.fail(f"{error}\n{text}")
        assert found.shape == expected.shape and np.allclose(found, off_diagonal(expected), 1e-12, 0), text


STEPS = np.array([[0.7, 0.2, 0.1], [0.05, 0.6, 0.35], [0.4, 0.15, 0.45]])
FRAME = pd.DataFrame(STEPS, list("abc"), list("abc"))
EDGES = [(i, j, STEPS[i, j]) for i, j in itertools.permutations(range(3), 2)]


@pytest.mark.parametrize(
    "text",
    [
        "     [,1] [,2] [,3]\n[1,] 0.70 0.20 0.10\n[2,] 0.05 0.60 0.35\n[3,] 0.40 0.15 0.45\n",
        '"","V1","V2","V3"\n"1",0.7,0.2,0.1\n"2",0.05,0.6,0.35\n"3",0.4,0.15,0.45\n',
        '"X1","X2","X3"\n"1",0.7,0.2,0.1\n"2",0.05,0.6,0.35\n"3",0.4,0.15,0.45\n',
        FRAME.rename_axis(index="from", columns="to").to_string(),
        FRAME.add_prefix("to ").rename(index="from {}".format).T.to_csv(),
        FRAME.reset_index(drop=True).to_csv(),
        FRAME.to_csv() + "Source: our own counts,,,\n",
        "| | a | b | c |\n|---|---|---|---|\n"
        "| a | x | .2 | .1 |\n| b | .05 | x | .35 |\n| c | .4 | .15 | x |\n",
        "0.7,0.2,0.1,1\n0.05,0.6,0.35,1\n0.4,0.15,0.45,1\n",
        "to\\from,a,b,c\na,,0.05,0.4\nb,0.2,,0.15\nc,0.1,0.35,\n",
        "to → / from ↓,a,b,c\na,,0.2,0.1\nb,0.05,,0.35\nc,0.4,0.15,\n",
        FRAME.stack().reset_index().to_csv(),
        pd.DataFrame(EDGES).to_csv(),
        pd.DataFrame(EDGES).to_csv(index=False),
        "Rates of the pump\n\n" + pd.DataFrame(EDGES).to_csv(index=False),
        pd.DataFrame([("abc"[i], "abc"[j], rate) for i, j, rate in EDGES]).to_csv(index=False),
        pd.DataFrame(EDGES, columns=["Var1", "Var2", "value"]).to_csv(),
        pd.DataFrame(EDGES, columns=["state (from)", "state [to]", "rate {1/s}"]).to_csv(index=False),
        "from to rate (1/s, at 20 C)\n" + pd.DataFrame(EDGES).to_csv(sep=" ", index=False, header=False),
    ],
)
def test_particular_layouts(read, text):
    assert rates_of(read(text)) == pytest.approx(off_diagonal(STEPS))


def test_an_absorbing_state_needs_no_row(read, caplog):
    network = read(",well,ill,dead\nwell,0.9,0.08,0.02\nill,0.3,0.5,0.2\n")
    assert rates_of(network) == pytest.approx(np.array([[0, 0.08, 0.02], [0.3, 0, 0.2], [0, 0, 0]]))
    assert "no row for 'dead'" in caplog.text and "they sum to 1" in caplog.text


def test_a_faulty_matrix_is_not_taken_for_an_edge_list(read):
    with pytest.raises(ms.InputError, match="line 1: the entry is 'about 1'"):
        read("a,about 1,0.2,0.1\nb,0.05,0.6,0.35\nc,0.4,0.15,0.45\n")


def test_a_first_edge_that_counts_up_is_no_header(read):
    assert read("1 2\n0 1\n2 0\n").states == 3


def test_a_state_may_be_called_all(read):
    assert read(",none,some,all\nnone,0.5,0.4,0.1\nsome,0.2,0.2,0.6\nall,0.1,0.2,0.7\n").states == 3


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("0,1,2\n0,1,5\n1,2,3\n2,0,4\n1,0,1\n", {"header": [True, False]}),
        (",0,1,2\n0,1,2,5\n1,2,0,3\n2,0,1,4\n", {"format": ["matrix", "edges"]}),
        ("0 1 2\n1 2\n2 0\n", {"format": ["adjlist"]}),
    ],
)
def test_two_readings_are_both_named(read, text, readings):
    ((option, values),) = readings.items()
    with pytest.raises(ms.InputError, match=f"--{option} .* --{option} "):
        read(text)
    assert len({read(text, **{option: value}).transitions for value in values}) == len(values)


def test_a_first_transition_like_pandas_header_stays_one(read):
    assert read("0,1,2\n1,2,0.5\n2,0,0.25\n").transitions == 3


def test_counts(read, caplog):
    text = ",a,b,c\na,14,4,2\nb,2,24,14\nc,32,12,36\n"
    assert rates_of(read(text))[0, 1] == 4 and "--counts" in caplog.text
    assert rates_of(read(text, counts=True)) == pytest.approx(off_diagonal(STEPS))
    listed = "from,to,count\na,a,3\na,b,1\nb,a,5\n"
    assert rates_of(read(listed, counts=True)) == pytest.approx(np.array([[0, 0.25], [1, 0]]))


GENERATOR = np.array([[-2, 2, 0, 0], [0.1, -1.1, 1, 0], [0, 0, -3, 3], [1.5, 0, 0.2, -1.7]])


@pytest.mark.parametrize("lag", [0.01, 0.3, 1.5])
def test_the_generator_does_not_depend_on_the_lag(engine, caplog, lag):
    network = ms.Network.from_scipy(linalg.expm(lag * GENERATOR).T, lag=lag, engine=engine)
    assert rates_of(network) == pytest.approx(off_diagonal(GENERATOR), abs=1e-9) and network.transitions == 6
    assert engine.ranks.rank or "nearest valid generator differs" in caplog.text


def test_a_lag_in_a_file(read, caplog):
    steps = pd.DataFrame(linalg.expm(0.4 * GENERATOR))
    for text in (steps.to_csv(), steps.stack().reset_index().to_csv()):
        assert rates_of(read(text, lag=0.4)) == pytest.approx(off_diagonal(GENERATOR), abs=1e-9)
    assert "far from 1" not in caplog.text
    read(steps.to_csv())
    assert "far from 1" in caplog.text


def test_a_matrix_that_no_generator_gives(caplog):
    cyclic = np.array([[0.8, 0.2, 0], [0, 0.8, 0.2], [0.2, 0, 0.8]])
    logarithm = linalg.logm(cyclic).real
    rates = rates_of(ms.Network.from_scipy(cyclic, lag=1))
    assert rates[0] == pytest.approx([0, (logarithm[0, 1] - logarithm[0, 0]) / 2, 0])
    distance = abs(rates - np.diag(rates.sum(axis=1)) - logarithm).sum() / abs(logarithm).sum()
    assert f"differs from it by {distance:.1e}" in caplog.text
    for matrix, cause in (
        ([[0.1, 0.9], [0.8, 0.2]], "shorter lag"),
        (GENERATOR, "already"),
        (5 * cyclic, "counts"),
    ):
        with pytest.raises(ms.InputError, match=cause):
            ms.Network.from_scipy(matrix, lag=1)


def test_a_data_frames_labels_count(engine):
    frame = FRAME.loc[list("cab"), list("bca")]
    for given in (frame, frame.T, frame.astype(pd.SparseDtype(float, 0)), frame.assign(All=1.0)):
        network = ms.Network.from_scipy(given, states=list("abc"), engine=engine)
        assert network.to_scipy(source="rows").toarray() == pytest.approx(STEPS - np.eye(3))
    assert rates_of(ms.Network.from_scipy(frame), "abc") == pytest.approx(off_diagonal(STEPS))
    with pytest.raises(ms.InputError, match="make it the index"):
        ms.Network.from_scipy(frame.reset_index(), engine=engine)
