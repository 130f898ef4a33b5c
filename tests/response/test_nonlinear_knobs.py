"""Parameters that enter the rates nonlinearly, against Floquet theory with the true rates."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from nonlinear_cycle import VALUES, Cycle, shifts

import markovsync as ms
from markovsync.network import internals

CYCLE, OMEGA = Cycle(), 3.0
SEVERAL = {"K": 0.7, "L": 0.5 * np.exp(1.1j), "F": -0.3 + 0.6j, "V": 0.2j}
PHASES = np.linspace(0, 2 * np.pi, 721)


@pytest.fixture
def clock(engine, common_path):
    return CYCLE.clock(common_path, engine)


def times(eps, settings):
    return {name: eps * c for name, c in settings.items()}


def second(response):
    return np.array([response.frequency_shift, response.diffusion_shift])


def exact(driven):
    return np.array([driven.frequency, driven.diffusion])


def two_harmonics(phase):
    return 2 * (0.8 * np.exp(1j * phase) + 0.4j * np.exp(2j * phase)).real


def pulse(phase):
    return 2 if np.cos(phase) > np.cos(0.3 * np.pi) else -2 * 0.3 / 0.7


PULSES = {
    "signal": pulse,
    "switchings": [np.angle(c) + side * 0.3 * np.pi for c in SEVERAL.values() for side in (-1, 1)],
}


def test_the_shared_example():
    pytest.importorskip("libsbml")
    if not (path := Path(__file__).parents[3] / "shared/faults/knob-in-a-denominator.xml").exists():
        pytest.skip("the shared models are not beside the checkout")
    clock = ms.Oscillator(ms.read(path), "release")
    assert clock.response("K", 2).frequency_shift == pytest.approx(0.27363, abs=1e-5)
    assert clock.driven("K", omega=2, amplitude=0.1).frequency == pytest.approx(6.082972, abs=1e-6)


@pytest.mark.parametrize(("drive", "linewidth"), [("K", 0), ("F", 0.7), (SEVERAL, 0), (SEVERAL, 0.7)])
def test_response(clock, drive, linewidth):
    settings = {drive: 1} if isinstance(drive, str) else drive
    here, below, above = (
        shifts(CYCLE.floquet, settings, omega, linewidth, 3)
        for omega in (OMEGA, OMEGA - 0.002, OMEGA + 0.002)
    )
    found = clock.response(drive, OMEGA, linewidth=linewidth)
    assert second(found) == pytest.approx(here, rel=1e-6)
    assert found.slope == pytest.approx((above - below)[0] / 0.004, rel=1e-4)
    assert 4 * np.pi * clock.bilinear(drive, drive, OMEGA, linewidth=linewidth).real == pytest.approx(here[0])


def test_the_mixed_term_of_two_knobs_that_are_each_linear(engine, common_path):
    cycle = Cycle(convert="b * r * B")
    clock, both = cycle.clock(common_path, engine), {"b": 1, "r": 0.5 + 0.5j}
    assert second(clock.response(both, OMEGA)) == pytest.approx(shifts(cycle.floquet, both, OMEGA), rel=1e-6)
    form = np.array([[clock.bilinear(a, h, OMEGA) for h in both] for a in both])
    c = np.array(list(both.values()))
    assert 4 * np.pi * (c.conj() @ form @ c).real == pytest.approx(shifts(cycle.floquet, both, OMEGA)[0])


def test_a_set_of_modes(clock):
    whole = clock.response(SEVERAL, OMEGA)
    every, few = (
        clock.response(SEVERAL, OMEGA, modes=ms.modes_near(clock.network, OMEGA, k)) for k in (5, 1)
    )
    assert second(every) == pytest.approx(second(whole))
    assert few.truncation_error == pytest.approx(abs(few.frequency_shift / whole.frequency_shift - 1))


def test_wave_forms_at_second_order(clock):
    listed = shifts(CYCLE.floquet, SEVERAL, OMEGA, 0.3, signal=two_harmonics)
    found = clock.response(SEVERAL, OMEGA, linewidth=0.3, waveform=[0.8, 0.4j])
    assert second(found) == pytest.approx(listed, rel=1e-6)
    pulsed = shifts(
        CYCLE.integrated, {"K": 1, "L": -1}, OMEGA, np.pi * np.array([-0.3, 0.3, 0.7, 1.3]), signal=pulse
    )
    found = clock.response({"K": 1, "L": -1}, OMEGA, waveform="pulse:0.3")
    assert second(found) == pytest.approx(pulsed, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "lu"])
def test_finite_amplitude(engine, common_path, method):
    clock = CYCLE.clock(common_path, engine, method=method)
    found = clock.driven(SEVERAL, omega=OMEGA, amplitude=0.5)
    assert exact(found) == pytest.approx(CYCLE.integrated(times(0.5, SEVERAL), OMEGA), rel=1e-7)


def test_finite_amplitude_with_noise_and_wave_forms(clock):
    settings, signal = times(0.3, SEVERAL), {"omega": OMEGA, "amplitude": 0.3}
    found = clock.driven(SEVERAL, **signal, linewidth=0.6, waveform=[0.8, 0.4j])
    assert exact(found) == pytest.approx(
        CYCLE.floquet(settings, OMEGA, 0.6, 16, signal=two_harmonics), rel=1e-7
    )
    found = clock.driven(SEVERAL, **signal, waveform="pulse:0.3")
    assert exact(found) == pytest.approx(CYCLE.integrated(settings, OMEGA, **PULSES), rel=1e-9)


def test_a_map_asks_the_model_for_few_rates(clock):
    own, calls = internals(clock.network), []
    rescaled = own.annotations.rescaled
    own.annotations = replace(own.annotations, rescaled=lambda factors: calls.append(1) or rescaled(factors))
    amplitudes = np.array([0, 0.05, -0.1, 0.2])
    found = clock.driven("K", omega=[[-OMEGA], [2]], amplitude=amplitudes)
    expected = [[CYCLE.floquet({"K": eps}, omega, 0, 12) for eps in amplitudes] for omega in (-OMEGA, 2)]
    assert exact(found) == pytest.approx(np.moveaxis(expected, 2, 0), rel=1e-7)
    assert len(calls) < 50


def test_the_range_of_second_order(tmp_path):
    clock = ms.Oscillator(ms.read(CYCLE.write(tmp_path / "cycle.xml")), "release")
    limit, shift = clock.second_order_range("K", omega=OMEGA).frequency, clock.response("K", OMEGA)
    change = CYCLE.floquet({"K": limit}, OMEGA)[0] - clock.frequency
    assert abs(limit**2 * shift.frequency_shift / change - 1) == pytest.approx(0.1, rel=0.03)


def test_the_largest_amplitude(engine, common_path):
    clock = CYCLE.clock(common_path, engine)
    with pytest.raises(ms.InputError, match=r"changes the sign of K; the largest allowed one is 0\.5$"):
        clock.driven("K", omega=OMEGA, amplitude=0.51)
    # The rate vanishes at b = √5, and the root has no value below K = 1.
    clock = Cycle(convert="B * (5 - b^2)", bind="E * (1 + sqrt(K - 1))").clock(common_path, engine)
    for name, limit in (("b", (np.sqrt(5) / 2 - 1) / 2), ("K", (1 - 1 / 1.3) / 2)):
        assert clock.optimize(OMEGA, knobs=name).max_amplitude == pytest.approx(limit, rel=1e-7)
        with pytest.raises(ms.InputError, match="makes a rate negative or undefined"):
            ms.simulate(clock.network, drive=name, omega=OMEGA, amplitude=1.001 * limit, time=10)


def test_the_largest_amplitude_of_two_knobs_out_of_phase(engine, common_path):
    cycle = Cycle(convert="B * (4 - b * K^2)")
    best = cycle.clock(common_path, engine).optimize(OMEGA, knobs=["K", "b", "L"])
    lowest = min(cycle.rates(times(best.max_amplitude, best.knobs), phase).min() for phase in PHASES)
    assert 0 <= lowest < 1e-4


@pytest.mark.parametrize("objective", ["shift", "slope", "peclet", "diffusion"])
def test_the_optimum_is_the_leading_vector_of_the_true_form(clock, objective):
    names = ["K", "L", "F", "V"]

    def value(c):
        found = clock.response(dict(zip(names, c, strict=True)), OMEGA, linewidth=0.2)
        return getattr(
            found, {"shift": "frequency_shift", "slope": "slope"}.get(objective, f"{objective}_shift")
        )

    units = np.eye(4)
    form = np.diag([value(unit) for unit in units]).astype(complex)
    for j, k in zip(*np.triu_indices(4, 1), strict=True):
        real, imaginary = (value(units[j] + z * units[k]) - form[j, j] - form[k, k] for z in (1, -1j))
        form[j, k], form[k, j] = (real + 1j * imaginary) / 2, (real - 1j * imaginary) / 2
    best = clock.optimize(
        OMEGA, objective, knobs=names, linewidth=0.2, count=2, minimize=objective == "diffusion"
    )
    values = np.linalg.eigvalsh(form)
    assert best.values == pytest.approx(values[:2] if objective == "diffusion" else values[:1:-1], rel=1e-6)
    assert value(list(best.knobs.values())) == pytest.approx(best.value, rel=1e-6)


def test_laws_at_their_extremum_have_only_second_derivatives(engine, common_path):
    cycle = Cycle(VALUES | {"x": 1.0, "y": 1.0}, convert="B * (2 + (x - 1) * (y - 1))")
    best = cycle.clock(common_path, engine).optimize(OMEGA, "shift", knobs=["x", "y"])
    assert best.value == pytest.approx(
        shifts(cycle.floquet, {"x": 0.5**0.5, "y": 0.5**0.5}, OMEGA)[0], rel=1e-6
    )


@pytest.mark.parametrize(
    ("knobs", "objective"), [("K", "slope"), (["K", "V"], "slope"), (["K", "F"], "shift")]
)
def test_a_depth_limits_the_true_rates(clock, knobs, objective):
    best = clock.optimize(OMEGA, objective, knobs=knobs, depth=0.4)
    swing = max(abs(CYCLE.rates(best.knobs, phase) / CYCLE.rates({}, 0) - 1).max() for phase in PHASES)
    assert 0.39 < swing < 0.4 * 1.001
    assert best.max_amplitude >= 1
    assert best.value <= best.upper_bound
    found = clock.response(best.protocol, OMEGA)
    assert (found.slope if objective == "slope" else found.frequency_shift) == pytest.approx(
        best.value, rel=1e-6
    )
    assert second(found) == pytest.approx(shifts(CYCLE.floquet, best.knobs, OMEGA, 0, 3), rel=1e-6)


def test_no_settings_within_the_depth_do_better(tmp_path):
    clock = ms.Oscillator(ms.read(CYCLE.write(tmp_path / "cycle.xml")), "release")
    best, found = clock.optimize(OMEGA, knobs=["K", "V"], depth=0.5), []
    z = np.exp(-1j * PHASES[::20, None, None])
    for share in np.linspace(0.2, 0.8, 7):
        for lag in np.exp(0.25j * np.pi * np.arange(8)):
            settings, eps = {"K": share, "V": (1 - share) * lag}, np.linspace(0.01, 0.5, 50)[:, None]
            K, V = (VALUES[name] * (1 + 2 * eps * (c * z).real) for name, c in settings.items())
            bound = np.arange(2)
            factor = V / VALUES["V"] * (1 + (VALUES["K"] / 0.8) ** 2 + bound) / (1 + (K / 0.8) ** 2 + bound)
            allowed = eps[
                (abs(factor - 1) <= 0.5).all(axis=(0, 2)) & (2 * eps[:, 0] * max(share, 1 - share) <= 1)
            ]
            found.append(allowed.max() ** 2 * clock.response(settings, OMEGA).slope)
    assert 0.7 * best.value < max(found) < 1.02 * best.value


def test_a_protocol_keeps_its_knobs_and_what_is_fixed(clock, caplog):
    network = clock.network
    best = clock.optimize(OMEGA, "shift", knobs=["K", "L"], fixed=network.winding != 0, count=2)
    expected = shifts(CYCLE.floquet, best.knobs, OMEGA, 0, 3, fixed=["release"])
    assert best.value == pytest.approx(expected[0], rel=1e-6)
    for drive, factor in (
        (best.protocol, 1),
        (network.gather(best.protocol), 1),
        (0.5j * best.protocol, 0.25),
    ):
        assert second(clock.response(drive, OMEGA)) == pytest.approx(factor * expected, rel=1e-6)
    assert [clock.response(row, OMEGA).frequency_shift for row in best.protocols] == pytest.approx(
        best.values
    )
    own = ms.Oscillator(network.replace(drive=best.protocol).replace(cost=1))
    assert exact(own.driven(omega=OMEGA, amplitude=0.3)) == pytest.approx(
        CYCLE.floquet(times(0.3, best.knobs), OMEGA, 0, 14, fixed=["release"]), rel=1e-7
    )
    assert type(abs(best.protocol)) is np.ndarray
    assert "linearly" not in caplog.text


def test_a_linearised_drive_gets_a_note(clock, engine, caplog):
    best, knobs = clock.optimize(OMEGA, knobs=["K", "L"]), clock.network.knobs
    harmless = (knobs["V"] + 1j * knobs["r"], clock.optimize(OMEGA).protocol)
    for drives, noted in (
        ((knobs["K"], np.array(best.protocol), best.protocol + 0.1), True),
        (harmless, False),
    ):
        for drive in drives:
            caplog.clear()
            clock.response(drive, OMEGA)
            assert ("changes the rates linearly" in caplog.text) == (noted and engine.ranks.rank == 0)


def test_a_saved_protocol_keeps_its_second_order(clock, engine, common_path):
    best = clock.optimize(OMEGA, "peclet", knobs=["K", "F"])
    ms.write_result(best, common_path / "best")
    loaded = ms.Oscillator(ms.read(common_path / "best/protocol.csv", engine=engine))
    assert not loaded.network.knobs
    assert second(loaded.response(omega=2)) == pytest.approx(shifts(CYCLE.floquet, best.knobs, 2), rel=1e-6)
    for call in (
        lambda: loaded.driven(omega=2, amplitude=0.1),
        lambda: loaded.response(omega=2, waveform="square"),
        lambda: ms.simulate(loaded.network, omega=2, amplitude=0.1, time=20),
    ):
        with pytest.raises(ms.InputError, match="drive the model itself"):
            call()
    found = clock.driven(ms.read_result(common_path / "best")["knobs"], omega=2, amplitude=0.2)
    assert exact(found) == pytest.approx(CYCLE.floquet(times(0.2, best.knobs), 2, 0, 12), rel=1e-7)


def test_the_protocol_of_linear_parameters_is_an_ordinary_table(clock, engine, common_path):
    best = clock.optimize(OMEGA, knobs=["V", "b", "r"], depth=1)
    ms.write_result(best, common_path / "best")
    loaded = ms.Oscillator(ms.read(common_path / "best/protocol.csv", engine=engine))
    found = loaded.driven(omega=OMEGA, amplitude=0.9)
    assert exact(found) == pytest.approx(CYCLE.floquet(times(0.9, best.knobs), OMEGA), rel=1e-7)


def test_a_stored_column_overrides_a_parameter_and_adds_to_the_others(clock):
    network = clock.network
    stored = ms.Oscillator(network.replace(knobs={"K": network.knobs["K"], "k+": network.knobs["r"]}))
    assert second(stored.response("K", OMEGA)) == pytest.approx(
        second(clock.response(network.knobs["K"], OMEGA))
    )
    found = stored.driven("k+=0.3@1,F=0.4", omega=OMEGA, amplitude=1)
    assert exact(found) == pytest.approx(
        CYCLE.floquet({"r": 0.3 * np.exp(1j), "F": 0.4}, OMEGA, 0, 12), rel=1e-7
    )


def test_a_kink_has_no_second_order_but_a_finite_amplitude(engine, common_path, caplog):
    cycle = Cycle(convert="2 * min(b, B)")
    clock = cycle.clock(common_path, engine)
    for call in (lambda: clock.response("b", OMEGA), lambda: clock.optimize(OMEGA, knobs=True)):
        with pytest.raises(ms.InputError, match="cannot turn b: a rate has a kink"):
            call()
    found = clock.driven("b", omega=OMEGA, amplitude=0.2, tolerance=1e-4)
    errors = abs(exact(found) - cycle.integrated({"b": 0.2}, OMEGA))
    assert (errors < [found.frequency_error, found.diffusion_error]).all()
    assert found.frequency_error < 1e-3 * found.frequency


@pytest.mark.parametrize("linewidth", [0, 0.5])
def test_simulation(clock, linewidth):
    signal = {"omega": OMEGA, "amplitude": 0.6, "linewidth": linewidth}
    found = ms.simulate(clock.network, drive=SEVERAL, **signal, time=300, runs=1000)
    expected = CYCLE.floquet(times(0.6, SEVERAL), OMEGA, linewidth, 12)
    assert (abs(exact(found) - expected) < 4 * np.array([found.frequency_error, found.diffusion_error])).all()


@pytest.mark.parametrize(
    ("drive", "message"),
    [
        ({"Q": 1}, "no knob 'Q'"),
        ("K=0.1,Q", "no knob 'Q'"),
        ("K=a lot", "one finite number"),
        ("K=1@inf", "one finite number"),
        ({"K": [1, 2]}, "one finite number"),
        ("K,K", "none twice"),
        ({}, "at least one"),
        ([{"knob": "K"}], "an amplitude and a phase"),
    ],
)
def test_wrong_drives(clock, drive, message):
    with pytest.raises(ms.InputError, match=message):
        clock.response(drive, OMEGA)


def test_a_parameter_that_switches_a_transition_on_is_refused(engine, common_path):
    clock = Cycle(VALUES | {"N": 1.0}, bind="V * E * (N - B)").clock(common_path, engine)
    for call in (
        lambda: clock.response("N", OMEGA),
        lambda: clock.optimize(OMEGA, knobs=True),
        lambda: clock.driven("N", omega=OMEGA, amplitude=0.01),
    ):
        with pytest.raises(ms.InputError, match="a change of N switches the reaction bind on"):
            call()
    clock = Cycle(VALUES | {"N": 0.9}, bind="V * E * max(N - B, 0)").clock(common_path, engine)
    with pytest.raises(ms.InputError, match=r"the largest allowed one is 0\.05555"):
        clock.driven("N", omega=OMEGA, amplitude=0.1)


def test_a_coupling_says_that_it_takes_a_protocol_as_linear(engine, common_path, caplog):
    clock = Cycle(VALUES).clock(common_path, engine)
    network = clock.network.replace(drive=clock.optimize(OMEGA, knobs=["K"]).protocol)
    ms.couple(network, network, eps=0.01, signals=[np.ones(network.states)] * 2)
    assert ("changes the rates linearly" in caplog.text) == (engine.ranks.rank == 0)
