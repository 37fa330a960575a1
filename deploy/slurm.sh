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
logs=$(mktemp -d)
trap 'kill "${steps[@]}" 2>/dev/null || true; rm -rf "$logs"' EXIT

start_ray() {
  # In some releases of Slurm, such as 22.05, srun does not inherit --cpus-per-task.
  PYTHONUNBUFFERED=1 srun --nodes=1 --ntasks=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    --nodelist="$1" ray start --block --num-cpus "$SLURM_CPUS_PER_TASK" "${@:2}" >"$logs/$1" &
  steps+=($!)
}

await_ray() {
  # shellcheck disable=SC2016
  timeout "${QFARAY_NODE_SECONDS:-120}" \
    sh -c 'until grep -qs "Ray runtime started" "$1"; do sleep 0.5; done' - "$logs/$1" ||
    echo "Ray has not come up on $1. Going on without waiting for it" >&2
}

start_ray "${nodes[0]}" --head --port "$port" --include-dashboard=false
await_ray "${nodes[0]}"
for node in "${nodes[@]:1}"; do start_ray "$node" --address "$address"; done
for node in "${nodes[@]:1}"; do await_ray "$node"; done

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
