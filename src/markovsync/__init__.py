"""Oscillations, frequency response and optimal driving of large continuous-time Markov chains."""

from . import interrupts as _interrupts  # noqa: F401  (first, to cover the imports below)

# isort: split
from . import models, plots, theory
from .dynamics import (
    Autocorrelation,
    Committor,
    Evolution,
    FirstPassage,
    PhaseResponse,
    PowerSpectrum,
    Susceptibility,
    autocorrelation,
    committor,
    evolve,
    first_passage,
    phase_response,
    power_spectrum,
    susceptibility,
)
from .errors import ConvergenceError, InputError, MarkovSyncError
from .io import SavedResult, read, read_model, read_result, write, write_result
from .models.coupling import couple
from .network import Network
from .progress import time_limit
from .reactions import Reactions, mass_action
from .response import Driven, Optimum, Oscillator, Response, SecondOrderRange, clock_mode, section_from_mode
from .simulation import Simulation, simulate
from .spectrum import (
    CoherentMode,
    Gradient,
    Modes,
    coherent_modes,
    modes_near,
    most_coherent_mode,
    ratio_gradient,
)
from .steady import Dissipation, Stationary, dissipation, stationary
from .studies import Study, read_study, scaling, sweep
from .version import VERSION as __version__
from .weak_noise import LimitCycle, limit_cycle, phase_ring

__all__ = [
    "Autocorrelation",
    "CoherentMode",
    "Committor",
    "ConvergenceError",
    "Dissipation",
    "Driven",
    "Evolution",
    "FirstPassage",
    "Gradient",
    "InputError",
    "LimitCycle",
    "MarkovSyncError",
    "Modes",
    "Network",
    "Optimum",
    "Oscillator",
    "PhaseResponse",
    "PowerSpectrum",
    "Reactions",
    "Response",
    "SavedResult",
    "SecondOrderRange",
    "Simulation",
    "Stationary",
    "Study",
    "Susceptibility",
    "__version__",
    "autocorrelation",
    "clock_mode",
    "coherent_modes",
    "committor",
    "couple",
    "dissipation",
    "evolve",
    "first_passage",
    "limit_cycle",
    "mass_action",
    "models",
    "modes_near",
    "most_coherent_mode",
    "phase_response",
    "phase_ring",
    "plots",
    "power_spectrum",
    "ratio_gradient",
    "read",
    "read_model",
    "read_result",
    "read_study",
    "scaling",
    "section_from_mode",
    "simulate",
    "stationary",
    "susceptibility",
    "sweep",
    "theory",
    "time_limit",
    "write",
    "write_result",
]
