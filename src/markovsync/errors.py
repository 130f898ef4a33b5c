"""The errors that markovsync raises on purpose. Each is raised on every rank."""

from typing import Any


class MarkovSyncError(Exception):
    """Base of all errors that name their own cause."""


class InputError(MarkovSyncError, ValueError):
    """A network, file, argument or installation that cannot be used. Exit status 2."""


class UnrecordedError(InputError):
    """A study that was computed, but that its folder could not take.

    Attributes:
        partial: the Study.
    """

    partial: Any = None


class ConvergenceError(MarkovSyncError, RuntimeError):
    """A solver that did not reach its tolerance. Exit status 3.

    Attributes:
        partial: after a search for the largest ratio, a CoherentMode with what it had found. After
            `modes_near`, the Modes that had converged. Else None.
    """

    partial: Any = None


class SolverError(ConvergenceError):
    """One method has failed, and another may be tried. Fall-backs catch this, and nothing wider."""


class PrecisionError(SolverError):
    """A method has converged, but rounding makes its answer worthless. The message stands on its own."""


class TimeLimitError(ConvergenceError):
    """The time is up. It is no SolverError, so it passes every fall-back."""


class TerminatedError(TimeLimitError):
    """SIGTERM has come. Exit status 143, as if the signal had ended the process."""
