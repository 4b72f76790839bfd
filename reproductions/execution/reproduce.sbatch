#!/bin/bash
# The paper profile under SLURM. Further arguments go to palmverify: sbatch reproduce.sbatch titan --out report
#SBATCH --ntasks=64 --cpus-per-task=1 --mem-per-cpu=4G --time=03:00:00
set -u
host=$(hostname)
port=${PALMVERIFY_PORT:-8786}
# Even with --no-dashboard, Dask starts an HTTP server, by default on every interface.
quiet=(--no-dashboard --dashboard-address 127.0.0.1:0)

trap 'kill $(jobs -p); wait' EXIT
dask scheduler --host "$host" --port "$port" "${quiet[@]}" &
# Without the name of its own node, a worker too would listen on every interface.
srun bash -c 'exec dask worker --host "$(hostname)" "$@"' worker \
    "tcp://$host:$port" --nthreads 1 --local-directory "${TMPDIR:-/tmp}" "${quiet[@]}" &
palmverify reproduce --profile paper --scheduler "tcp://$host:$port" --jobs 1 "$@"
