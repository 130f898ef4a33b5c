# .venv holds the SciPy engine on NumPy 2. .venv-petsc adds Debian's PETSc, which needs NumPy 1.
# .venv-conda holds conda-forge's PETSc and MPICH.
# .venv-pypi holds the newest PETSc, built from source, on NumPy 2.
PYTHON ?= python3
SCIPY := .venv/bin
PETSC := .venv-petsc/bin
PYPI := .venv-pypi/bin
FORGE := $(CURDIR)/.venv-conda/bin
CONDA ?= $(firstword $(foreach name,micromamba mamba conda,$(shell command -v $(name))))
DEBIAN_PACKAGES := python3-venv python3-petsc4py-complex python3-slepc4py-complex python3-mpi4py \
	openmpi-bin libopenblas0-pthread
DEBIAN_REAL_PACKAGES := python3-petsc4py-real python3-slepc4py-real
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
SIDE_BY_SIDE := OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive
# With more ranks than cores, the threads of the tests' own dense algebra would double the time.
MPIRUN := OPENBLAS_NUM_THREADS=1 timeout 900 mpirun --oversubscribe

# Containers often run as root, which Open MPI refuses unless told otherwise.
export OMPI_ALLOW_RUN_AS_ROOT := 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM := 1
# They also often forbid bytecode, and then each process that a test starts would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test test-numpy2 test-numpy1 test-ranks test-real test-install test-pypi test-conda test-slurm
.PHONY: test-one-rank lint bench petsc conda petsc-pypi debian-packages debian-real-packages

demo: .venv/installed
	$(SCIPY)/markovsync analyze examples/motor.csv --depth 0.5 --out demo-results

quick:
	$(MAKE) -j2 --output-sync test-numpy2 lint

# Whatever needs only one core runs two at a time, with the targets in ALSO. The longest job starts first.
test:
	$(MAKE) -j2 --output-sync test-one-rank test-numpy2 test-install $(if $(CONDA),.venv-conda/compiled) $(ALSO)
	$(MAKE) test-ranks RANKS="2 3" SHARED=yes test-real $(if $(CONDA),test-conda)

# In parts, so that two cores finish at about the same time. A cache of its own makes each NumPy compile the kernels.
PARTS := spectrum io cli response
ON_NUMPY2 := NUMBA_CACHE_DIR=$(CURDIR)/.venv/kernels $(SIDE_BY_SIDE) $(SCIPY)/python -m pytest -m "not launcher"
.PHONY: test-numpy2-rest $(PARTS:%=test-numpy2-%)

test-numpy2: test-numpy2-rest $(PARTS:%=test-numpy2-%)

$(PARTS:%=test-numpy2-%): test-numpy2-%: .venv/tools
	$(ON_NUMPY2) tests/$*

test-numpy2-rest: .venv/tools
	$(ON_NUMPY2) $(PARTS:%=--ignore=tests/%)

test-numpy1: petsc
	$(PETSC)/python -m pytest -m "not launcher"

RANKS ?= 1 2 3
COLLECTIVE := -m pytest -x -m collective --engine petsc --color=no
WALK_THROUGHS := tests/test_manual.py tests/test_figure_examples.py tests/cli/test_model_reports.py \
	tests/cli/test_stages.py tests/spectrum/test_hard_networks.py tests/response/test_clock.py \
	tests/weak_noise/test_published.py

# These start mpirun, but mostly keep only one core busy.
ONE_CORE := precompile or broken_installations or leak_nothing
POLITE := OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none

# NumPy 1 gets each test once: the collective ones on PETSc, and the others on SciPy.
test-one-rank: petsc debian-real-packages
	$(PETSC)/markovsync doctor --engine petsc
	$(SIDE_BY_SIDE) $(PETSC)/python -m pytest -m "not launcher and not collective" $(WALK_THROUGHS:%=--ignore=%)
	$(MPIRUN) --bind-to none -n 1 $(PETSC)/python $(COLLECTIVE)
	$(POLITE) $(PETSC)/python -m pytest -m launcher -k "$(ONE_CORE)"

# $(call on-ranks,BIN) runs every test that needs MPI in that environment.
# With SHARED, it leaves out what test-one-rank starts, and even and odd numbers of ranks share a test's cases.
define on-ranks
$(1)/python -m pytest -m launcher $(if $(SHARED),-k "not ($(ONE_CORE))")
for ranks in $(RANKS); do $(MPIRUN) -n $$ranks $(1)/python $(COLLECTIVE) $(if $(SHARED),--half $$ranks) || exit 1; done
endef

test-ranks: petsc debian-real-packages
	$(call on-ranks,$(PETSC))

# REAL_TESTS=tests runs all that are collective.
REAL_TESTS ?= tests/engines tests/spectrum/test_modes.py tests/response/test_optimizer.py tests/dynamics/test_evolution.py
ON_REAL := PETSC_DIR=$$(ls -d /usr/lib/petscdir/petsc?.*/*-real | tail -n 1) SLEPC_DIR= $(MPIRUN) -n 2

test-real: petsc debian-real-packages
	$(ON_REAL) $(PETSC)/markovsync doctor --json | grep '"scalar_type": "float64"'
	$(ON_REAL) $(PETSC)/python $(COLLECTIVE) $(REAL_TESTS)

CONDA_TESTS ?= tests/engines/test_solvers.py tests/spectrum/test_slepc_route.py tests/cli/test_petsc_options.py

test-conda .venv-conda/compiled: export PATH := $(FORGE):$(PATH)
test-conda .venv-conda/compiled: export NUMBA_CACHE_DIR := $(CURDIR)/.venv-conda/kernels
test-conda: .venv-conda/compiled
	$(FORGE)/mpirun -n 2 $(FORGE)/markovsync doctor
	OPENBLAS_NUM_THREADS=1 timeout 900 $(FORGE)/mpirun -n 2 $(FORGE)/python $(COLLECTIVE) $(CONDA_TESTS)

# For conda-forge's MPICH: make conda test-slurm SLURM_BIN=.venv-conda/bin SLURM_MPI=pmi2
SLURM_BIN ?= $(PETSC)
SLURM_MPI ?= pmix

test-slurm: petsc
	$(call apt-install,slurmctld slurmd slurm-client munge libpmix-dev)
	$(SUDO) env SLURM_MPI_TYPE=$(SLURM_MPI) $(SLURM_BIN)/python -m pytest tests/slurm/on_one_node.py

test-install:
	$(PYTHON) tests/install/clean_install.py

test-pypi: export NUMBA_CACHE_DIR := $(CURDIR)/.venv-pypi/kernels
test-pypi: petsc-pypi
	$(PYPI)/markovsync doctor --engine petsc
	$(PYPI)/python -m pytest -m "not launcher"
	$(call on-ranks,$(PYPI))

lint: .venv/tools
	$(SCIPY)/ruff check .
	$(SCIPY)/ruff format --check .
	$(SCIPY)/mypy
	$(SCIPY)/lint-imports --no-cache

bench: petsc
	$(PETSC)/python -m pip install --quiet --editable ".[bench]" "numpy<2"
	$(PETSC)/python benchmarks/run.py $(JOBS)

petsc: .venv-petsc/installed

conda: .venv-conda/installed

petsc-pypi: .venv-pypi/installed

# $(call apt-install,PACKAGES) asks for root only if one of them is missing.
define apt-install
@if [ "$$(dpkg-query -W -f='$${db:Status-Status}\n' $(1) 2>/dev/null | grep -cx installed)" != $(words $(1)) ]; then \
	$(SUDO) apt-get update && \
	$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $(1); \
fi
endef

debian-packages:
	$(call apt-install,$(DEBIAN_PACKAGES))

debian-real-packages: | debian-packages
	$(call apt-install,$(DEBIAN_REAL_PACKAGES))

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(SCIPY)/python -m pip install --quiet --editable .
	touch $@

.venv/tools: .venv/installed
	$(SCIPY)/python -m pip install --quiet --editable ".[test,lint,parquet,sbml,prism]" "numpy>=2"
	touch $@

.venv-petsc/installed: pyproject.toml | debian-packages
	/usr/bin/python3 -m venv --system-site-packages .venv-petsc
	$(PETSC)/python -m pip install --quiet --editable ".[test,sbml,prism]" "numpy<2"
	touch $@

.venv-conda/built: environment.yml
	$(if $(CONDA),,$(error found no micromamba, mamba or conda; see docs/install.md))
	rm -rf .venv-conda
	CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true $(CONDA) env create --quiet --prefix $(CURDIR)/.venv-conda --file environment.yml
	touch $@

.venv-conda/installed: pyproject.toml .venv-conda/built
	$(FORGE)/python -m pip install --quiet --editable ".[test]"
	touch $@

.venv-conda/compiled: .venv-conda/installed
	$(FORGE)/markovsync doctor --engine petsc
	touch $@

# Each package is built against the one before it, which an isolated build would compile all over again.
# PETSC_EXTRA adds options for PETSc's configure.
.venv-pypi/built:
	$(call apt-install,build-essential libopenmpi-dev openmpi-bin libopenblas-dev patchelf)
	$(PYTHON) -m venv .venv-pypi
	$(PYPI)/python -m pip install --quiet --upgrade pip setuptools wheel cython "numpy>=2" mpi4py
	for package in petsc slepc petsc4py slepc4py; do \
		env -u PETSC_DIR -u PETSC_ARCH -u SLEPC_DIR \
		PETSC_CONFIGURE_OPTIONS="--with-scalar-type=complex --with-debugging=0 --with-fc=0 $(PETSC_EXTRA)" \
		$(PYPI)/python -m pip install --no-cache-dir --no-build-isolation $$package || exit 1; \
	done
	touch $@

.venv-pypi/installed: pyproject.toml .venv-pypi/built
	$(PYPI)/python -m pip install --quiet --editable ".[test]" "numpy>=2"
	touch $@
