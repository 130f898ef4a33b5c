"""The section, frequency and diffusion, their response to driving, and the best protocol."""

from ..dynamics import required_drive
from .amplitude import max_amplitude, require_allowed, require_moving, rounded_down
from .clock import clock_mode, clock_of, required_clock
from .finite.driven import Driven
from .finite.validity import SecondOrderRange
from .optimize.constraints import RELATIVE
from .optimize.forms import OBJECTIVES
from .optimize.optimizer import Limits, Optimum, checked_limits
from .oscillator import Oscillator, oscillator_of
from .second_order import Response
from .section import phase_floor, section_from_mode
from .waveform import Waveform
