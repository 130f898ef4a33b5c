"""Models of the BioModels database, and others that take long."""

import json
from pathlib import Path

import numpy as np
import pytest
from oscillators import period_of, with_drift

import markovsync as ms
from markovsync.cli import main

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "biomodels"
# The period, and D × volume, from libRoadRunner's rates.
KNOWN = {
    3: (25.17365, 34.293),
    5: (35.60086, 17.774),
    6: (35.59793, None),
    12: (125.3542, 0.0054549),
    16: (23.66278, 6.2297e14),
    35: (25.55782, 0.020566),
    98: (2.07844, 726.92),
    299: (21.50985, None),
}


def path_of(number):
    pytest.importorskip("libsbml")
    if not FOLDER.is_dir():
        pytest.skip("the published models are not beside the checkout")
    return str(FOLDER / f"BIOMD{number:010}.xml")


@pytest.mark.parametrize("number", KNOWN)
def test_period_and_diffusion(number, capsys):
    assert main(["analyze", path_of(number), "--route", "weak-noise", "--quick", "--json"]) == 0
    results, (period, diffusion) = json.loads(capsys.readouterr().out), KNOWN[number]
    assert results["period"] == pytest.approx(period, rel=2e-6)
    assert results["diffusion_volume"] == (diffusion and pytest.approx(diffusion, rel=1e-4))
    assert results["locking_range"] > 0.1 * results["frequency"] and results["validity"] != "good"


def test_weak_noise_is_contradicted_where_it_is_wrong_tenfold(capsys):
    assert (
        main(["analyze", path_of(98), "--volume", "50", "--max-states", "1e3", "--runs", "200", "--json"])
        == 0
    )
    results = json.loads(capsys.readouterr().out)
    assert (results["route"], results["validity"]) == ("simulation", "contradicted")
    assert results["ratio"] == pytest.approx(2.48, rel=0.1)  # the master equation's


def test_chaos_is_named():
    """Rössler's equations."""
    model = with_drift(lambda x, y, z: (-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)), (1, 1, 0))
    with pytest.raises(ms.InputError, match="chaotic"):
        ms.limit_cycle(model)


def test_a_ring_of_101_species():
    names, volume = [f"P{k}" for k in range(101)], 1e9
    steps = [({name: 1}, {}, 1.0) for name in names]
    for k, name in enumerate(names):
        steps.append(({}, {name: 1}, lambda n, k=k: 4 * volume / (1 + (n[names[k - 1]] / volume) ** 2)))
    start = 3.0 * (np.arange(101) % 2)
    cycle = ms.limit_cycle(ms.Reactions(steps, dict(zip(names, volume * start, strict=True)), volume))
    period = period_of(lambda *x: 4 / (1 + np.roll(x, 1) ** 2) - x, start, 900, lambda *x: x[0] - 2)
    assert cycle.period == pytest.approx(period, rel=1e-5)
    np.testing.assert_allclose(sum(cycle.phase_response.values()), cycle.frequency, rtol=1e-4)
