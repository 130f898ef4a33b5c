"""Right numbers that would mislead without a note."""

import json

import numpy as np
import pytest
import samples

import markovsync as ms
from markovsync.cli import main


@pytest.mark.parametrize("method", ["auto", "lu"])
def test_an_overtone_gives_way_to_its_fundamental(caplog, method):
    network = ms.models.brusselator(3)
    assert ms.most_coherent_mode(network, method=method).ratio == pytest.approx(1.230, abs=1e-3)
    assert ms.clock_mode(network, method=method).ratio == pytest.approx(1.221, abs=1e-3)
    assert caplog.text.count("is an overtone") == 1
    assert ms.Oscillator(network, method=method).frequency == pytest.approx(0.6516, abs=1e-4)


def test_a_short_cycle_is_named_with_the_way_to_a_wider_mode(engine, caplog):
    bulk, cycle = samples.torus(40, [1, 1, 0.7, 0.7]), 1600 + np.arange(14)
    ends = (
        np.concatenate([bulk.source, cycle, [0, 1600]]),
        np.concatenate([bulk.target, np.roll(cycle, -1), [1600, 0]]),
    )
    rates = np.concatenate([bulk.rate, np.ones(14), [1e-3, 1e-3]])
    network = samples.Sample(1614, *ends, rates).network(engine)
    mode = ms.most_coherent_mode(network)
    assert mode.participation == pytest.approx(14, rel=0.01)
    assert engine.ranks.rank or "one short cycle" in caplog.text
    modes = ms.coherent_modes(network, 4)
    wide = int(np.argmax(modes.participation > 1000))
    assert wide and network.gather(ms.section_from_mode(modes, wide))[: len(bulk.rate)].any()


def test_ordinary_modes_get_no_such_note(caplog):
    assert ms.most_coherent_mode(ms.models.ring(50)).participation == pytest.approx(50)
    for seed in range(20):
        ms.most_coherent_mode(ms.models.shortcuts(200, 0.05 * (1 + seed), seed))
    assert not caplog.text


def test_analyze_tells_the_best_protocol_from_the_networks_own_drive(capsys):
    assert main(["analyze", "ring:L=6,gamma=0.1"]) == 0
    printed, notes = capsys.readouterr()
    lines = {line.split()[0]: line for line in printed.splitlines() if line}
    assert "best protocol" in lines["value"] and "own drive" in lines["slope"] and "`value`" in notes
    assert main(["coherence", "ring:L=6", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["participation"] == pytest.approx(6)
