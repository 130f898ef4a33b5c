"""Pictures in a job's folder. A failure here costs only the picture that failed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ..dynamics import Committor, Evolution, FirstPassage
from ..interrupts import tidy_interrupt
from ..io.output import atomic_file
from ..network import STATES, Result, internals, labelled, numbers_of, tables_of
from ..progress import note
from .job import Job, Results
from .stationary import box_report

_LISTED = 30  # states


def publish(job: Job, result: Result, name: str, picture_of: Callable[[Any], Any]) -> Results:
    """Write a result's tables and record, and then its picture. Returns its numbers. Collective."""
    job.keep(result)
    numbers = {key: value for key, value in numbers_of(result).items() if value is not None}
    if not isinstance(result, Evolution | FirstPassage):  # Those watch the edge on their own way.
        numbers |= box_report(result.network)
    if isinstance(result, FirstPassage | Committor) and result.network.states <= _LISTED:
        table = labelled(internals(result.network), STATES, tables_of(result)[STATES])
        columns = {name: result.network.gather(values).tolist() for name, values in table.items()}
        columns["state"] = list(map(str, columns["state"]))
        numbers["by_state"] = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
    if job.folder is not None:
        job.finish(numbers)
    if job.folder is not None and not job.unsaved:
        with tidy_interrupt():
            draw(job, job.folder / name, lambda: partial(figure_of, picture_of(result), 1))
    return numbers


def draw(job: Job, path: Path, prepare: Callable[[], Callable[[], Any]]) -> bytes | None:
    """All ranks `prepare` something small, and rank 0 alone paints and stores it. Collective."""
    image = None
    with optional(job, path.name):
        paint = prepare()
        with job.ranks.together():
            if job.ranks.rank == 0:
                store(path, image := _rendered(paint))
    return image


@contextmanager
def optional(job: Job, name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:  # only this rank knows, so the others cannot go on with it
        raise
    except Exception as error:
        note(job.ranks, f"{name} was not written ({type(error).__name__}: {error}); the numbers stand")


def store(path: Path, content: bytes) -> None:
    with atomic_file(path) as file:
        file.write(content)


def _rendered(paint: Callable[[], Any]) -> bytes:
    from matplotlib import style

    from ..plots.figures import png

    # A matplotlibrc may ask for TeX, or for white text.
    with style.context("default"):
        return png(paint())


def figure_of(picture: Any, columns: int, rows: int = 1) -> Any:
    from ..plots.figures import new_axes

    panels = new_axes(picture.size, rows, columns)
    picture.draw(*panels)
    return panels[0].figure
