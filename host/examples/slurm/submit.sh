#!/usr/bin/env bash
# Submits `glauber simulate` as a Slurm job array, and a merge that waits for it.
set -euo pipefail

fail() {
    printf 'error: %s\n' "$1" >&2
    cat >&2 <<'USAGE'

Usage: submit.sh FOLDER SHARDS [SBATCH OPTION...] -- [SIMULATE OPTION...]
  submit.sh run 16 --time=4:00:00 --cpus-per-task=4 -- --spins 10000 --samples 64

FOLDER must be visible from every node. The results appear in FOLDER/results.
The jobs set --shard, --checkpoint, --out and --threads themselves.
GLAUBER names the program, if it is not `glauber` on the PATH.
USAGE
    exit 2
}

(($# >= 2)) || fail "a folder and a number of shards are needed"
folder=$1 shards=$2
shift 2
[[ -n $folder && $folder != *\\* ]] || fail "Slurm needs a folder name, with no backslash in it"
[[ $shards =~ ^[1-9][0-9]{0,6}$ ]] || fail "the number of shards must be 1 or more, not '$shards'"
slurm_options=()
while (($# > 0)) && [[ $1 != -- ]]; do
    slurm_options+=("$1")
    shift
done
(($# > 0)) || fail "-- must come before the options of glauber simulate"
shift
for option; do
    case ${option%%=*} in
    --shard | --checkpoint | --out | --threads) fail "${option%%=*} cannot be given" ;;
    esac
done

glauber=$(command -v -- "${GLAUBER:-glauber}") || fail "cannot find ${GLAUBER:-glauber}"
# A mistyped option should not wait in the queue to be found.
"$glauber" simulate "$@" --help >/dev/null

scripts=$(dirname -- "$(realpath -- "$0")")
mkdir -p -- "$folder/logs"
folder=$(realpath -- "$folder")
glauber=$(realpath -- "$glauber")
logs=${folder//%/%%}/logs # Slurm would expand a lone %

# The odd expansion is that of an array that may be empty, for bash before 4.4.
submit() { sbatch --parsable ${slurm_options[@]+"${slurm_options[@]}"} "$@"; }

array=$(submit --array="0-$((shards - 1))" --output="$logs/shard-%a.log" \
    "$scripts/shard.sbatch" "$glauber" "$folder" "$shards" "$@")
array=${array%%;*} # a cluster's name may follow
echo "shards: job $array"
merge=$(submit --dependency="afterok:$array" --cpus-per-task=1 --output="$logs/merge.log" \
    "$scripts/merge.sbatch" "$glauber" "$folder")
echo "merge: job ${merge%%;*}"
