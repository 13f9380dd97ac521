#!/bin/bash
@options@
# Brings Ray up inside the allocation and runs a staged study on it. Started again, it resumes.
set -u
python=@python@
@settings@

# A short path for Ray's sockets, which is also its home: the empty file stops it asking clouds where it runs.
# Port 0 lets the system choose, so that jobs can share a node.
ray_node() {
    local folder=$1
    shift
    echo '{}' >"$folder/ray_bootstrap_config.yaml"
    HOME=$folder exec "$python" -m ray.scripts.scripts start --block --temp-dir="$folder" \
        --num-cpus="$SLURM_CPUS_ON_NODE" --num-gpus=0 --object-store-memory=@object_store_bytes@ \
        --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 "$@" >"$folder/start.log" 2>&1
}
worker_node() {
    folder=$(mktemp -d /tmp/hs-XXXXXXXX) || exit 1
    trap 'rm -rf "$folder"' EXIT
    ray_node "$folder" --address="$1" &
    wait $! || cat "$folder/start.log"
}
export python HEATSWEEP_REAL_HOME=$HOME PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local}
RAY_AUTH_TOKEN=$("$python" -c 'import secrets; print(secrets.token_hex(32))') || exit 1
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
unset RAY_ADDRESS
if ((SLURM_JOB_NUM_NODES == 1)); then
    export @one_machine@=0 # stay on loopback
fi

folder=$(mktemp -d /tmp/hs-XXXXXXXX) || exit 1
children=()
finish() {
    kill "${children[@]}" 2>/dev/null
    wait
    rm -rf "$folder"
}
requeue() {
    trap '' TERM
    kill "${children[-1]}" 2>/dev/null
    wait "${children[-1]}"
    if ((${SLURM_RESTART_COUNT:-0} < @restarts@)); then
        echo "The time limit is near. Finished tasks are kept, and the job goes back into the queue."
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "The time limit is near, and the job has been restarted @restarts@ times. Submit it again to resume."
    fi
    exit 3
}
trap finish EXIT
trap 'exit 143' TERM
trap requeue USR1

port=$("$python" -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
ray_node "$folder" --head --port=0 --include-dashboard=false --ray-client-server-port="$port" &
children+=($!)
until [[ -s $folder/ray_current_cluster ]]; do
    if ! kill -0 "${children[0]}" 2>/dev/null; then
        echo "Ray did not start:"
        cat "$folder/start.log"
        exit 1
    fi
    sleep 0.5
done
address=$(<"$folder/ray_current_cluster")
if ((SLURM_JOB_NUM_NODES > 1)); then
    others=$((SLURM_JOB_NUM_NODES - 1))
    srun --nodes=$others --ntasks=$others --exclude="$SLURMD_NODENAME" --export=ALL --no-kill --kill-on-bad-exit=0 \
        --cpu-bind=none ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} \
        bash -c "$(declare -f ray_node worker_node); worker_node $address" &
    children+=($!)
fi

"$python" @arguments@ --ray "$address" &
children+=($!)
wait "${children[-1]}"
