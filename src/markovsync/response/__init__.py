"""The section, frequency and diffusion, their response to driving, and the best protocol."""

from ..dynamics.drives import drive_of
from ..network.drive import Drive
from .amplitude import max_amplitude, modulation_of, require_allowed, require_moving, rounded_down
from .clock import clock_mode, clock_of, required_clock
from .finite.driven import Driven
from .finite.validity import SecondOrderRange
from .modulation import Series
from .optimize.constraints import RELATIVE
from .optimize.forms import OBJECTIVES
from .optimize.knobs import first_real, within_limits
from .optimize.optimizer import Limits, Optimum, checked_limits, restored
from .oscillator import Oscillator, oscillator_of, resonances
from .second_order import Response, exponents_of
from .section import phase_floor, section_from_mode
from .waveform import Waveform
