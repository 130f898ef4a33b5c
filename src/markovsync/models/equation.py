"""A user's drift and diffusion: how they are called, and what they may return."""

import inspect
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..arrays import Array, real_number
from ..errors import InputError

_FEWEST_POINTS = 4  # more than there are axes, so that an array's shape tells points from components


class Equation:
    """dx = drift dt + √(2·diffusion) dW. Points and results have a row for each axis. Not collective.

    Attributes:
        parameters: the given ones, and the numbers among the functions' own defaults.
    """

    def __init__(self, drift: Any, diffusion: Any, names: list[str], parameters: Any) -> None:
        if not isinstance(given := {} if parameters is None else parameters, Mapping):
            raise InputError(f"parameters must map names to numbers, not {parameters!r}")
        for name, value in given.items():
            real_number(f"the parameter {name}", value)
            if name in names:
                raise InputError(f"{name} cannot be both an axis and a parameter")
        self._names = names
        self._drift = first = _Term("drift", drift, names, given)
        self._diffusion = second = _Term("diffusion", diffusion, names, given)
        if unused := [name for name in given if name not in first.parameters | second.parameters]:
            raise InputError(f"neither drift nor diffusion takes the parameter {unused[0]!r}")
        for name, value in first.parameters.items():
            if second.parameters.get(name, value) != value:
                raise InputError(f"drift and diffusion have different defaults for {name}; give it one value")
        self.parameters = first.parameters | second.parameters

    def drift(self, points: Array, factors: Mapping[str, float]) -> Array:
        """With some parameters multiplied by `factors`."""
        values = self._drift(points, factors)
        if values.shape[:-1] != (len(points),) and (values.ndim > 1 or len(points) > 1):
            raise self._misshapen("drift must give one component", values)
        return values.reshape(points.shape)

    def diffusion(self, points: Array, factors: Mapping[str, float]) -> Array:
        values, axes = self._diffusion(points, factors), len(points)
        if values.shape[:-1] == (axes, axes):
            if values[~np.eye(axes, dtype=bool)].any():
                raise InputError(
                    "diffusion has entries off its diagonal, but the noises of the axes must be independent; "
                    "change to variables in which they are"
                )
            values = values[range(axes), range(axes)]
        if values.shape[:-1] not in ((), (axes,)):
            raise self._misshapen("diffusion must give one number, or one", values)
        if (negative := np.atleast_2d(values < 0).any(axis=0)).any():
            raise InputError(f"diffusion is negative at {_place(self._names, points[:, negative.argmax()])}")
        return np.broadcast_to(values, points.shape)

    def _misshapen(self, demand: str, values: Array) -> InputError:
        found = " × ".join(map(str, values.shape[:-1])) or "1"
        return InputError(f"{demand} for each of the axes {', '.join(self._names)}, but it gives {found}")


class _Term:
    """A function or a constant. Its values have the points along their last axis."""

    def __init__(self, role: str, given: Any, names: list[str], parameters: Mapping[str, Any]) -> None:
        self._role, self._names = role, names
        constant = by_axis(role, given, names) if isinstance(given, Mapping) else given
        self._function: Callable[..., Any] = given if callable(given) else lambda *_: constant
        try:
            slots = list(inspect.signature(self._function).parameters.values())
        except ValueError:  # a compiled function
            slots = list(inspect.signature(lambda *_: None).parameters.values())
        kinds = {slot.kind for slot in slots}
        named = [slot for slot in slots if slot.kind not in (slot.VAR_POSITIONAL, slot.VAR_KEYWORD)]
        self.parameters: dict[str, Any] = {
            slot.name: slot.default
            for slot in named
            if isinstance(slot.default, numbers.Real) and not isinstance(slot.default, bool)
            if slot.name not in names
        } | {
            name: value
            for name, value in parameters.items()
            if inspect.Parameter.VAR_KEYWORD in kinds or name in [slot.name for slot in named]
        }
        taken = [
            slot.name
            for slot in named
            if slot.name in names or (slot.default is slot.empty and slot.name not in parameters)
        ]
        # A function that names the axes may leave some out. Any other takes them all, in their order.
        in_order = taken == [name for name in names if name in taken]
        positional = {inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.POSITIONAL_ONLY}
        self._keywords = taken if in_order and not kinds & positional else None
        misplaced = any(own in names and own != name for own, name in zip(taken, names, strict=False))
        lacking = len(taken) < len(names) and inspect.Parameter.VAR_POSITIONAL not in kinds
        if self._keywords is None and (misplaced or lacking or len(taken) > len(names)):
            raise InputError(
                f"{role} takes ({', '.join(taken)}), but the box has the axes ({', '.join(names)}). It must "
                "take them in that order, and any other argument needs a default or an entry in parameters"
            )

    def __call__(self, points: Array, factors: Mapping[str, float]) -> Array:
        settings = {k: v * factors[k] if k in factors else v for k, v in self.parameters.items()}
        if not (count := points.shape[1]):
            return points
        points = points[:, np.arange(max(count, _FEWEST_POINTS)) % count]
        with np.errstate(all="ignore"):
            values = self._at_once(points, settings)
            values = self._one_by_one(points, settings) if values is None else values
        if (bad := ~np.isfinite(values).reshape(-1, points.shape[1]).all(axis=0)).any():
            raise InputError(f"{self._role} is not finite at {_place(self._names, points[:, bad.argmax()])}")
        return values[..., :count]

    def _evaluated(self, point: Array, settings: dict[str, Any]) -> Any:
        if self._keywords is None:
            return self._function(*point, **settings)
        return self._function(**{name: point[self._names.index(name)] for name in self._keywords}, **settings)

    def _at_once(self, points: Array, settings: dict[str, Any]) -> Array | None:
        """None if the function fails on arrays, or mixes their entries as a norm or a maximum does."""
        count = points.shape[1]
        try:
            values, again = (_stacked(self._evaluated(points.copy(), settings), count) for _ in range(2))
        except Exception:
            return None
        if not np.allclose(values := self._real(values), again, 1e-12, 0, True):
            raise InputError(f"{self._role} gives other values at each call; it must draw no noise itself")
        probes = [0, count // 3, count - 1]
        try:
            alone = self._one_by_one(points[:, probes], settings)
        except InputError:  # It may need arrays.
            return values
        slack = 1e-9 * np.nan_to_num(abs(alone)).max(initial=0)
        fits = values.shape[:-1] == alone.shape[:-1]
        return values if fits and np.allclose(values[..., probes], alone, 1e-9, slack, True) else None

    def _one_by_one(self, points: Array, settings: dict[str, Any]) -> Array:
        found = []
        for point in points.T:
            try:
                found.append(self._evaluated(point, settings))
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                raise InputError(f"{self._role} fails at {_place(self._names, point)} ({cause})") from error
        try:
            values = np.array(found)
        except ValueError:
            raise InputError(f"{self._role} must give numbers of the same shape at every point") from None
        return np.moveaxis(self._real(values), 0, -1)

    def _real(self, values: Array) -> Array:
        if values.dtype.kind not in "biuf":
            kind = type(values.ravel()[:1].tolist()[0]).__name__
            raise InputError(f"{self._role} must give real numbers, not {kind}")
        return values.astype(float)


def by_axis(what: str, given: Mapping[str, Any], names: list[str]) -> list[Any]:
    if set(given) != set(names):
        raise InputError(f"as a dictionary, {what} must name the axes {', '.join(names)}, not {list(given)}")
    return [given[name] for name in names]


def _stacked(value: Any, count: int) -> Array:
    """Components may be arrays beside plain numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        return np.stack([_stacked(part, count) for part in value])
    return array if array.shape[-1:] == (count,) else np.broadcast_to(array[..., None], (*array.shape, count))


def _place(names: list[str], point: Array) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, point, strict=True))
