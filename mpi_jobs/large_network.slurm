#!/bin/bash
# One network on all ranks. A script cannot resume, as analyze.slurm can. See docs/clusters.md.
#SBATCH --job-name=markovsync-network
#SBATCH --nodes=1
#SBATCH --ntasks=16
#SBATCH --mem=32G
#SBATCH --time=04:00:00

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
srun "${PYTHON:-python}" mpi_jobs/large_network.py large-network-results "${STATES:-1e6}"
