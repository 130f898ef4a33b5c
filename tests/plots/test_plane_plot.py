"""The plane of two species shows the marginal distribution, and a flux that turns the right way."""

import numpy as np
import pytest

import markovsync as ms


def test_the_marginal_and_the_flux(engine):
    reactions = [({a: 1}, {b: 1}, 1) for a, b in ("AB", "BC", "CA")]
    network = ms.mass_action(reactions, start={"A": 9}, engine=engine)
    mode = ms.most_coherent_mode(network)
    best = ms.Oscillator(network, "k0").optimize(0.8, knobs=True)
    density, flux, _, protocol = ms.plots.plot_plane(mode, best=best, species=("B", "A"))
    table, cells = ms.stationary(network).to_pandas(), density.collections[0].get_array().filled(0)
    expected = table.pivot(index="A", columns="B", values="probability").fillna(0).to_numpy()
    assert cells == pytest.approx(expected[: cells.shape[0], : cells.shape[1]]) and cells.sum() > 0.999
    arrows = flux.collections[1]
    # More A makes B, and more B leaves less A: with B across and A up, that is clockwise.
    assert np.sum((arrows.X - 3) * arrows.V - (arrows.Y - 3) * arrows.U) < 0
    assert (protocol.get_xlabel(), protocol.get_ylabel()) == ("B", "A")
    with pytest.raises(ms.InputError, match="two of A, B, C"):
        ms.plots.plot_plane(mode, species=("A", "Z"))


def test_real_coordinates_and_a_flux_through_a_periodic_end():
    box = {"a": (0, 0.1), "b": (-0.03, 0.03)}
    network = ms.models.langevin(lambda b: (1, -200 * b), 0.01, box, (12, 16), periodic="a")
    density, flux, _ = ms.plots.plot_plane(ms.most_coherent_mode(network))
    cells, arrows = density.collections[0].get_array().filled(0), flux.collections[1]
    assert density.get_xlim() == pytest.approx(box["a"])
    assert density.get_ylim()[0] == pytest.approx(-density.get_ylim()[1])
    assert cells.shape[1] == 12 and cells.sum() > 0.999
    assert (arrows.U > 0).all() and abs(arrows.V).max() < 1e-6 * arrows.U.max()


def test_a_network_without_species_has_no_plane():
    with pytest.raises(ms.InputError, match="two species"):
        ms.plots.plot_plane(ms.most_coherent_mode(ms.models.ring(5)))


def test_an_even_ring_has_even_bars(drawn):
    axes = ms.plots.plot_network(ms.most_coherent_mode(ms.models.ring(410)))
    tops = [abs(path.vertices[:4] @ [1, 1j]).max() for path in drawn(axes, "sectors")[0].get_paths()]
    assert np.ptp(tops) < 1e-3


def test_an_inset_hides_no_eigenvalue(drawn):
    axes = ms.plots.plot_spectrum(ms.most_coherent_mode(ms.models.ring(100)))
    axes.figure.canvas.draw()
    dots = axes.transData.transform(drawn(axes, "eigenvalues")[0].get_xydata())
    assert not any(axes.child_axes[0].get_window_extent().contains(*dot) for dot in dots)
