"""Ensembles of random networks, and their resumable record."""

from .ensemble import scaling
from .study import Study, read_study

__all__ = ["Study", "read_study", "scaling"]
from .sweeps import QUANTITIES, sweep
