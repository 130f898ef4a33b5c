"""Built-in networks. Each rank generates only its own share."""

from .chemical_clock import brusselator
from .diffusions import langevin
from .hopping import exclusion
from .rings import coupled, ring, shortcuts

BUILT_IN = ("brusselator", "coupled", "exclusion", "ring", "shortcuts")
"""These take plain numbers, so the command line offers them too."""

__all__ = ["brusselator", "coupled", "exclusion", "langevin", "ring", "shortcuts"]
