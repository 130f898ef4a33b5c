"""Exact stochastic simulation of driven networks."""

from .estimates import WINDOWS, NoTurnsError, Simulation, Trajectory
from .runs import simulate
