#!/usr/bin/env bash
# Forecast a folder of Parquet files on a Ray cluster that lasts for one Slurm job:
#   sbatch configs/slurm.sbatch /shared/sales --horizon 12 --output /shared/forecasts
# Submit from an environment with the ray and cuda extras. A job that is requeued resumes where it stopped.
# This script has never run under a real Slurm.
#SBATCH --job-name=jarima
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --gpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

head=$(scontrol show hostnames "$SLURM_JOB_NODELIST" | sed -n 1p)
export RAY_USAGE_STATS_ENABLED=0

# Ray wants one token on every node, and makes none for a cluster. srun passes this one on.
export RAY_AUTH_MODE=${RAY_AUTH_MODE:-token}
if [ -z "${RAY_AUTH_TOKEN:-}${RAY_AUTH_TOKEN_PATH:-}" ]; then
    RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
    export RAY_AUTH_TOKEN
fi

# Each node starts Ray, and the head runs jarima once all have joined.
srun --export=ALL ray symmetric-run \
    --address "$head:6379" \
    --min-nodes "$SLURM_JOB_NUM_NODES" \
    --num-cpus "$SLURM_CPUS_PER_TASK" \
    --num-gpus "${SLURM_GPUS_PER_TASK:-0}" \
    -- jarima forecast "$@" --ray "$head:6379"
