"""The package's own work, as named events in a profile such as PETSc's -log_view."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

# All ranks have to register the same events in the same order, whichever of them they come to use.
_NAMES = ("Product", "Halo", "Reduce", "Levels", "Sweeps", "Factor", "Substitute", "GramSchmidt")
_events: dict[str, Any] = {}


def log_events(register: Callable[[str], Any]) -> None:
    """`register` makes an object with `begin` and `end` for a name."""
    if not _events:
        _events.update({name: register(f"MS{name}") for name in _NAMES})


def logged(name: str) -> Callable[[F], F]:
    assert name in _NAMES

    def decorate(function: F) -> F:
        @wraps(function)
        def timed(*arguments: Any, **keywords: Any) -> Any:
            if not _events:
                return function(*arguments, **keywords)
            _events[name].begin()
            try:
                return function(*arguments, **keywords)
            finally:
                _events[name].end()

        return cast(F, timed)

    return decorate
