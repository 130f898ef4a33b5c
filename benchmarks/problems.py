"""The networks that are measured, always with their states shuffled."""

import families
import numpy as np
from scipy import sparse

import markovsync as ms


def shuffled(model, engine="auto"):
    """The model under a random numbering of its states, as from a file in no order."""
    numbers = np.random.default_rng(1).permutation(model.states)
    ends = (numbers[model.source], numbers[model.target])
    columns = {"winding": model.winding, "drive": model.drive}
    return ms.Network.from_edges(
        *ends, model.rate, **columns, states=model.states, distributed=True, engine=engine
    )


def build(name, size, engine="auto", shuffle=True):
    """`name` is "torus", "flat torus" (uncoupled, so its spectrum is known), or a shortcut density."""
    if "torus" in str(name):
        model = ms.models.coupled(round(size**0.5), 0.1, 7, 1.57, 0.1 * (name == "torus"), engine=engine)
    else:
        model = ms.models.shortcuts(size, name, engine=engine)
        # The section cuts the ring at one place, and the drive is a travelling wave.
        phase = 2 * np.pi * model.source / model.states
        lag = np.angle(np.exp(2j * np.pi * model.target / model.states - 1j * phase))
        winding = np.round((lag + phase - 2 * np.pi * model.target / model.states) / (2 * np.pi))
        model = model.replace(winding=winding, drive=0.5 * np.exp(1j * phase))
    return shuffled(model, engine) if shuffle else model


def of_kind(name, size, engine="auto"):
    """Also one of the families."""
    if name not in families.FAMILIES:
        return build(name, size, engine)
    return ms.Network.from_scipy(families.rates(name, size), source="rows", engine=engine)


def generator(network):
    """W as a plain SciPy matrix, whole on every rank."""
    source, target, rate = map(network.gather, (network.source, network.target, network.rate))
    ends = target.astype(np.int32), source.astype(np.int32)  # as SuperLU and PETSc want them
    links = sparse.csr_array((rate, ends), shape=(network.states,) * 2)
    return (links - sparse.diags_array(np.bincount(source, rate, network.states))).tocsr()
