#!/bin/bash
# The whole analysis of one network, over as many time limits as it takes. See docs/clusters.md.
#SBATCH --job-name=markovsync-analyze
#SBATCH --nodes=1
#SBATCH --ntasks=16
#SBATCH --mem=32G
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

network="shortcuts:L=${STATES:-1e6},sigma=1,seed=0" # or a file
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# Without --batch, scancel signals the ranks and not this script. They save their state and end.
trap 'out_of_time=1; scancel --signal=TERM "$SLURM_JOB_ID"' USR1

# In the background, since bash runs no trap while it waits for a foreground command.
srun "${PYTHON:-python}" -m markovsync analyze "$network" --out analyze-results --resume &
step=$!
wait "$step"
status=$?
if [ -n "${out_of_time:-}" ]; then
    wait "$step"
    status=$?
    [ "$status" -eq 0 ] || scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
