"""What a program can rely on today: names, signatures, flags, JSON keys and files.

As a script, it freezes that as the record of a release. A record is never edited afterwards.

    python tests/release/surface.py NAME    # writes tests/release/versions/NAME.json
"""

import argparse
import contextlib
import inspect
import io
import json
import re
import sys
import tempfile
from pathlib import Path

import markovsync as ms
from markovsync.cli import main
from markovsync.cli.app import build_parser

VERSIONS = Path(__file__).resolve().parent / "versions"

# With windings, without, with reactions, and with neither windings nor an oscillation.
RING, PLAIN = "ring:L=5,gamma=0.1", "shortcuts:L=8,sigma=0.25"
REACTIONS, STILL = "brusselator:volume=1,size=6", "shortcuts:L=2,sigma=0"

# These go into the next record; the tests repeat the lines that each record holds.
# Each gets --json, OUT is an empty folder, and of two commands the second is described.
RUNS = [
    f"stationary {RING} --out OUT",
    f"stationary {PLAIN}",
    f"stationary {REACTIONS}",
    f"coherence {PLAIN} --out OUT",
    f"coherence {REACTIONS} --tolerance 0.1",
    f"modes {RING} --near 6 --count 2 --out OUT",
    f"modes {REACTIONS} --near 1 --count 1 --right-only --out OUT",
    f"response {RING} --omega 7 --out OUT",
    f"response {RING} --omega 5:8:2 --modes 2 --out OUT",
    f"response {RING} --omega 7 --modes 2",
    f"response {RING} --omega 7 --amplitude 0.1 --second-order-range --out OUT",
    f"response {RING} --omega 5:8:2 --amplitude 0.1",
    f"response {RING} --omega 5:8:2 --amplitude 0.1:0.2:2 --out OUT",
    f"response {REACTIONS} --omega 1",
    f"optimize {RING} --omega 7 --count 2 --fix 0,1 --tie 2,3=-1 --out OUT",
    f"optimize {PLAIN} --omega 1",
    f"optimize {REACTIONS} --omega 1",
    f"analyze {RING} --count 2 --out OUT",
    f"analyze {PLAIN} --no-modes",
    f"analyze {REACTIONS}",
    f"analyze {STILL}",
    f"simulate {RING} --time 5 --runs 32 --omega 7 --amplitude 0.1 --trajectories 1 --out OUT",
    f"simulate {PLAIN} --time 50 --runs 32",
    f"simulate {REACTIONS} --time 50 --runs 32",
    "scaling --states 20 --densities 0.1,0.2,0.4 --samples 2 --workers 1 --out OUT",
    "scaling --states 20 --densities 0.1 --samples 1 --workers 1 --out OUT && scaling --out OUT",
    f"optimize {RING} --omega 7 --depth 0.5 --out OUT",
    f"optimize {REACTIONS} --omega 1 --knobs b --out OUT",
    f"evolve {REACTIONS} --start X=1,Y=2 --times 0:1:3 --out OUT",
    f"autocorrelation {REACTIONS} --observable X --times 0:1:3 --out OUT",
    f"power-spectrum {REACTIONS} --observable X --omega 0:2:3 --out OUT",
    f"susceptibility {REACTIONS} --observable X --drive b --omega 0:2:3 --out OUT",
    f"phase-response {RING} --sectors 4 --out OUT",
    f"first-passage {RING} --targets 3 --start 0 --times 0:1:3 --out OUT",
    f"committor {RING} --sources 0 --targets 3 --out OUT",
    "scaling ring:gamma=0.1 --sweep L=4,5 --quantities ratio,peclet --workers 1 --out OUT",
    f"convert {RING} OUT/ring.csv && stationary OUT/ring.csv",
    "doctor --timeout 0.001",  # too short for MPI to start, so it is quick and checks SciPy alone
]

# Values for the models' keys that have no number as their default.
SIZES = {"L": 4, "particles": 2, "volume": 1, "size": 6}

# `doctor` always has these keys, but what they hold depends on the machine.
INSTALLATION = re.compile(r"mpi|petsc|slepc|scalar_type|lu_packages|mpirun\w*|petsc_problem")

JSON_TYPES = {
    dict: "object",
    list: "array",
    str: "string",
    int: "number",
    float: "number",
    bool: "boolean",
    type(None): "null",
}


def exported(module=ms, prefix="ms"):
    for name in module.__all__:
        value = getattr(module, name)
        yield f"{prefix}.{name}", value
        if inspect.ismodule(value):
            yield from exported(value, f"{prefix}.{name}")


def instances():
    """One object of each class, under the name that docs/api.md gives the class."""
    ring = ms.models.ring(4, 0.1)
    # The signature of `replace` does not show its keywords.
    ring = ring.replace(rate=ring.rate, winding=ring.winding, drive=ring.drive, cost=ring.rate)
    clock, mode = ms.Oscillator(ring), ms.most_coherent_mode(ring)
    simulation = ms.simulate(ring, time=5, runs=32, trajectories=1)
    with tempfile.TemporaryDirectory() as folder:
        ms.write_result(mode, folder)
        saved = ms.read_result(folder)
    return {
        "ms.Network": ring,
        "ms.Oscillator": clock,
        "ms.Stationary": ms.stationary(ring),
        "ms.Dissipation": ms.dissipation(ring),
        "ms.CoherentMode": mode,
        "ms.Modes": ms.modes_near(ring, 6, 2),
        "ms.Gradient": clock.frequency_gradient(),
        "ms.Response": clock.response(omega=7),
        "ms.Optimum": clock.optimize(7),
        "ms.Driven": clock.driven(omega=7, amplitude=0.1),
        "ms.SecondOrderRange": clock.second_order_range(omega=7),
        "ms.Evolution": ms.evolve(ring, [0, 1], 0),
        "ms.Autocorrelation": ms.autocorrelation(ring, 0, [0, 1]),
        "ms.PowerSpectrum": ms.power_spectrum(ring, 0, [1, 2]),
        "ms.Susceptibility": ms.susceptibility(ring, 0, [1, 2]),
        "ms.PhaseResponse": ms.phase_response(mode, sectors=4),
        "ms.FirstPassage": ms.first_passage(ring, 2),
        "ms.Committor": ms.committor(ring, 0, 2),
        "ms.Simulation": simulation,
        "ms.SavedResult": saved,
        "ms.Study": ms.scaling(20, [0.1, 0.2], 2, workers=1),
        "ReactionNetwork": ms.models.brusselator(1, size=6),
        "Pair": ms.couple(ring, ring),
        "Trajectory": simulation.trajectories[0],
        "SecondOrder": ms.theory.driven_ring(4, 0.1, 7),
        "Locking": ms.theory.adler(0.1, 7, 0.1),
    }


def parameters(function):
    """The signature as words, such as ["path", "*", "format=None"]."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        word = str(parameter.replace(annotation=parameter.empty, default=parameter.empty))
        if parameter.default is not parameter.empty:
            word += "=" + getattr(parameter.default, "__name__", repr(parameter.default))
        if parameter.kind is parameter.KEYWORD_ONLY and not any(old.startswith("*") for old in words):
            words.append("*")
        if parameter.kind is parameter.POSITIONAL_ONLY:
            words = [*words[:-1], word, "/"]
        else:
            words.append(word)
    return words


def python_interface():
    """The sections "names", "errors", "attributes" and "calls"."""
    public = dict(exported())
    errors, attributes, calls = {}, {}, {}
    for name, value in public.items():
        if inspect.isclass(value) and issubclass(value, Exception):
            bases = value.__mro__[1:-2]
            errors[name] = [
                *(other for other, base in public.items() if base in bases),
                *(base.__name__ for base in bases if base.__module__ == "builtins"),
            ]
        elif callable(value) and (value is ms.Oscillator or not inspect.isclass(value)):
            calls[name] = parameters(value)  # no other constructor is public
    for name, instance in instances().items():
        assert isinstance(instance, public.get(name, object)), f"{instance!r} is no {name}"
        attributes[name] = []
        for member in dir(instance):
            if member.startswith("_") and member != "__getitem__":
                continue
            if not inspect.isroutine(value := getattr(instance, member)):
                attributes[name].append(member)
                continue
            # `ms.Network.from_edges` is called on the class, and `Network.replace` needs an object.
            on_class = getattr(public.get(name), member, None) == value
            calls[f"{name if on_class else name.removeprefix('ms.')}.{member}"] = parameters(value)
    return {
        "names": {
            name: sorted(value.__all__)
            for name, value in [("ms", ms), *public.items()]
            if inspect.ismodule(value)
        },
        "errors": errors,
        "attributes": attributes,
        "calls": calls,
    }


def flags(parser, command="markovsync"):
    """Each command's flags. Positionals go by their place, since nobody types their names."""
    own, commands, place = {}, {}, 0
    needed = [
        a for group in parser._mutually_exclusive_groups if group.required for a in group._group_actions
    ]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                commands |= flags(subparser, name)
            continue
        facts = {"values": 1 if action.nargs is None else action.nargs}
        if action.default not in (None, argparse.SUPPRESS):
            facts["default"] = action.default
        if action.choices is not None:
            facts["choices"] = list(action.choices)
        if action.required or action in needed:
            facts["required"] = True
        if isinstance(action, argparse._AppendAction):
            facts["repeats"] = True
        place += not action.option_strings
        own |= dict.fromkeys(action.option_strings or [f"positional {place}"], facts)
    return json.loads(json.dumps({command: own} | commands, default=repr))


def model_runs():
    """A line for each built-in model, which sets all its keys."""
    for name in ms.models.__all__:
        keys = inspect.signature(getattr(ms.models, name)).parameters.values()
        settings = [
            f"{k.name}={SIZES.get(k.name, k.default)}" for k in keys if k.name not in ("comm", "engine")
        ]
        yield f"convert {name}:{','.join(settings)} OUT/network.csv"


def typed_keys(value, path=""):
    """Pairs of a JSON type and a path, such as ("number", "map[].omega")."""
    if INSTALLATION.fullmatch(path):
        yield "any", path
        return
    if path:
        yield JSON_TYPES[type(value)], path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from typed_keys(item, f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        for item in value:
            yield from typed_keys(item, f"{path}[]")


def keys_by_type(source, text):
    groups = {}
    for kind, path in sorted(set(typed_keys(json.loads(text)))):
        groups.setdefault(f"{source} {kind}", []).append(path)
    return groups


def run(line):
    """The keys that a command line prints, and its files with their keys or columns."""
    with tempfile.TemporaryDirectory() as folder:
        for command in line.split(" && "):
            words = [word.replace("OUT", folder) for word in command.split()]
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                status = main([*words, "--json", "--quiet"])
            assert status == 0, f"`markovsync {command}` ended with status {status}"
        found = keys_by_type("--json", printed.getvalue())
        for path in sorted(Path(folder).rglob("[!.]*.*")):  # no hidden files
            # A study's records are named after the time and a hash.
            name = re.sub(r"^records/(request-)?[^.]+", r"records/\1*", path.relative_to(folder).as_posix())
            found.setdefault("files", []).append(name)
            if path.suffix == ".csv":
                rows = path.read_text(encoding="utf-8").splitlines()
                found[name] = next(row for row in rows if not row.startswith("#")).split(",")
            elif name in ("result.json", "study.json"):
                found |= keys_by_type(name, path.read_text(encoding="utf-8"))
    return found


def as_text(value, levels, indent=""):
    """JSON with a line for each entry, down to this many levels."""
    if not levels or not isinstance(value, dict):
        return json.dumps(value)
    inner = indent + " "
    lines = [f"{inner}{json.dumps(key)}: {as_text(item, levels - 1, inner)}" for key, item in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def write_record(name):
    path = VERSIONS / f"{name}.json"
    if path.exists():
        sys.exit(f"{path} exists, and a record is never rewritten")
    record = python_interface() | {"flags": flags(build_parser())}
    classes = {name for name, value in exported() if inspect.isclass(value)}
    if missing := classes - {*record["errors"], *record["attributes"]}:
        sys.exit(f"instances() needs an object of {', '.join(sorted(missing))}")
    # `precompile` takes a minute or more, so only its flags are on record.
    if missing := set(record["flags"]) - {"markovsync", "precompile", *(line.split()[0] for line in RUNS)}:
        sys.exit(f"RUNS needs a line for {', '.join(sorted(missing))}")
    record["runs"] = {line: run(line) for line in [*RUNS, *model_runs()]}
    path.write_text(as_text(record, levels=3) + "\n", encoding="utf-8")
    print(f"wrote {path}")


if __name__ == "__main__":
    script = argparse.ArgumentParser(description="Record the public surface of a release.")
    script.add_argument("name", help="the release's commit or version")
    write_record(script.parse_args().name)
