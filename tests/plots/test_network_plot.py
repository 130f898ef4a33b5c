import pickle
import warnings

import numpy as np
import pytest

import markovsync as ms
from markovsync.plots import plot_network, plot_protocol


def links(drawn, axes, kind):
    """The start and the end of each curve, as complex numbers."""
    curves = [curve for lines in drawn(axes, kind) for curve in lines.get_segments()]
    return np.array([curve[[0, -1]] @ [1, 1j] for curve in curves]).reshape(-1, 2)


def test_a_shuffled_ring_is_put_in_order(engine, drawn):
    cycle = list("dbfaec")
    after = cycle[1:] + cycle[:1]
    network = ms.Network.from_edges(
        cycle + after, after + cycle, [4.0] * 6 + [1.0] * 6, states=sorted(cycle), engine=engine
    )
    axes = plot_network(ms.most_coherent_mode(network))
    at = {text.get_text(): complex(*text.get_position()) for text in drawn(axes, "label")}
    assert [np.angle(at[b] / at[a]) for a, b in zip(cycle, after, strict=True)] == pytest.approx(
        [np.pi / 3] * 6, abs=0.05
    )
    for kind, sign in (("forward", 1), ("backward", -1)):
        start, end = links(drawn, axes, kind).T
        assert end / start == pytest.approx([np.exp(sign * 1j * np.pi / 3)] * 6)
    forward, backward = (drawn(axes, kind)[0].get_linewidths() for kind in ("forward", "backward"))
    assert np.divide(forward, backward) == pytest.approx(4)


def test_sectors_hold_the_probability_and_the_current(drawn):
    # On a one-way ring p ∝ 1/w, and every cut carries the current 1/Σ(1/w).
    states = np.arange(420)
    rate = 2 + np.cos(2 * np.pi * states / 420)
    network = ms.Network.from_edges(states, (states + 1) % 420, rate)
    mode = ms.most_coherent_mode(network, method="dense")
    axes = plot_network(mode)
    edges = np.radians(np.arange(-5, 356, 10))
    phase = (network.gather(mode.phase) - edges[0]) % (2 * np.pi) + edges[0]
    order, held = np.argsort(phase), 1 / rate
    below = np.cumsum(held[order]) - held[order] / 2  # as if each state were spread up to its neighbours
    turns = np.arange(-1, 2)[:, None]
    expected = np.diff(
        np.interp(edges, (phase[order] + 2 * np.pi * turns).ravel(), (below + held.sum() * turns).ravel())
    )
    bars = np.array([abs(path.vertices[:4] @ [1, 1j]) for path in drawn(axes, "sectors")[0].get_paths()])
    lengths = np.ptp(bars, axis=1)
    assert lengths / lengths.sum() == pytest.approx(expected / expected.sum(), rel=0.01)
    start, end = links(drawn, axes, "forward").T
    assert np.angle(end / start, deg=True) == pytest.approx([10] * 36)
    assert not drawn(axes, "backward")
    assert any(f"net flux, up to {1 / (1 / rate).sum():.3g}" in text.get_text() for text in axes.texts)
    assert "Summed in 36 sectors" in axes.get_title("left")


def test_states_without_a_phase_are_named_and_not_placed(engine, drawn):
    network = ms.Network.from_edges(["in", "a", "b", "c"], ["a", "b", "c", "a"], engine=engine)
    axes = plot_network(ms.most_coherent_mode(network))
    assert sorted(text.get_text() for text in drawn(axes, "label")) == ["a", "b", "c"]
    assert "1 state without a phase, of probability 0: in" in axes.get_title("left")


def test_a_mode_on_transient_states_has_no_flux(drawn):
    axes = plot_network(ms.most_coherent_mode(ms.Network.from_edges(list("abcc"), list("bcad"))))
    assert len(links(drawn, axes, "no flux")) == 4
    assert "3 transient states" in axes.get_title("left")


@pytest.mark.parametrize("states", [2, 500])
def test_without_a_mode_nothing_is_called_forward(drawn, states):
    path = np.arange(states - 1)
    axes = plot_network(ms.most_coherent_mode(ms.Network.from_edges([*path, *path + 1], [*path + 1, *path])))
    assert axes.get_title("left").startswith("Nothing oscillates")
    assert not drawn(axes, "forward")
    assert len(links(drawn, axes, "neither")) == (2 if states == 2 else 0)


def test_labels_stay_text(drawn):
    long = "x" * 500
    labels = [r"$\bad{$", "<b>", "\U00013000", "a\nb", f"{long}1{long}", f"{long}2{long}", " ", "אב"]
    network = ms.Network.from_edges(labels, labels[1:] + labels[:1])
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph|.*layout")
        axes = plot_network(ms.most_coherent_mode(network))
        panels = plot_protocol(ms.Oscillator(network).optimize(0.7))
        # What a notebook calls. Parsed as mathematics, the first label would raise.
        assert axes._repr_png_().startswith(b"\x89PNG")
        assert panels._repr_png_().startswith(b"\x89PNG")
    short = "x" * 10 + "…" + "x" * 9
    assert {text.get_text() for text in drawn(axes, "label")} == {
        *labels[:2],
        r"\U00013000",
        r"a\nb",
        f"{short} #4",
        f"{short} #5",
        "  #6",
        "\u200eאב\u200e",
    }
    assert panels[0].get_yticklabels()[0].get_text() == r"$\bad{$ → <b>"
    assert pickle.loads(pickle.dumps(axes)).get_title("left") == axes.get_title("left")


def test_many_states_without_phases_are_shown_by_their_probability(engine):
    path = np.arange(449)
    network = ms.Network.from_edges(
        [*path, *path + 1], [*path + 1, *path], [0.9] * 449 + [1] * 449, engine=engine
    )
    (line,) = plot_network(ms.most_coherent_mode(network)).lines
    assert line.get_ydata() == pytest.approx(1 - 0.9 ** line.get_xdata(), abs=1e-6)
