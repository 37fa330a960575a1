#!/usr/bin/env bash
# With qfaray on PATH, and RUN on a shared file system or in a bucket:
#   sbatch deploy/slurm.sh RUN jhm control.tsv query.tsv [options]
# After pre-emption Slurm runs this again, and it resumes RUN.
#SBATCH --job-name=qfaray
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem=8G
#SBATCH --time=2:00:00
#SBATCH --signal=B:TERM@60
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
run=$1
shift

RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
port=$((20000 + SLURM_JOB_ID % 10000))
address=${nodes[0]}:$port

# Only this job's own steps are ended: `ray stop` would end every Ray on the node.
steps=()
trap 'kill "${steps[@]}" 2>/dev/null || true' EXIT
for node in "${nodes[@]}"; do
  role=(--address "$address")
  [ "$node" != "${nodes[0]}" ] || role=(--head --port "$port" --include-dashboard=false)
  srun --nodes=1 --ntasks=1 --nodelist="$node" \
    ray start --block --num-cpus "$SLURM_CPUS_PER_TASK" "${role[@]}" &
  steps+=($!)
  sleep "${QFARAY_NODE_SECONDS:-15}" # for the node to come up
done

if qfaray status "$run" >/dev/null 2>&1; then
  qfaray resume "$run" --address "$address" &
else
  qfaray fit "$@" --out "$run" --address "$address" &
fi
fit=$!
# SIGTERM comes a minute before the time limit, which leaves time for a checkpoint. Pre-emption
# signals Ray as well, and the run then ends at its latest checkpoint.
trap 'kill "$fit"; wait "$fit"' TERM
wait "$fit"
