"""Run as a script, with FOLDER and a job: Storm builds FOLDER/model.prism into FOLDER/chain.npz.

The job says which states are "outside" and lead no further, how much "memory" there is, and what is
"wanted": the "states" with their variables, the "rates", or "all".

The model comes as a decision process, in which Storm keeps each action's transitions in a row of their own.
In a chain it would add them up. Storm prints, may use all memory, and cannot be interrupted, which is why
this is a process apart.
"""

import json
import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any


@contextmanager
def ending_with_input(folder: Path) -> Iterator[None]:
    """A child waits for the end of the input. A thread could not act, since Storm holds the interpreter."""
    worker = os.getpid()
    if not (watcher := os.fork()):
        for number in (signal.SIGINT, signal.SIGTERM):  # They may strike the whole group.
            signal.signal(number, signal.SIG_IGN)
        os.read(0, 1)
        if os.getppid() == worker:
            os.kill(worker, signal.SIGKILL)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)
    try:
        yield
    finally:
        os.kill(watcher, signal.SIGKILL)
        os.waitpid(watcher, 0)


def built(path: Path, outside: str, everything: bool) -> tuple[Any, Any, bool]:
    """The program, its model, and whether stormpy is older than version 2."""
    import stormpy

    older = hasattr(stormpy, "build_sparse_model_with_options")
    program = stormpy.parse_prism_program(str(path), simplify=False)
    if outside:  # Storm does not go on from the goal of the only formula.
        (goal,) = stormpy.parse_properties(f"Pmax=? [F ({outside})]", program)
        options = stormpy.BuilderOptions([goal.raw_formula if older else goal.get_raw_formula()])
    else:
        options = stormpy.BuilderOptions(everything, everything) if older else stormpy.BuilderOptions()
    if everything:
        options.set_build_all_labels()
        options.set_build_all_reward_models()
        options.set_build_choice_labels()
    options.set_build_state_valuations(everything or bool(outside))
    options.set_add_out_of_bounds_state()  # Otherwise a variable that overflows would wrap around.
    if older:
        return program, stormpy.build_sparse_model_with_options(program, options), older
    return program, stormpy.build_model(program, options=options), older


def write(folder: Path, outside: str, wanted: str) -> None:
    import numpy as np

    program, model, older = built(folder / "model.prism", outside, wanted == "all")
    matrix, states = model.transition_matrix, model.nr_states
    found: dict[str, Any] = {"choices": np.diff(model.nondeterministic_choice_indices)}
    if wanted != "states":
        entries = chain.from_iterable((e.column, e.value() if older else e.value) for e in matrix)
        found["entries"] = np.fromiter(entries, float).reshape(-1, 2)
        found["lengths"] = np.fromiter(map(len, map(matrix.get_row, range(matrix.nr_rows))), np.int64)
    for name in sorted(filter(str.isidentifier, model.labeling.get_labels())):
        found[f"label {name}"] = np.fromiter(model.labeling.get_states(name), np.int64)
    if "label out_of_bounds" in found and len(found.pop("label out_of_bounds")):
        sys.exit("an update takes a variable out of its range")
    if wanted == "all":
        for name in sorted(model.choice_labeling.get_labels()):
            found[f"action {name}"] = np.fromiter(model.choice_labeling.get_choices(name), np.int64)
        for name, rewards in sorted(model.reward_models.items()):
            found[f"state {name}"] = np.array(
                rewards.state_rewards if rewards.has_state_rewards else [0.0] * states
            )
            if rewards.has_state_action_rewards:
                found[f"choice {name}"] = np.array(rewards.state_action_rewards)
    declared = [*program.global_integer_variables, *program.global_boolean_variables]
    for module in program.modules:
        declared += [*module.integer_variables, *module.boolean_variables]
    for variable in declared if wanted == "all" or outside else ():
        values = model.state_valuations.get_values_states(variable.expression_variable)
        listed = (
            values if isinstance(values, list) else np.bincount(np.fromiter(values, int), minlength=states)
        )
        found[f"variable {variable.name}"] = np.array(listed, np.int64)
    np.savez(folder / "chain.npz", **found)


if __name__ == "__main__":
    folder, job = Path(sys.argv[1]), json.loads(sys.argv[2])
    with ending_with_input(folder):
        with suppress(ImportError, ValueError, OSError, OverflowError):
            import resource

            resource.setrlimit(resource.RLIMIT_DATA, (int(job["memory"]),) * 2)
        try:
            write(folder, job["outside"], job["wanted"])
        except MemoryError:
            sys.exit("MemoryError")
        except Exception as error:
            sys.exit(" ".join(str(error).split()))
