#!/usr/bin/env bash
# One shard. Shortly before the time limit it saves, and goes back into the queue.
# Arguments, from submit.sh: GLAUBER FOLDER SHARDS [simulate|temper] [OPTION...]
#SBATCH --job-name=glauber
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@60
set -uo pipefail

glauber=$1 folder=$2 shard=$SLURM_ARRAY_TASK_ID/$3
shift 3
[[ ${1:-} == simulate || ${1:-} == temper ]] || set -- simulate "$@"
restarts=${SLURM_RESTART_COUNT:-0}
# A job is one task, so all its CPUs are the shard's, however they were asked for.
threads=${SLURM_CPUS_ON_NODE:-${SLURM_CPUS_PER_TASK:-1}}
echo "shard $shard on $threads CPUs of $HOSTNAME, after $restarts restarts"

# A shell acts on a signal only between commands or in `wait`, so the run is in the background.
"$glauber" "$@" --threads "$threads" \
    --shard "$shard" --checkpoint "$folder/checkpoints" --out "$folder/shards" &
run=$!
out_of_time=false
trap 'out_of_time=true signalled=true; kill -TERM "$run"' USR1
# After scancel or preemption, stay until the run has saved. Slurm decides what happens next.
trap 'signalled=true; kill -TERM "$run"' TERM

signalled=true
while $signalled; do
    signalled=false
    wait "$run"
    status=$?
done

if $out_of_time && ((status == 130)); then
    # The cap ends a job whose time limit is too short for any progress.
    if ((restarts < ${GLAUBER_MAX_RESTARTS:-100})); then
        echo "the time limit is near: requeueing"
        scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
    else
        echo "giving up after $restarts restarts: submit again to go on" >&2
    fi
fi
exit "$status"
