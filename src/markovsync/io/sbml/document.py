"""What the names in an SBML model stand for, as formulas of its parameters and of the counts."""

import math
import re
from functools import partial
from typing import Any

from ...errors import InputError
from ...reactions.formulas import COUNT, NUMBER, OPERATORS, PARAMETER, Formula, Tree
from ..contents import shown
from .markup import require_sound_markup

# With functions and rules written out: in all formulas, and in one, where a sum or product is one level.
_MOST_NODES, _MOST_LEVELS = 200_000, 200
TOO_DEEP = f"a formula is nested more than {_MOST_LEVELS} levels deep, or a function calls itself"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'  # as the text is by now, whatever the file was
NO_CHAIN = "which has no Markov chain with constant rates"
TIME = "time"
_CONSTANTS = {"constant_e": math.e, "constant_pi": math.pi, "constant_true": 1, "constant_false": 0}
_CHAINS = {"plus": ("plus", "minus"), "times": ("times",)}
_NUMBERS = ("integer", "real", "real_e", "rational", "name_avogadro")


def _library() -> Any:
    try:
        import libsbml
    except ImportError:
        raise InputError("reading SBML needs libSBML: run `pip install python-libsbml`") from None
    return libsbml


class Document:
    """A model without events, algebraic rules or fast reactions.

    Attributes:
        species: those that reactions change and the variables of rate rules, in the order of their counts.
        rules, rate_rules, initial: the formulas of assignments, of rates of change, and of initial values.
        values: of the parameters, compartments and initial species. A local parameter is REACTION_NAME.
        time: the one at which formulas of the time are held, if they are.
        molecules: for each species or such variable, how many make one unit of its amount.
    """

    def __init__(self, text: str) -> None:
        self._sbml = sbml = _library()
        require_sound_markup(text := _DECLARATION + re.sub(r"\A\s*<\?xml.*?\?>", "", text))
        self._document = document = sbml.readSBMLFromString(text)
        # The document owns the model's memory.
        self.model = model = document.getModel()
        _require_readable(sbml, document)
        _require_chain(model)
        prefixes = ("AST_FUNCTION_", "AST_RELATIONAL_", "AST_LOGICAL_", "AST_")
        self._kinds = {
            getattr(sbml, name): name.removeprefix(next(filter(name.startswith, prefixes))).lower()
            for name in dir(sbml)
            if name.startswith("AST_")
        }
        given = [rule for rule in model.getListOfRules() if rule.isSetMath()]
        self.rules = {rule.getVariable(): rule.getMath() for rule in given if rule.isAssignment()}
        self.rate_rules = {rule.getVariable(): rule.getMath() for rule in given if rule.isRate()}
        self.initial = {
            a.getSymbol(): a.getMath() for a in model.getListOfInitialAssignments() if a.isSetMath()
        }
        self.values: dict[str, float] = {}
        self.time: float | None = None
        self.species: list[str] = []
        self.molecules = {species.getId(): 1.0 for species in model.getListOfSpecies()}
        self.molecules |= dict.fromkeys(self.rate_rules, 1.0)
        self._nodes, self._levels, self._open = 0, 0, list[tuple[str, bool]]()
        self._collect_values()

    def _collect_values(self) -> None:
        model, values = self.model, self.values
        values |= {c.getId(): c.getSize() for c in model.getListOfCompartments() if c.isSetSize()}
        values |= {p.getId(): p.getValue() for p in model.getListOfParameters() if p.isSetValue()}
        for species in model.getListOfSpecies():
            if species.isSetInitialAmount() or species.isSetInitialConcentration():
                given = (
                    species.getInitialAmount
                    if species.isSetInitialAmount()
                    else species.getInitialConcentration
                )
                values[species.getId()] = given()
        self._locals: dict[str, dict[str, str]] = {}
        for reaction in model.getListOfReactions():
            law, self._locals[reaction.getId()] = reaction.getKineticLaw(), {}
            for parameter in map(law.getParameter, range(law.getNumParameters())):
                name = f"{reaction.getId()}_{parameter.getId()}"
                while name in values or model.getElementBySId(name) is not None:
                    name += "_"
                self._locals[reaction.getId()][parameter.getId()] = name
                values[name] = parameter.getValue() if parameter.isSetValue() else math.nan

    def constant(self, tree: Tree) -> float:
        return Formula(tree, self.values).constant()

    def is_fixed(self, name: str) -> bool:
        """Whether reactions may not change this species."""
        if name in self.rate_rules:
            return True
        species = self.model.getSpecies(name)
        return species.getBoundaryCondition() or species.getConstant() or name in self.rules

    def per_unit(self, name: str) -> float:
        """The molecules in one unit of this name, as formulas mean it at the start."""
        if (species := self.model.getSpecies(name)) is None or self._is_amount(species):
            return self.molecules[name]
        return self.molecules[name] * self.constant(self.symbol(species.getCompartment(), True))

    def law(self, reaction: Any, at_start: bool = False) -> Tree:
        scope = {short: (PARAMETER, name) for short, name in self._locals[reaction.getId()].items()}
        return self.formula(reaction.getKineticLaw().getMath(), at_start, scope)

    def amount(self, name: str, at_start: bool) -> Tree:
        """Of a species, in the model's unit of substance."""
        species, plain = self.model.getSpecies(name), name not in self.rules and name not in self.initial
        if name in self.species and not at_start:
            return ("divide", (COUNT, self.species.index(name)), (NUMBER, self.molecules[name]))
        if species is None:
            return self.symbol(name, at_start)
        if plain and species.isSetInitialAmount():
            return self._parameter(name)
        if not plain and self._is_amount(species):
            return self._assigned(name, at_start)
        value = self._parameter(name) if plain else self._assigned(name, at_start)
        return ("times", value, self.symbol(species.getCompartment(), at_start or name not in self.rules))

    def symbol(self, name: str, at_start: bool) -> Tree:
        """What the name means in a formula."""
        if (name, at_start) in self._open:
            raise InputError(f"the definition of {name} depends on itself")
        self._open.append((name, at_start))
        try:
            return self._meaning(name, at_start)
        finally:
            self._open.pop()

    def _meaning(self, name: str, at_start: bool) -> Tree:
        if name in self.rate_rules and name in self.species and not at_start:
            return ("divide", (COUNT, self.species.index(name)), (NUMBER, self.per_unit(name)))
        if (species := self.model.getSpecies(name)) is not None:
            if self._is_amount(species):
                return self.amount(name, at_start)
            return ("divide", self.amount(name, at_start), self.symbol(species.getCompartment(), at_start))
        if name in self.rules or name in self.initial:
            return self._assigned(name, at_start)
        if (reaction := self.model.getReaction(name)) is not None:
            return self.law(reaction, at_start)
        if name not in self.values and (reference := self.model.getSpeciesReference(name)) is not None:
            return (NUMBER, reference.getStoichiometry())
        return self._parameter(name)

    def _assigned(self, name: str, at_start: bool) -> Tree:
        if name not in self.rules:
            return self.formula(self.initial[name], True)
        tree = self.formula(self.rules[name], at_start)
        return ("amount", tree) if name in self.molecules else tree

    def _parameter(self, name: str) -> Tree:
        if name not in self.values:
            known = self.model.getElementBySId(name) is not None
            raise InputError(
                f"{name} has no value; set it with --constants {name}=VALUE"
                if known
                else f"a formula names {shown(name)}, which the model does not define"
            )
        return (PARAMETER, name)

    def _is_amount(self, species: Any) -> bool:
        compartment = self.model.getCompartment(species.getCompartment())
        return (
            species.getHasOnlySubstanceUnits()
            or compartment is None
            or compartment.getSpatialDimensionsAsDouble() == 0
        )

    def formula(self, node: Any, at_start: bool, scope: dict[str, Any] | None = None) -> Tree:
        """With rules and functions written out. `scope` holds local parameters, or a function's arguments."""
        self._nodes += 1
        if self._nodes > _MOST_NODES:
            raise InputError(f"written out, the formulas have over {_MOST_NODES} terms")
        if self._levels > _MOST_LEVELS:
            raise InputError(TOO_DEEP)
        self._levels += 1
        try:
            return self._translated(node, at_start, scope or {})
        finally:
            self._levels -= 1

    def _translated(self, node: Any, at_start: bool, scope: dict[str, Any]) -> Tree:
        kind = self._kinds.get(node.getType())
        if kind == "name":
            meant = scope.get(node.getName()) or self.symbol(node.getName(), at_start)
            return meant() if callable(meant) else meant
        if kind in _NUMBERS or kind in _CONSTANTS:
            return (
                NUMBER,
                float(_CONSTANTS.get(kind, node.getInteger() if kind == "integer" else node.getReal())),
            )
        if kind == "name_time" and (at_start or self.time is not None):
            return (NUMBER, self.time or 0.0)
        children = _children(node)
        if kind == "function":
            return self._called(node.getName(), children, at_start, scope)
        if kind not in OPERATORS:
            what = {"name_time": "the time", "delay": "a delay", "rate_of": "rateOf"}.get(kind or "")
            advice = f"; --constants {TIME}=0 stops that time, as for constant light" * (kind == "name_time")
            raise InputError(f"a formula uses {what or shown(node.getName())}, {NO_CHAIN}{advice}")
        if not node.hasCorrectNumberArguments():
            raise InputError(f"in a formula, {kind} has {len(children)} operands")
        if kind == "minus" and len(children) == 1:
            return _negated(self.formula(children[0], at_start, scope))
        if kind in ("plus", "minus", "times") and len(children) > 1:
            return self._flattened(node, "times" if kind == "times" else "plus", at_start, scope)
        default = [(NUMBER, 2.0 if kind == "root" else 10.0)] * (
            kind in ("root", "log") and len(children) == 1
        )
        return (kind, *default, *(self.formula(child, at_start, scope) for child in children))

    def _flattened(self, node: Any, kind: str, at_start: bool, scope: dict[str, Any]) -> Tree:
        """One sum or product, where the file nests it from the left. So it is rounded as it is written."""
        later: list[Tree] = []
        while (
            len(children := _children(node)) > 1 and (own := self._kinds.get(node.getType())) in _CHAINS[kind]
        ):
            trees = (self.formula(child, at_start, scope) for child in reversed(children[1:]))
            later += map(_negated, trees) if own == "minus" else trees
            node = children[0]
        return (kind, self.formula(node, at_start, scope), *reversed(later))

    def _called(self, name: str, children: list[Any], at_start: bool, scope: dict[str, Any]) -> Tree:
        function = self.model.getFunctionDefinition(name)
        if function is None or function.getBody() is None or function.getNumArguments() != len(children):
            raise InputError(f"the model defines no function {shown(name)} of {len(children)} arguments")
        # An argument is written out at each use, so that it counts toward the limit each time.
        arguments = {
            function.getArgument(k).getName(): partial(self.formula, child, at_start, scope)
            for k, child in enumerate(children)
        }
        return self.formula(function.getBody(), at_start, arguments)


def _negated(tree: Tree) -> Tree:
    return (NUMBER, -tree[1]) if tree[0] == NUMBER else ("minus", tree)


def _children(node: Any) -> list[Any]:
    return [node.getChild(k) for k in range(node.getNumChildren())]


def _require_readable(sbml: Any, document: Any) -> None:
    """Published models break many rules that do not matter here, so only faults of the XML itself count."""
    for error in map(document.getError, range(document.getNumErrors())):
        grave = error.isFatal() or error.getCategory() in (
            sbml.LIBSBML_CAT_XML,
            sbml.LIBSBML_CAT_MATHML_CONSISTENCY,
        )
        if (grave and (error.isError() or error.isFatal())) or document.getModel() is None:
            raise InputError(f"line {error.getLine()}: {' '.join(error.getMessage().split())[:300]}")
    if document.getModel() is None:
        raise InputError("the SBML file holds no model")


def _require_chain(model: Any) -> None:
    for event in model.getListOfEvents():
        raise InputError(f"the model has an event ({shown(event.getId() or event.getName())}), {NO_CHAIN}")
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise InputError(f"the model has an algebraic rule, {NO_CHAIN}; write it as reactions")
    if not (model.getNumReactions() or any(rule.isRate() for rule in model.getListOfRules())):
        raise InputError("the model has no reactions")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise InputError(
                f"{reaction.getId()} is a fast reaction, {NO_CHAIN}; give it a high rate instead"
            )
        if not (reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath()):
            raise InputError(f"the reaction {reaction.getId()} has no kinetic law")
