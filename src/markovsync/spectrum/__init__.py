"""The spectrum of W: the modes near a frequency, the most coherent mode, and those that the chain shows."""

from .coherence import CoherentMode, coherent_modes, left_vector, most_coherent_mode, pair_of
from .eigenpair import fix_phase
from .gradient import Gradient, ratio_gradient
from .lapack.matrix import dense_matrix, eigenvalues_with_errors
from .left import observable
from .modes import Modes, checked_count, modes_near
from .search.checkpoint import saving_searches
from .shown import shown_mode, slower_modes
from .transforms.enclosure import Enclosure
