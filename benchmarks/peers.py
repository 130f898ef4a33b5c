"""The stock solvers that markovsync is compared with. Building W is not timed, and tolerances are 1e-8."""

import families
import numba
import numpy as np
from ours import timed
from problems import build, generator, of_kind
from scipy import linalg as dense
from scipy import sparse
from scipy.sparse import linalg

from markovsync.engines.petsc.installation.startup import require_petsc


def _petsc(matrix, options):
    """The matrix in AIJ form, with these options set."""
    require_petsc(1)
    from petsc4py import PETSc

    PETSc.Options().insertString(options)
    layout = PETSc.Vec().createMPI(matrix.shape[0])
    rows = matrix[slice(*layout.getOwnershipRange())].astype(complex)
    rows.sort_indices()
    return PETSc.Mat().createAIJ(matrix.shape, csr=(rows.indptr, rows.indices, rows.data))


def _slepc(matrix, options):
    aij = _petsc(matrix, f"-eps_non_hermitian -eps_tol 1e-8 -eps_max_it 100000 {options}")
    from slepc4py import SLEPc

    eps = SLEPc.EPS().create()
    eps.setOperators(aij)
    eps.setFromOptions()
    seconds = timed(eps.solve)[1]
    return np.array([eps.getEigenvalue(k) for k in range(eps.getConverged())]), seconds


def _turned(size, ratio):
    """n̄W for the outward normal n of the ratio's line. Its rightmost eigenvalues are 0 and the answer."""
    normal = (ratio + 1j) / abs(ratio + 1j)
    return generator(build(1, size, "scipy")) / normal, normal


def _ratio_of(values, normal):
    tip = values[abs(values).argmax()] * normal
    return abs(tip.imag / tip.real)


def arpack_ratio(size, ratio, basis):
    matrix, normal = _turned(size, ratio)
    # Moving the zero mode to the left leaves a single eigenvalue to find.
    operator = linalg.LinearOperator(matrix.shape, lambda x: matrix @ x - 2 * x.mean(), dtype=complex)
    values, seconds = timed(
        lambda: linalg.eigs(operator, 1, which="LR", ncv=basis, tol=1e-8, maxiter=10**6)[0]
    )
    return {"seconds": seconds, "ratio": _ratio_of(values, normal)}


def slepc_ratio(size, ratio, basis):
    matrix, normal = _turned(size, ratio)
    values, seconds = _slepc(matrix, f"-eps_largest_real -eps_nev 2 -eps_ncv {basis} -eps_conv_abs")
    return {"seconds": seconds, "ratio": _ratio_of(values[:2], normal)}


def slepc_modes(name, size, omega, options):
    matrix = generator(build(name, size, "scipy"))
    values, seconds = _slepc(matrix, f"-eps_nev 11 -eps_target -{omega}i -st_type sinvert {options}")
    return {"seconds": seconds, "farthest": _tenth(values, omega)}


def _tenth(values, omega):
    return np.sort(abs(values[abs(values) > 1e-6 * omega] + 1j * omega))[9]


def scipy_modes(name, size, omega, basis):
    matrix = generator(build(name, size, "scipy")).astype(complex)

    def solve():
        shifted = (matrix + 1j * omega * sparse.eye_array(matrix.shape[0])).tocsc()
        lu = linalg.splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        inverse = linalg.LinearOperator(matrix.shape, lu.solve, dtype=complex)
        return linalg.eigs(matrix, 10, sigma=-1j * omega, OPinv=inverse, ncv=basis, tol=1e-8)[0]

    values, seconds = timed(solve)
    return {"seconds": seconds, "farthest": _tenth(values, omega)}


def arpack_at_the_answer(name, size, real, imaginary):
    """Shift-invert that is handed the eigenvalue, to three digits, as its target."""
    rates = families.rates(name, size)
    matrix = (rates.T - sparse.diags_array(rates.sum(axis=1))).astype(complex).tocsc()
    target = complex(real, imaginary) * (1 + 1e-3j)

    def solve():
        shifted = matrix - target * sparse.eye_array(matrix.shape[0], format="csc")
        lu = linalg.splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        inverse = linalg.LinearOperator(matrix.shape, lu.solve, dtype=complex)
        return linalg.eigs(matrix, 1, sigma=target, OPinv=inverse, tol=1e-8)[0][0]

    value, seconds = timed(solve)
    return {"seconds": seconds, "ratio": abs(value.imag / value.real)}


def slepc_at_the_answer(name, size, real, imaginary):
    rates, target = families.rates(name, size), complex(real, imaginary) * (1 + 1e-3j)
    mumps = "-st_type sinvert -st_pc_type lu -st_pc_factor_mat_solver_type mumps"
    values, seconds = _slepc(
        (rates.T - sparse.diags_array(rates.sum(axis=1))).tocsr(),
        f"-eps_nev 1 -eps_target {target.real}{target.imag:+}i {mumps}",
    )
    return {"seconds": seconds, "ratio": abs(values[0].imag / values[0].real)}


def gauss_seidel(path):
    """Compiled sweeps, damped by 0.95, to a residual of 1e-12. The file's rows are sources."""

    @numba.njit
    def iterate(indptr, indices, rates, exits):
        p, change = np.full(len(exits), 1 / len(exits)), 1.0
        while change > 1e-12 * (exits * p).sum():
            change = 0.0
            for state in range(len(p)):
                net = -exits[state] * p[state]
                for entry in range(indptr[state], indptr[state + 1]):
                    net += rates[entry] * p[indices[entry]]
                p[state] += 0.95 * net / exits[state]
                change += abs(net)
        return p / p.sum()

    rates = sparse.csr_array(sparse.load_npz(path))
    rates = rates - sparse.diags_array(rates.diagonal())
    inward, exits = rates.T.tocsr(), rates.sum(axis=1)
    p, seconds = [
        timed(lambda: iterate(inward.indptr, inward.indices, inward.data, exits)) for _ in range(2)
    ][1]
    return {"seconds": seconds, "largest": p.max()}


def _diffusion(network, matrix, solve):
    """p and φ from `solve(matrix, rhs)`, and D from them."""
    source, target, rate, winding = network.source, network.target, network.rate, network.winding
    p = np.full(network.states, 1 / network.states)
    p += solve(matrix, -(matrix @ p))
    p /= p.sum()
    drift = np.bincount(source, rate * winding, network.states)
    phi = solve(matrix.T.tocsr(), drift - drift @ p)
    return 2 * np.pi**2 * (rate * p[source]) @ (winding - phi[target] + phi[source]) ** 2


def scipy_stationary(size, name):
    network = build(1, size, "scipy")
    matrix = generator(network)

    def solve(matrix, rhs):
        scale = np.linalg.norm(rhs)
        return (
            getattr(linalg, name)(
                matrix, rhs / scale, rtol=1e-12, M=sparse.diags_array(1 / matrix.diagonal())
            )[0]
            * scale
        )

    diffusion, seconds = timed(lambda: _diffusion(network, matrix, solve))
    return {"seconds": seconds, "diffusion": diffusion}


def petsc_stationary(size, options):
    network = build(1, size, "scipy")
    matrix, spent = generator(network), []

    def solve(matrix, rhs):
        aij = _petsc(matrix, f"-ksp_rtol 1e-12 {options}")
        from petsc4py import PETSc

        ksp, (solution, vector) = PETSc.KSP().create(), aij.createVecs()
        vector.array[:] = rhs[slice(*vector.getOwnershipRange())]
        ksp.setOperators(aij)
        ksp.setFromOptions()
        spent.append(timed(lambda: ksp.solve(vector, solution))[1])
        return np.concatenate(aij.comm.tompi4py().allgather(solution.array.real))

    return {"diffusion": _diffusion(network, matrix, solve), "seconds": sum(spent)}


def dense_protocol(size):
    network = build(1, size, "scipy")
    source, target, count = network.source, network.target, network.transitions

    def solve():
        matrix = generator(network).toarray()
        regular = dense.lu_factor(matrix + 1 / size)
        p = dense.lu_solve(regular, np.full(size, 1 / size))
        drift = np.bincount(source, network.rate * network.winding, size)
        phi = dense.lu_solve(regular, drift - drift @ p, trans=1)
        resolvent = dense.inv(matrix + 0.55j * np.eye(size))[source]
        half = -(network.winding - phi[target] + phi[source])[:, None] * (
            resolvent[:, target] - resolvent[:, source]
        )
        half *= 2 * np.pi * p[source]
        return dense.eigh(half + half.conj().T, subset_by_index=[count - 1, count - 1])[0][0]

    value, seconds = min((timed(solve) for _ in range(2)), key=lambda run: run[1])
    return {"seconds": seconds, "value": value}


def scipy_evolution(name, size, time):
    matrix = generator(of_kind(name, size, "scipy"))
    path, seconds = timed(lambda: linalg.expm_multiply(matrix, np.eye(1, matrix.shape[0])[0], 0, time, 11))
    return {"seconds": seconds, "largest": path[-1].max()}


def deeptime_passage(name, size, target):
    """It takes the uniformised chain."""
    from deeptime.markov.tools.analysis import mfpt

    matrix = generator(of_kind(name, size, "scipy"))
    rate = -matrix.diagonal().min()
    steps = sparse.csr_matrix(sparse.eye_array(matrix.shape[0]) + matrix.T / rate)  # noqa: TID251
    means, seconds = timed(lambda: mfpt(steps, [target], tau=1 / rate))
    return {"seconds": seconds, "longest": means.max()}


def scipy_product(size):
    matrix = generator(build(1, size, "scipy")).astype(complex)
    vector = np.exp(1j * np.arange(matrix.shape[0]))
    return {"seconds": np.median([timed(lambda: matrix @ vector)[1] for _ in range(40)])}


def bandwidth():
    """Bytes per second of a = b + 3c on all cores, over arrays far larger than the cache."""

    @numba.njit(parallel=True)
    def triad(a, b, c):
        for k in numba.prange(len(a)):
            a[k] = b[k] + 3 * c[k]

    arrays = np.ones((3, 20_000_000))
    return {"rate": arrays.nbytes / np.median([timed(lambda: triad(*arrays))[1] for _ in range(9)])}
