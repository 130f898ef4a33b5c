"""Starting, resuming and growing a study."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..engines import Engine
from ..errors import InputError, UnrecordedError
from ..io.output import PathLike, as_path, prepare_folder
from ..io.visibility import require_shared
from ..models import shortcuts
from ..parallel import Ranks, require_memory
from ..progress import inform, note
from ..theory import shortcuts_limit
from ..version import VERSION
from . import record
from .journal import Journal
from .plan import Plan
from .pool import WorkerPool
from .recipe import Family, Quantity, Recipe
from .sample import Sample, Settings, Task
from .study import Study, assemble, caveats, renew_tables, rows_of


def scaling(
    states: float | Iterable[float],
    densities: float | Iterable[float],
    samples: int,
    *,
    seed: int = 0,
    out: PathLike | None = None,
    family: Family = shortcuts,
    quantity: Quantity | None = None,
    tolerance: float | None = None,
    method: str = "auto",
    part: tuple[int, int] = (0, 1),
    retry_failed: bool = False,
    ranks_per_sample: int = 1,
    workers: int | None = None,
    comm: Any = None,
    engine: str | Engine = "auto",
) -> Study:
    """Measure `samples` random networks at each size and density. Collective.

    The result holds the samples asked for, and is the same on every rank. SIGTERM ends the study with
    SystemExit(143), and a surrounding `time_limit` with ConvergenceError.

    Args:
        out: the folder of the record. Samples that it already holds are not computed again.
        family: `family(states, density, seed, engine=engine)` makes a network, on that engine.
        quantity: `quantity(network)` gives a real number or a CoherentMode. By default it is
            `most_coherent_mode`, with `tolerance` and `method`. A MarkovSyncError or a value that is
            not finite makes a failed sample. Any other exception ends the study.
        part: (k, n) computes only part k of n, counted from 0, for job arrays.
        retry_failed: compute the samples that are recorded as failed again.
        ranks_per_sample: under MPI, the size of the groups that share samples of over 1000 states.
        workers: without MPI, the number of processes; by default one for each core.
    """
    pool = WorkerPool(engine, comm)
    ranks = pool.ranks
    with ranks.together():
        pool.divide(ranks_per_sample, workers)
        plan = Plan(states, densities, samples, part)
        recipe = Recipe(family, quantity, seed, tolerance, method)
        if family is shortcuts:
            size, density = plan.points[-1]
            shortcuts_limit(density)
            require_memory(Ranks(), size / pool.group_size, size * (1 + density) / pool.group_size)
    ranks.require_same("the method", method)
    return carry_out(pool, plan, recipe, out, retry_failed)


def carry_out(
    pool: WorkerPool, plan: Plan, recipe: Recipe, out: PathLike | None, retry_failed: bool
) -> Study:
    """Collective."""
    ranks, settings = pool.ranks, recipe.settings
    with ranks.together():
        folder = None if out is None else as_path(out)
        if folder is None and plan.parts > 1:
            raise InputError("the parts of a study need a common folder; give --out")
    ranks.require_same("the study", vars(plan), settings, folder, retry_failed, pool.group_size)
    failure = None
    if folder is None:
        study = assemble(settings, pool.compute(recipe, plan.remaining(()), None), plan.asked)
    else:
        known = _open(ranks, folder, settings)
        if recipe.may_have_changed or any(sample.version != VERSION for sample in known.values()):
            _require_same_functions(pool, recipe, known, folder)
        ranks.on_root(lambda: record.write_request(folder, plan.points, plan.samples))
        tasks = plan.remaining({task for task, sample in known.items() if sample.ok or not retry_failed})
        inform(ranks, f"{len(tasks)} samples to compute; {folder} holds {len(known)}")
        fresh = pool.compute(recipe, tasks, journal := Journal(folder / record.JOURNALS))
        failure = next(filter(None, ranks.allgather(journal.failure)), None)
        try:
            study = ranks.on_root(lambda: _conclude(folder, settings, plan, fresh))
        except InputError as error:
            failure = failure or str(error)
            study = _asked(settings, plan, known, fresh)
    for remark in caveats(study):
        note(ranks, remark)
    if failure:
        unrecorded = UnrecordedError(failure)
        unrecorded.partial = study
        raise unrecorded
    return study


def _open(ranks: Ranks, folder: Path, settings: Settings) -> dict[Task, Sample]:
    prepare_folder(ranks, folder, record.REPORTS, ())
    require_shared(ranks, folder, "Every rank writes its samples there")
    ranks.on_root(lambda: record.claim_folder(folder, settings))
    known, remarks = ranks.on_root(lambda: record.read_samples(folder, settings))
    for remark in remarks:
        note(ranks, remark)
    return known


def _require_same_functions(
    pool: WorkerPool, recipe: Recipe, known: dict[Task, Sample], folder: Path
) -> None:
    """A name does not show that a function was edited, so a few of the cheapest samples are repeated."""
    good = sorted(task for task, sample in known.items() if sample.ok)
    smallest = [task for task in good if task.states == good[0].states]
    probes = sorted({*smallest[:1], *smallest[len(smallest) // 2 :][:1], *smallest[-1:]})
    if recipe.settings.parameter:
        probes = sorted(good, key=lambda task: known[task].seconds)[:3]
    values = {task: _values(known[task]) for task in smallest}
    agreement = 1e-6 + 2 * (recipe.settings.tolerance or 0)
    for again in pool.compute(recipe, probes, None):
        for name, stored in values[again.task].items():
            sizes = [abs(own[name]) for own in values.values() if math.isfinite(own.get(name, math.nan))]
            # A sweep's quantity may be all rounding, as the entropy production is in equilibrium.
            rounding = 1e-9 * max([*sizes, 1e-3 * bool(name)])
            now = _values(again).get(name, math.nan)
            if not (math.isclose(now, stored, rel_tol=agreement, abs_tol=rounding) or math.isnan(stored)):
                raise InputError(
                    f"{again.task} {f'has the {name}' if name else 'is'} {stored} in {folder}, but now gives "
                    f"{now}: the family, the quantity or markovsync has changed, or the sample does not "
                    "depend on the seed alone. Choose another folder"
                )


def _values(sample: Sample) -> dict[str, float]:
    """A sweep's `value` is a sum, in which a small quantity drowns."""
    return json.loads(sample.results) if sample.results else {"": sample.value}


def _conclude(folder: Path, settings: Settings, plan: Plan, fresh: list[Sample]) -> Study:
    """Renew the tables, which show the whole folder, and return what the plan asked for."""
    with record.reporting_turn(folder):
        known = {sample.task: sample for sample in rows_of(renew_tables(folder)).samples}
    if others := len(known.keys() - set(plan.tasks())):
        inform(Ranks(), f"the tables in {folder} also cover {others} samples of other runs")
    return _asked(settings, plan, known, fresh)


def _asked(settings: Settings, plan: Plan, known: dict[Task, Sample], fresh: list[Sample]) -> Study:
    """The `fresh` samples fill in for rows that could not be written."""
    known = known | {new.task: new for new in fresh if new.task not in known or not known[new.task].ok}
    return assemble(settings, [known[task] for task in plan.tasks() if task in known], plan.asked)
