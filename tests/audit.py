"""What a search claims, held against a known spectrum."""

import re

import numpy as np

from markovsync.solve import Policy
from markovsync.spectrum.search.goal import findings

ACCURACY = 1.01e-6  # the trial line lies 1e-6 above the ratio
STATED_ERROR = re.compile(r"relative error of up to (\S+);")  # of a result that is too rough to be global


def ratios(values):
    return abs(values.imag) / np.where(values.real < 0, -values.real, np.inf)


def faults(mode, values, method="auto"):
    """Those of a result or of a partial one, and of all evidence that its network has kept."""
    values, found = values[abs(values) > 0], []
    best = ratios(values).max()
    if mode.upper_bound < best * (1 - 1e-9):
        found.append(f"the bound {mode.upper_bound} is below {best}")
    stated = None if mode.is_global else STATED_ERROR.search(mode.evidence)
    allowed = float(stated[1]) if stated else ACCURACY
    if mode.ratio and abs(values - mode.eigenvalue).min() > allowed * abs(mode.eigenvalue):
        found.append(f"{mode.eigenvalue} is no eigenvalue")
    if mode.is_global and abs(mode.ratio - best) > ACCURACY * best + 1e-7 * (not mode.ratio):
        found.append(f"the ratio {mode.ratio} is not {best}")
    better = values[ratios(values) > max(mode.ratio * (1 + 1e-3), 1e-7)]
    for low, high in mode.cleared if mode.cleared is not None else ():
        if len(inside := better[(low < abs(better)) & (abs(better) < high)]):
            found.append(f"{inside[0]} lies in the cleared interval from {low} to {high}")
    return found + excluded(mode, values, method)


def excluded(mode, values, method="auto"):
    """The evidence on the mode's network must spare every eigenvalue, wherever it lies."""
    lost = (values[each.excludes(values)] for each in findings(Policy.of(mode.network, method))[""].evidence)
    return [f"{len(each)} eigenvalues are excluded, such as {each[0]}" for each in lost if len(each)]
