"""Run as a script: Storm builds FOLDER/model.prism, and the result goes to FOLDER/chain.npz.

The model comes as a decision process, in which Storm keeps each action's transitions in a row of their own.
In a chain it would add them up. Storm prints, and may use all memory, which is why this is a process apart.
"""

import sys
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import stormpy

OLDER = hasattr(stormpy, "build_sparse_model_with_options")  # before stormpy 2


def built(path: Path) -> tuple[Any, Any]:
    program = stormpy.parse_prism_program(str(path), simplify=False)
    options = stormpy.BuilderOptions(True, True) if OLDER else stormpy.BuilderOptions()
    options.set_build_all_labels()
    options.set_build_all_reward_models()
    options.set_build_state_valuations()
    options.set_build_choice_labels()
    options.set_add_out_of_bounds_state()  # Otherwise a variable that overflows would wrap around.
    if OLDER:
        return program, stormpy.build_sparse_model_with_options(program, options)
    return program, stormpy.build_model(program, options=options)


def arrays(program: Any, model: Any) -> dict[str, Any]:
    matrix, states = model.transition_matrix, model.nr_states
    entries = chain.from_iterable((e.column, e.value() if OLDER else e.value) for e in matrix)
    found = {
        "entries": np.fromiter(entries, float).reshape(-1, 2),
        "lengths": np.fromiter(map(len, map(matrix.get_row, range(matrix.nr_rows))), np.int64),
        "choices": np.diff(model.nondeterministic_choice_indices),
    }
    for name in sorted(model.labeling.get_labels()):
        found[f"label {name}"] = np.fromiter(model.labeling.get_states(name), np.int64)
    if "label out_of_bounds" in found and len(found.pop("label out_of_bounds")):
        sys.exit("an update takes a variable out of its range")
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
    for variable in declared:
        values = model.state_valuations.get_values_states(variable.expression_variable)
        listed = (
            values if isinstance(values, list) else np.bincount(np.fromiter(values, int), minlength=states)
        )
        found[f"variable {variable.name}"] = np.array(listed, np.int64)
    return found


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    with suppress(ImportError, ValueError, OSError, OverflowError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int(float(sys.argv[2])),) * 2)
    try:
        np.savez(folder / "chain.npz", **arrays(*built(folder / "model.prism")))
    except MemoryError:
        sys.exit("its states do not fit in memory")
    except Exception as error:
        sys.exit(" ".join(str(error).split()))
