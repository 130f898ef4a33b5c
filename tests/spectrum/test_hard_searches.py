"""Searches whose trial line is drawn too high, or runs through what rounding hides."""

import re

import families
import numpy as np
import pytest
import reference
import samples
from scipy import linalg

import markovsync as ms
from markovsync.network import internals
from markovsync.solve import Policy
from markovsync.spectrum.ratio.pole_run import PoleRun
from markovsync.spectrum.ratio.pseudospectrum import Balancing, lost_change
from markovsync.spectrum.ratio.shift_invert import PoleSearch


@pytest.mark.parametrize("offset", [1e-2, 1e-6, 1e-15])
def test_a_point_is_hidden_only_if_the_least_singular_value_says_so(offset):
    sample = samples.of_family("two_way_graph", 200)
    network, point = sample.network(), reference.by_ratio(sample)[0] * (1 + offset)
    generator = internals(network).generator
    least = linalg.svdvals(sample.matrix() - point * np.eye(sample.states))[-1]
    lost = least < lost_change(generator) * generator.exit_rate.mean()
    assert Balancing(Policy.of(network, "lu")).hides(point) == lost == (offset < 1e-12)


def test_a_hidden_line_ends_the_search_with_the_clock_and_a_decay_that_works(monkeypatch):
    """A small epidemic stands for a large one, at a precision that is coarser by as much."""
    sample = samples.of_family("epidemic", 1000)
    network, clock = sample.network(), reference.by_ratio(sample)[0]
    with monkeypatch.context() as coarse, families.as_if_large("epidemic", hurried=True):
        coarse.setattr("markovsync.spectrum.ratio.pseudospectrum.lost_change", lambda _: 1.0)
        coarse.setattr("markovsync.spectrum.ratio.shift_invert._SETTLED", -1.0)
        coarse.setattr("markovsync.spectrum.resolvent.Resolvent.capacity", 8)
        coarse.setattr("markovsync.spectrum.ratio.shift_invert._SCOUTING", 8)
        coarse.setattr(PoleRun, "_on_course", lambda *_: False)
        with pytest.raises(ms.ConvergenceError, match="too ill-conditioned") as failure:
            ms.most_coherent_mode(network, method="lu")
    assert not failure.value.partial.is_global
    decay = float(re.search(r"--max-decay ([0-9.e-]+)", str(failure.value))[1])
    assert ms.most_coherent_mode(network, max_decay=decay, method="lu").eigenvalue == pytest.approx(clock)


@pytest.mark.parametrize("name", ["hubs", "two_way_graph"])
def test_a_long_run_lowers_its_line_instead_of_starting_again(monkeypatch, name):
    """Scouts that overrate the spectrum draw the line above every mode."""
    learn, lowers, lowered = PoleSearch._learn_from, PoleRun._lowers_line, []

    def overrating(search, place, balance):
        learn(search, place, balance)
        place.tip = complex(place.tip.real, 1.2 * place.tip.imag) if not place.failures else place.tip

    monkeypatch.setattr(PoleSearch, "_learn_from", overrating)
    monkeypatch.setattr(PoleRun, "_lowers_line", lambda *given: lowered.append(lowers(*given)) or lowered[-1])
    monkeypatch.setattr("markovsync.spectrum.ratio.pole_run._LONG", 0)
    monkeypatch.setattr("markovsync.solve.profile.Profile.stiff", True)
    monkeypatch.setattr("markovsync.parallel.threads.kernel_threads", lambda _: 1)  # too small to share
    sample = samples.of_family(name, 1000)
    with families.as_if_large(name, hurried=True):
        found = ms.most_coherent_mode(sample.network(), method="iterative")
    assert found.eigenvalue == pytest.approx(reference.by_ratio(sample)[0], rel=1e-8)
    assert any(lowered)
