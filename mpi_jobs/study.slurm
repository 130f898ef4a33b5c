#!/bin/bash
# A study as a job array. Each part requeues itself shortly before its time limit. See docs/clusters.md.
#SBATCH --job-name=markovsync-study
#SBATCH --array=0-3
#SBATCH --ntasks=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append

# Not taken from the array's length, so that one part can be submitted again alone.
parts=4
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# Not $SLURM_JOB_ID, which for the array's last task means the whole array.
this_task="${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}"

# Without --batch, scancel signals the ranks and not this script.
trap 'out_of_time=1; scancel --signal=TERM "$this_task"' USR1

# In the background, since bash runs no trap while it waits for a foreground command.
srun "${PYTHON:-python}" mpi_jobs/study.py study-results "$SLURM_ARRAY_TASK_ID" "$parts" ${STATES:-500 5000 1e5} &
step=$!
wait "$step"
status=$?
if [ -n "${out_of_time:-}" ]; then
    wait "$step"
    status=$?
    [ "$status" -eq 0 ] || scontrol requeue "$this_task"
fi
exit "$status"
