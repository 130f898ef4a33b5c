"""method="slepc", the route through PETSc's and SLEPc's own solvers, against dense eigenvalues."""

import numpy as np
import pytest
import reference
import samples

import markovsync as ms

SAMPLES = {
    "many shortcuts": lambda: samples.ring_with_shortcuts(300, 1.0, seed=4),
    "few shortcuts": lambda: samples.ring_with_shortcuts(300, 0.01, seed=5),
    "chemical clock": lambda: samples.of_family("chemical_clock"),
    "repeated eigenvalues": lambda: samples.torus(12, [1, 1, 0.2, 0.2]),
    "slow time": lambda: samples.irregular(60, seed=3).rescaled(1e-9),
    "three states": lambda: samples.ring_with_shortcuts(3, 0, seed=1, decades=0.2),
    "seven states": lambda: samples.ring_with_shortcuts(7, 0.5, seed=2, decades=1),
}


@pytest.fixture(params=["factorising", "iterating"])
def route(request, petsc_engine, monkeypatch):
    """A large random graph is too costly to factorise."""
    monkeypatch.setattr("markovsync.solve.Policy.factorises", request.param == "factorising")
    return petsc_engine


@pytest.mark.parametrize("name", SAMPLES)
def test_all_three_results(name, route):
    sample = SAMPLES[name]()
    network, best = sample.network(route), reference.by_ratio(sample)[0]
    steady = ms.stationary(network, method="slepc")
    assert network.gather(steady.probability) == pytest.approx(reference.stationary(sample), abs=1e-11)
    mode = ms.most_coherent_mode(network, method="slepc")
    assert mode.eigenvalue == pytest.approx(best, rel=1e-8, abs=0)
    count, omega = min(4, sample.states - 1), -0.9 * best.imag
    modes = ms.modes_near(network, omega, count, method="slepc")
    expected = np.sort(abs(reference.spectrum(sample) + 1j * omega))[:count]
    assert abs(modes.eigenvalues + 1j * omega) == pytest.approx(expected, rel=1e-8, abs=0)
    assert all("SLEPc" in result.method for result in (steady, mode, modes))


@pytest.mark.parametrize("density", [1, 0.005])
@pytest.mark.parametrize(
    "job",
    [
        lambda network: ms.most_coherent_mode(network).eigenvalue,
        lambda network: ms.modes_near(network, 0.5, 2, left=False).eigenvalues,
        lambda network: network.gather(ms.stationary(network, method="slepc").probability),
    ],
    ids=["coherence", "modes", "stationary"],
)
def test_petscs_log_shows_the_assembly_and_the_eigensolver(petsc_engine, density, job):
    from petsc4py import PETSc

    def calls():
        return np.array(
            [PETSc.Log.Event(name).getPerfInfo()["count"] for name in ("MatAssemblyEnd", "EPSSolve")]
        )

    PETSc.Log.begin()
    sample, before = samples.ring_with_shortcuts(2000, density, seed=1), calls()
    found = job(sample.network(petsc_engine))
    assert (calls() > before).all()
    assert found == pytest.approx(job(sample.network("scipy")), rel=1e-8)
