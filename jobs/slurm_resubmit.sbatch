#!/usr/bin/env bash
# Usage: sbatch jobs/slurm_resubmit.sbatch DECK [options of gratingflux run]
# Like slurm.sbatch, but each time that the run stops at the time limit, the job queues itself again.

# ---- Site settings. Options given to sbatch override the #SBATCH lines.
#SBATCH --job-name=gratingflux
#SBATCH --ntasks=128
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# module load openmpi
VENV=${VENV:-$HOME/gratingflux-venv}
SRUN_MPI=${SRUN_MPI:-pmix} # pmi2 for MPICH and Intel MPI; `srun --mpi=list` shows the choices
MOST_RESTARTS=${MOST_RESTARTS:-20}
# ----

restarts=${SLURM_RESTART_COUNT:-0}
arguments=()
for argument in "$@"; do
    # Only the first start may be a fresh one.
    [[ $argument == --fresh && $restarts -gt 0 ]] || arguments+=("$argument")
done

srun --mpi="$SRUN_MPI" --kill-on-bad-exit=1 "$VENV/bin/gratingflux" run "${arguments[@]}"
status=$?

# Slurm requeues a job when its node fails, but not when its time runs out. A requeued job keeps its
# number, its log and every option that sbatch was given. scancel ends this shell before it gets here.
if [[ $status -eq 75 && $restarts -lt $MOST_RESTARTS ]]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
