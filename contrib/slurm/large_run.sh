#!/usr/bin/env bash
# One large run in time. Five minutes before the limit Slurm sends SIGUSR1, on which the program
# writes a checkpoint and stops. Submit it again, on any number of nodes, to go on.
#
#   sbatch large_run.sh params.prm

#SBATCH --job-name=xhdg
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=64
#SBATCH --time=12:00:00
#SBATCH --signal=USR1@300

srun --mpi=pmix xhdg_cd "$1" --threads 1 --resume
