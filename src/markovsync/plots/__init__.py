"""Plots. Each takes and returns Matplotlib axes, and needs no display."""

from .cycle import plot_cycle
from .network import plot_network
from .passage import plot_committor, plot_first_passage
from .plane import plot_plane
from .protocol import plot_protocol
from .response import plot_response
from .scaling import plot_scaling
from .series import (
    plot_autocorrelation,
    plot_evolution,
    plot_phase_response,
    plot_power_spectrum,
    plot_susceptibility,
)
from .spectrum import plot_spectrum

__all__ = [
    "plot_autocorrelation",
    "plot_committor",
    "plot_cycle",
    "plot_evolution",
    "plot_first_passage",
    "plot_network",
    "plot_phase_response",
    "plot_plane",
    "plot_power_spectrum",
    "plot_protocol",
    "plot_response",
    "plot_scaling",
    "plot_spectrum",
    "plot_susceptibility",
]
