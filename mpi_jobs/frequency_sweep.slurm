#!/bin/bash
# A frequency sweep of one network on all ranks. See docs/clusters.md.
#SBATCH --job-name=markovsync-sweep
#SBATCH --nodes=1
#SBATCH --ntasks=4
#SBATCH --mem=16G
#SBATCH --time=01:00:00

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
srun "${PYTHON:-python}" mpi_jobs/frequency_sweep.py sweep-results "${STATES:-1e6}"
