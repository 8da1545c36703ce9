#!/usr/bin/env bash
# Run a job on a Ray cluster that lives inside one Slurm allocation:
#
#   sbatch cluster/slurm.sh job.toml [OPTIONS OF sasckt run]
#
# Submit it from an environment that has sasckt, on a disk that the nodes share. The run ends by
# itself before the time limit, and the same command resumes it. That limit replaces the job file's
# `max_time`; give --max-time for a shorter one. Set SASCKT_HEAD_IP if the first node's name
# resolves to an address that the others cannot reach, and SASCKT_PORT if 6379 is taken.
#
#SBATCH --job-name=sasckt
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=24:00:00
#SBATCH --exclusive
#SBATCH --requeue
set -euo pipefail

if [[ $# -eq 0 || -z ${SLURM_JOB_NODELIST:-} ]]; then
    echo "usage: sbatch slurm.sh JOB.toml [OPTIONS OF sasckt run]" >&2
    exit 2
fi

# The head is the first node, where this script runs too.
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
port=${SASCKT_PORT:-6379}
resolve='import socket, sys; print(socket.gethostbyname(sys.argv[1]))'
head_ip=${SASCKT_HEAD_IP:-$(python -c "$resolve" "${nodes[0]}")}
address=$head_ip:$port

# A token for this allocation alone. It reaches the nodes through the environment.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token

steps=()
trap 'kill "${steps[@]}" 2>/dev/null || true; wait' EXIT

start_ray() {
    local node=$1
    shift
    srun --nodes=1 --ntasks=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" --nodelist="$node" \
        ray start --block --num-cpus="$SLURM_CPUS_PER_TASK" --disable-usage-stats "$@" &
    steps+=($!)
}

wait_for_nodes() {
    timeout "${SASCKT_START_SECONDS:-300}" python - "$address" "$1" <<'PYTHON' && return
import sys, time, ray

while not ray.is_initialized():
    try:
        ray.init(sys.argv[1], logging_level="ERROR")
    except ConnectionError:
        time.sleep(1)
while sum(node["Alive"] for node in ray.nodes()) < int(sys.argv[2]):
    time.sleep(0.5)
PYTHON
    echo "Ray did not start on $1 nodes at $address. Its messages are above." >&2
    exit 1
}

start_ray "${nodes[0]}" --head --node-ip-address="$head_ip" --port="$port" --include-dashboard=false
wait_for_nodes 1
for node in "${nodes[@]:1}"; do
    start_ray "$node" --address="$address"
done
wait_for_nodes "${#nodes[@]}"

# Slurm sets SLURM_JOB_END_TIME since version 23.02. A job without a time limit has no end.
end=${SLURM_JOB_END_TIME:-}
if [[ -z $end ]]; then
    end=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$SLURM_JOB_ID" --format=%e) || true
fi
limit=()
if [[ $end =~ ^[0-9]+$ ]]; then
    left=$((end - $(date +%s) - 30)) # Starting Python and stopping Ray's nodes take a moment too.
    limit=(--max-time "$((left > 1 ? left : 1))")
fi

sasckt run "${limit[@]}" "$@" --address "$address"
