"""Units and conversion factors, on a birth and a death whose counts have Poisson's law."""

import numpy as np
import pytest
from sbml_models import libsbml, model, read
from scipy import stats

import markovsync as ms

AVOGADRO = 6.02214076e23


def define(made, name, kind, scale=0, multiplier=1.0):
    definition = made.createUnitDefinition()
    definition.setId(name)
    unit = definition.createUnit()
    unit.setKind(libsbml.UnitKind_forName(kind)), unit.setExponent(1)
    unit.setScale(scale), unit.setMultiplier(multiplier)


def birth_and_death(level, *unit, size=1.0, feed=3.0, start=0.0):
    def edit(made):
        if unit:
            define(made, "substance", *unit)
            made.setSubstanceUnits("substance")

    laws = [" -> X; cell * k", "X -> ; cell * X"]
    return model(laws, {"X": start}, {"k": feed}, size=size, level=level, edit=edit)


def assert_poisson(network, mean):
    expected = stats.poisson.pmf(np.arange(network.states), mean)
    assert ms.stationary(network).probability == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("level", [(2, 4), (3, 1)])
@pytest.mark.parametrize(
    ("unit", "given", "volume", "mean"),
    [
        (("item", 0, 12), {}, None, 36),
        (("item", 2, 0.25), {"start": 2}, None, 75),
        (("item", 2), {}, 4, 12),
        (("mole", -6), {"size": 2e-17}, None, 3 * 2e-23 * AVOGADRO),
        (("mole", -9), {"size": 1e-15, "feed": 40, "start": 25}, None, 40e-24 * AVOGADRO),
        (("mole", -23), {"start": 1}, None, 3e-23 * AVOGADRO),
        (("mole", 0, 1 / 6.022e23), {"start": 2}, None, 3),
        (("mole", -3), {"start": 2}, None, 3),
        (("mole", -3), {}, None, 3),
        (("gram",), {}, 5, 15),
    ],
)
def test_units_give_the_counts_where_those_are_sensible(tmp_path, level, unit, given, volume, mean):
    assert_poisson(
        read(tmp_path, birth_and_death(level, *unit, **given), volume=volume, box={"X": 200}), mean
    )


def test_level_two_counts_in_moles_by_default(tmp_path):
    text = birth_and_death((2, 4), size=1e-15, feed=3e-8)
    assert_poisson(read(tmp_path, text, box={"X": 80}), 3e-23 * AVOGADRO)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (birth_and_death((3, 1), size=1e-15), "compartment of size 1e-15.*--volume"),
        (birth_and_death((3, 1), "mole", -6, start=0.2), r"units make it 1.2e\+17.*--volume"),
    ],
    ids=["tiny", "huge"],
)
def test_amounts_that_give_no_counts_ask_for_the_volume(tmp_path, text, cause):
    with pytest.raises(ms.InputError, match=cause):
        read(tmp_path, text)


def test_each_species_has_its_own_unit(tmp_path):
    def edit(made):
        define(made, "dozen", "item", 0, 12)
        made.setSubstanceUnits("item"), made.getSpecies("X").setSubstanceUnits("dozen")

    laws = [" -> X; 2 * (G + H)", "X -> ; X", "G -> H; G", "H -> G; H"]
    found = ms.evolve(
        read(tmp_path, model(laws, {"X": 1, "G": 1, "H": 0}, edit=edit), box={"X": 70}), [0, 40]
    )
    assert found.means["X"] == pytest.approx([12, 24]) and found.means["G"] == pytest.approx([1, 0.5])


def converted(factor, substance=None, extent=None):
    def edit(made):
        made.setConversionFactor("c")
        if substance:
            made.setSubstanceUnits(substance), made.setExtentUnits(extent)

    return model([" -> X; 7 / c", "X -> ; X / c"], {"X": 0}, {"c": factor}, edit=edit)


@pytest.mark.parametrize("given", [(6.022e23, "item", "mole"), (AVOGADRO,), (1000,), (0.001,)])
def test_a_conversion_factor_changes_the_unit_and_not_the_jump(tmp_path, given):
    assert_poisson(network := read(tmp_path, converted(*given), box={"X": 50}), 7)
    assert "c" not in network.knobs


def test_a_conversion_factor_between_equal_units_is_a_jump(tmp_path):
    network = read(tmp_path, converted(2, "item", "item"), box={"X": 80})
    assert np.array_equal(network.observables["X"], np.arange(0, 81, 2))
    assert_poisson(network, 3.5)


def test_conversion_factors_of_two_species_give_their_ratio(tmp_path):
    def text(first, second):
        def edit(made):
            made.setConversionFactor("c"), made.getSpecies("B").setConversionFactor("d")

        return model(["A -> B; A / c"], {"A": 2, "B": 0}, {"c": first, "d": second}, edit=edit)

    for factors in ((1, 3), (4, 6), (0.5, 1)):
        mean = 2 * factors[1] / factors[0] * (1 - np.exp(-1))
        assert ms.evolve(read(tmp_path, text(*factors)), 1).means["B"] == pytest.approx(mean)
    with pytest.raises(ms.InputError, match=r"stoichiometry 1.5 for B, with its conversion factor"):
        read(tmp_path, text(1, 1.5))
