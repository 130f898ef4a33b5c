"""Evolution in time, correlations and spectra, first passage, and the phase of a state."""

from .arguments import frequencies, observable_values, required_drive
from .committor import Committor, chances_of_entering, committor
from .correlations import (
    WINDING,
    Autocorrelation,
    PowerSpectrum,
    Susceptibility,
    autocorrelation,
    power_spectrum,
    susceptibility,
)
from .evolution import Evolution, evolve
from .passage import FirstPassage, first_passage
from .phase import PhaseResponse, phase_response, require_mode
from .relaxation import Relaxation
from .sweep import sweep
from .transfer import Resolve, Transfer
