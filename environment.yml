# PETSc, SLEPc, MUMPS and MPI ready built, with no root and no compiler. See docs/install.md.
name: markovsync
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python
  - pip
  - petsc=*=complex*
  - slepc=*=complex*
  - petsc4py
  - slepc4py
  - mpi4py
