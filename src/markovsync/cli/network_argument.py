"""NETWORK on the command line: a file, or a model such as ring:L=10,gamma=0.1."""

import argparse
import dataclasses
import inspect
import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .. import models
from ..engines import Engine
from ..errors import InputError
from ..io.contents import Options
from ..io.output import as_path
from ..io.reading import FORMATS
from ..io.visibility import require_on_root
from ..network import Network
from ..parallel import Ranks
from ..routes import AUTO, ROUTES, SIMULATION, WEAK_NOISE, Subject
from ..weak_noise import limit_cycle, phase_ring
from .spelling import suggestion


def add_network_arguments(parser: argparse.ArgumentParser) -> None:
    listed = "; ".join(f"{name}:{','.join(_parameters(name))}" for name in models.BUILT_IN)
    parser.add_argument(
        "network",
        metavar="NETWORK",
        help=f"a file, or a model as in ring:L=10,gamma=0.1. The models and their parameters are {listed}",
    )
    group = parser.add_argument_group("reading the network")
    group.add_argument(
        "--largest-component", action="store_true", help="keep the largest strongly connected component"
    )
    group.add_argument("--format", choices=FORMATS, help="by default the content decides")
    group.add_argument(
        "--columns", metavar="S,T,RATE", help="names, or numbers from 1; also as rate=NAME,reverse_rate=NAME"
    )
    group.add_argument("--undirected", action="store_true", help="read every edge both ways")
    group.add_argument(
        "--source", choices=("rows", "columns"), help="which side of a matrix holds the sources"
    )
    group.add_argument("--part", metavar="NAME", help="the sheet, variable or network, if there are several")
    group.add_argument("--delimiter", metavar="MARK", help="what separates fields: a character, tab or space")
    group.add_argument("--decimal", metavar="point|comma", help="the decimal mark")
    group.add_argument("--encoding", metavar="NAME", help="of the text, such as cp1250")
    group.add_argument(
        "--header", choices=("yes", "no"), help="whether a first row like 0,1,2 names the columns"
    )
    group.add_argument(
        "--counts", action="store_true", help="divide each state's counts of steps by their sum"
    )
    group.add_argument(
        "--lag", type=float, metavar="TIME", help="the probabilities are those after this time"
    )
    add_model_arguments(parser)


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("SBML and PRISM models")
    group.add_argument(
        "--constants", type=_settings, metavar="N=16,k=0.5", help="values for the model's parameters"
    )
    group.add_argument("--volume", type=float, metavar="N", help="molecules in one unit of substance")
    group.add_argument(
        "--box", type=_settings, metavar="X=200,Y=50", help="the largest counts of some species"
    )
    group.add_argument(
        "--grow",
        type=float,
        nargs="?",
        const=True,
        metavar="P",
        help="enlarge the box until its edge holds less than P (1e-8)",
    )
    group.add_argument(
        "--reversible", metavar="R1,R2", help="these reactions' laws are a forward minus a backward rate"
    )
    group.add_argument("--irreversible", metavar="R1,R2", help="these reactions' laws are one rate")
    group.add_argument(
        "--combinatorial", action="store_true", help="where a reaction takes 2A, read A^2 as A(A - 1)"
    )
    group.add_argument(
        "--rule-terms", action="store_true", help="take each term of a rate rule as a reaction"
    )
    group.add_argument(
        "--route",
        choices=ROUTES,
        default=AUTO,
        help="list the states, take the limit of weak noise, or simulate",
    )
    group.add_argument(
        "--max-states", type=_states, metavar="N", help="list no more states (default: what the memory holds)"
    )
    group.add_argument(
        "--section", metavar="ACTION", help="count this action or reaction as a turn; A,-B counts B backward"
    )


def _settings(text: str) -> dict[str, float]:
    settings: dict[str, float] = {}
    for name, _, value in (part.partition("=") for part in text.split(",")):
        try:
            if name.strip() in settings:
                raise argparse.ArgumentTypeError(f"{name} is given twice")
            settings[name.strip()] = float({"true": "1", "false": "0"}.get(value.strip().lower(), value))
        except ValueError:
            raise argparse.ArgumentTypeError(
                f"expected NAME=NUMBER, with commas between, not {text!r}"
            ) from None
    return settings


def _states(text: str) -> float:
    with suppress(ValueError):
        if 1 <= float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected a number of states, such as 1e6, not {text!r}")


def subject_of(arguments: argparse.Namespace, engine: Engine) -> Subject:
    """Collective."""
    model, given = model_or_file(arguments, engine.ranks)
    if isinstance(model, str):
        given |= {"largest_component": arguments.largest_component}
    elif missing := [
        key
        for key, spec in _parameters(model.__name__).items()
        if spec.default is spec.empty and key not in given
    ]:
        name = model.__name__
        raise InputError(f"{name} needs {' and '.join(missing)}, as in {name}:{missing[0]}=100")
    return Subject(model, given, engine, arguments.max_states)


def load_network(arguments: argparse.Namespace, engine: Engine) -> Network:
    """On the route of weak noise, that is the phase ring. Collective."""
    if arguments.route == SIMULATION:
        raise InputError(
            f"{arguments.command} needs a network; the route of simulation serves analyze and simulate"
        )
    subject = subject_of(arguments, engine)
    if arguments.route == WEAK_NOISE:
        return as_asked(phase_ring(limit_cycle(subject.reactions("the route weak-noise"))), arguments)
    return as_asked(subject.network(), arguments)


def as_asked(network: Network, arguments: argparse.Namespace) -> Network:
    """Collective."""
    network = network.largest_component() if arguments.largest_component else network
    return network.replace(winding=arguments.section) if arguments.section else network


def model_or_file(
    arguments: argparse.Namespace, ranks: Ranks
) -> tuple[Callable[..., Network] | str, dict[str, Any]]:
    """A built-in model and its arguments, or a path and those of `read`. Collective."""
    text = arguments.network
    looks_like_model = re.fullmatch(r"\w+:[^/\\]*", text) or text in models.BUILT_IN
    names = [field.name for field in dataclasses.fields(Options) if field.name != "largest_component"]
    given = {name: getattr(arguments, name, None) for name in (*names, "rule_terms")}
    given = {name: value for name, value in given.items() if value is not None and value is not False}
    if looks_like_model and not ranks.on_root(lambda: os.path.isfile(text)):
        if given:
            raise InputError(
                f"--{next(iter(given)).replace('_', '-')} is for reading a file, but {text} is no file"
            )
        return _model(text)
    require_on_root(ranks, as_path(text))
    ranks.on_root(lambda: _catch_misspelling(text))
    return text, given


def _catch_misspelling(text: str) -> None:
    """Any other fault of the path is for the reader to report."""
    path = as_path(text)
    if os.path.lexists(path):
        return
    try:
        neighbours = os.listdir(path.parent)
    except OSError:
        return
    if hint := suggestion(path.name, [*neighbours, *models.BUILT_IN]):
        raise InputError(f"cannot read {text}: there is no such file{hint}")


def _parameters(model: str) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(getattr(models, model)).parameters
    return {key: parameter for key, parameter in parameters.items() if key not in ("comm", "engine")}


def _model(text: str) -> tuple[Callable[..., Network], dict[str, float]]:
    name, _, settings = text.partition(":")
    if name not in models.BUILT_IN:
        raise InputError(
            f"{text!r} is no file, and {name!r} is no model; the models are {', '.join(models.BUILT_IN)}"
            + suggestion(name, models.BUILT_IN)
        )
    parameters = _parameters(name)
    values: dict[str, float] = {}
    for setting in filter(None, settings.split(",")):
        key, _, value = (part.strip() for part in setting.partition("="))
        if key not in parameters:
            raise InputError(
                f"{name} has no parameter {key!r}; its parameters are {', '.join(parameters)}"
                + suggestion(key, parameters)
            )
        if key in values:
            raise InputError(f"{name}'s parameter {key} is given twice")
        try:
            values[key] = int(value) if value.isdecimal() else float(value)
        except ValueError:
            raise InputError(
                f"{name}'s parameter {key} needs a number, as in {key}=2, not {value!r}"
            ) from None
    return getattr(models, name), values
