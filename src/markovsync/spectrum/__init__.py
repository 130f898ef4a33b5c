"""Transforms of W; and by them the modes near a frequency, and the most coherent mode."""

from .dense import dense_matrix, eigenvalues_with_errors
from .eigenpair import fix_phase
from .enclosure import Enclosure
from .near.modes import Modes, checked_count, modes_near
from .ratio.checkpoint import saving_searches
from .ratio.coherence import CoherentMode, coherent_modes, left_vector, most_coherent_mode
from .ratio.gradient import Gradient, ratio_gradient
from .ratio.shown import shown_mode, slower_modes
