#!/usr/bin/env bash
# One job for each case of a sweep. All write to one directory, and end in one summary.
#
#   sbatch --array=0-$(($(xhdg_cd sweep.prm --list | wc -l) - 1)) job_array.sh sweep.prm
#
# Submit it again after a failure or a change: finished cases are skipped.

#SBATCH --job-name=xhdg-sweep
#SBATCH --ntasks=4
#SBATCH --time=01:00:00

srun --mpi=pmix xhdg_cd "$1" --case "$SLURM_ARRAY_TASK_ID" --resume
