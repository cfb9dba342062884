#!/usr/bin/env bash
# Submits `glauber simulate` or `glauber temper` as a Slurm job array, and a merge that waits for it.
# Nothing is queued or created until every check has passed.
set -euo pipefail
shopt -s nullglob

fail() {
    printf 'error: %s\n' "$*" >&2
    exit 2
}

usage() {
    printf 'error: %s\n' "$1" >&2
    cat >&2 <<'USAGE'

Usage: submit.sh FOLDER SHARDS [SBATCH OPTION...] -- [simulate|temper] [OPTION...]
  submit.sh run 16 --time=4:00:00 --cpus-per-task=4 -- --spins 10000 --samples 64
  submit.sh glass 16 --time=4:00:00 -- temper --spins 512 --temperature 0.4,1.4 --samples 1000

FOLDER must be visible from every node. The results appear in FOLDER/results, and each
job's output in FOLDER/logs. A folder keeps the number of shards that it began with.
The jobs set --shard, --checkpoint, --out and --threads themselves.
--array=%4 runs four shards at a time, and --array=3,8-11 runs only those.
--signal=B:USR1@300 gives a shard 300 seconds to save. --test-only checks, and queues nothing.
A shard uses all the CPUs that it gets. Options that ask for CPUs, and --dependency, --hold,
--output and --error, are for the shards only, and others for the merge too. With --mem or
--mem-per-cpu, a sample that would not fit is refused now, and not when its job starts.
A shard gives up after 100 restarts, or GLAUBER_MAX_RESTARTS.
GLAUBER names the program, if it is not `glauber` on the PATH.
USAGE
    exit 2
}

(($# >= 2)) || usage "a folder and a number of shards are needed"
folder=$1 shards=$2
shift 2
[[ -n $folder && $folder != -* ]] || usage "the folder comes first, not '$folder'"
[[ $folder == /* ]] || folder=$(pwd -P)/$folder
[[ $folder != *\\* ]] || fail "Slurm cannot write logs under $folder, which has a backslash in it"
[[ $shards =~ ^[1-9][0-9]{0,6}$ ]] || usage "the number of shards must be 1 or more, not '$shards'"

scripts=$(dirname -- "$(realpath -- "$0")")
# shellcheck source-path=SCRIPTDIR source=sbatch-options.sh
source "$scripts/sbatch-options.sh"
sbatch_words=()
while (($# > 0)) && [[ $1 != -- ]]; do
    sbatch_words+=("$1")
    shift
done
(($# > 0)) || usage "-- must come before the options of glauber"
shift
[[ ${1:-} == simulate || ${1:-} == temper ]] || set -- simulate "$@"
# The odd expansion is that of an array that may be empty, for bash before 4.4.
read_sbatch_options ${sbatch_words[@]+"${sbatch_words[@]}"}

force=
for option; do
    case ${option%%=*} in
    --shard | --checkpoint | --out | --threads | --help | -h)
        usage "${option%%=*} cannot be given"
        ;;
    --dry-run) fail "--dry-run would queue jobs that do nothing: give --test-only before --" ;;
    --force) force=--force ;;
    esac
done

glauber=$(command -v -- "${GLAUBER:-glauber}") || usage "cannot find ${GLAUBER:-glauber}"
glauber=$(realpath -- "$glauber")

# Which shards run. `chosen` has an element at the index of each.
indices=${array%%\%*}
throttle=${array#"$indices"}
indices=${indices:-0-$((shards - 1))}
number='([0-9]{1,9})'
range="$number(-$number(:$number)?)?"
[[ $indices$throttle =~ ^$range(,$range)*(%$number)?$ ]] ||
    fail "--array must be like 0-7, 1,4-6, 0-15:4 or %4, not '$array'"
# Where scontrol cannot tell, sbatch has the last word.
max_array_size=$(scontrol ${clusters:+"--clusters=$clusters"} show config 2>/dev/null |
    sed -n 's/^MaxArraySize *= *\([0-9][0-9]*\).*/\1/p') || max_array_size=
[[ $max_array_size != 0 ]] || fail "this cluster has no job arrays: its MaxArraySize is 0"
chosen=()
for part in ${indices//,/ }; do
    [[ $part =~ $range ]]
    first=$((10#${BASH_REMATCH[1]}))
    last=$((10#${BASH_REMATCH[3]:-$first})) step=$((10#${BASH_REMATCH[5]:-1}))
    ((first <= last && step > 0)) || fail "--array=$part names no shard"
    last=$((last - (last - first) % step))
    ((last < shards)) || fail "--array names shard $last, but the shards are 0 to $((shards - 1))"
    ((last < ${max_array_size:-$shards})) ||
        fail "this cluster's MaxArraySize is $max_array_size, so it cannot run shard $last:" \
            "use at most $max_array_size shards, with more --cpus-per-task for each"
    for ((index = first; index <= last; index += step)); do chosen[index]=1; done
done

# What earlier jobs left. The run is checked as one chosen shard, and against each of these.
to_check=()
to_check[first]=1
finished=()
for file in "$folder"/shards/*.shard "$folder"/checkpoints/{,*/}*.checkpoint; do
    name=${file##*/}
    [[ $name != run.checkpoint ]] || name=shard-0-of-1.checkpoint
    [[ $name =~ ^shard-([0-9]+)-of-([0-9]+)(-[0-9]+)?\.[a-z]+$ ]] ||
        fail "$file does not belong to a shard of this run: move it away"
    index=$((10#${BASH_REMATCH[1]})) count=${BASH_REMATCH[2]}
    [[ $count == "$shards" ]] ||
        fail "$folder holds a run of $count shards, not $shards: give $count, or another folder"
    if [[ ${chosen[index]:-} || $name == *.checkpoint ]]; then
        to_check[index]=1
    else
        finished[index]=1
    fi
done
missing=$((shards - ${#finished[@]} - ${#chosen[@]}))

# Relative paths are read from where the jobs will start, and the memory is theirs, not this node's.
dry_run() { (cd -- "$directory" && "$glauber" "$1" --dry-run "${@:2}"); }
for index in "${!to_check[@]}"; do
    dry_run "$1" --memory-limit "$memory" "${@:2}" --threads "$cpus" --shard "$index/$shards" \
        --checkpoint "$folder/checkpoints" --out "$folder/shards" ||
        fail "shard $index/$shards would be refused, so nothing was queued"
done
# The merge writes the files that the whole run would, if it had no checkpoint to resume from.
dry_run "$@" --memory-limit "$ANY_MEMORY" --checkpoint "$folder/results" --out "$folder/results" ||
    fail "the merge would be refused, so nothing was queued"

logs=${folder//%/%%}/logs # Slurm would expand a lone %
shard_job=(--array="$indices$throttle" --output="$logs/shard-%a.log"
    ${shard_options[@]+"${shard_options[@]}"}
    "$scripts/shard.sbatch" "$glauber" "$folder" "$shards" "$@")
[[ -z $test_only ]] || exec sbatch --test-only "${shard_job[@]}"

merge_later() {
    echo "$1. When all shards have finished, run:"
    printf '  %q merge %q --out %q' "$glauber" "$folder/shards" "$folder/results"
    echo "${force:+ $force}"
} >&2

mkdir -p -- "$folder/logs"
if ((missing > 0)); then
    merge_later "no merge: $missing of the $shards shards are neither finished nor in --array"
    job=$(sbatch --parsable ${wait:+--wait} "${shard_job[@]}")
    echo "shards: job ${job%%;*}"
    exit
fi

# sbatch prints JOB, or JOB;CLUSTER. A dependency holds only within one cluster.
job=$(sbatch --parsable "${shard_job[@]}")
IFS=';' read -r job cluster <<<"$job"
echo "shards: job $job"
status=0
merge=$(sbatch --parsable ${wait:+--wait} ${cluster:+"--clusters=$cluster"} \
    --dependency="afterok:$job" --cpus-per-task=1 --output="$logs/merge.log" \
    ${merge_options[@]+"${merge_options[@]}"} \
    "$scripts/merge.sbatch" "$glauber" "$folder" ${force:+--force}) || status=$?
if [[ -n $merge ]]; then
    echo "merge: job ${merge%%;*}"
else
    merge_later "error: the shards are queued, but the merge is not"
fi
exit "$status"
