"""SBML models from short texts, for the tests."""

import pytest

import markovsync as ms

libsbml = pytest.importorskip("libsbml")


def model(reactions, species, parameters=(), *, size=1.0, level=(3, 1), edit=lambda model: None):
    """Each reaction is "A + 2 B -> C; law", with <-> if it is reversible. Species are concentrations.

    Those in lower case are fixed. A reaction may begin with "name:".
    """
    document = libsbml.SBMLDocument(*level)
    made = document.createModel()
    cell = made.createCompartment()
    cell.setId("cell"), cell.setSize(size), cell.setConstant(True)
    for name, value in species.items():
        one = made.createSpecies()
        one.setId(name), one.setCompartment("cell"), one.setInitialConcentration(value)
        one.setBoundaryCondition(name.islower()), one.setConstant(False), one.setHasOnlySubstanceUnits(False)
    for name, value in dict(parameters).items():
        one = made.createParameter()
        one.setId(name), one.setValue(value), one.setConstant(False)
    for number, text in enumerate(reactions):
        title, _, text = text.rpartition(":")
        scheme, law = text.split(";")
        one = made.createReaction()
        one.setId(title or f"r{number}"), one.setReversible("<" in scheme), one.setFast(False)
        for side, create in zip(
            scheme.replace("<", "").split("->"), (one.createReactant, one.createProduct), strict=True
        ):
            for *count, name in filter(None, map(str.split, side.split("+"))):
                reference = create()
                (
                    reference.setSpecies(name),
                    reference.setStoichiometry(float(*count or [1])),
                    reference.setConstant(True),
                )
        one.createKineticLaw().setMath(libsbml.parseL3Formula(law))
    edit(made)
    return libsbml.writeSBMLToString(document)


def assign(create, name, formula):
    element = create()
    (element.setSymbol if hasattr(element, "setSymbol") else element.setVariable)(name)
    element.setMath(libsbml.parseL3Formula(formula))


def read(folder, text, **options):
    (folder / "model.xml").write_text(text, encoding="utf-8")
    return ms.read(folder / "model.xml", **options)


def means(network):
    probability = network.gather(ms.stationary(network).probability)
    return {name: probability @ network.gather(values) for name, values in network.observables.items()}
