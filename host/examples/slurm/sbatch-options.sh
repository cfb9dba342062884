# shellcheck shell=bash disable=SC2034
# Sorts the user's sbatch options into those of the shards and those of the merge. Sourced by
# submit.sh, which reads the variables below.

ANY_MEMORY=1PB
shard_options=() merge_options=()
array='' clusters='' directory=. test_only='' wait=''
# Each shard gets at least this many CPUs, and perhaps more if only the node can tell.
cpus=1 least_cpus=1 may_have_more_cpus=''
memory=$ANY_MEMORY memory_option='' memory_size=''

# The options that need care: the letter, the shortest abbreviation that sbatch takes, and the name.
SPELLINGS=(a:ar:array D:ch:chdir M:cluster:clusters :cpus-per-g:cpus-per-gpu c:cpus-per-t:cpus-per-task
    d:dep:dependency e:er:error :exclus:exclusive h:he:help H:ho:hold :mem:mem :mem-per-c:mem-per-cpu
    :mem-per-g:mem-per-gpu :min:mincpus N:nodes:nodes n:ntasks:ntasks :ntasks-per-g:ntasks-per-gpu
    :ntasks-per-n:ntasks-per-node o:ou:output Q:qui:quiet :si:signal :te:test-only
    :tres-p:tres-per-task :usa:usage V:vers:version W:wait:wait :wr:wrap)

# Variables that sbatch reads as options. The command line overrides them.
VARIABLES=(SBATCH_ARRAY_INX:array SLURM_CLUSTERS:clusters SBATCH_CLUSTERS:clusters
    SBATCH_CPUS_PER_GPU:cpus-per-gpu SBATCH_ERROR:error SBATCH_EXCLUSIVE:exclusive
    SBATCH_OUTPUT:output SBATCH_SIGNAL:signal SBATCH_TRES_PER_TASK:tres-per-task SBATCH_WAIT:wait)

# full_name OPTION: prints the long name of -x or --abbreviation, if the option needs care.
full_name() {
    local spelling letter shortest name
    for spelling in "${SPELLINGS[@]}"; do
        IFS=: read -r letter shortest name <<<"$spelling"
        if [[ $1 == "-$letter" || ($1 == "--$shortest"* && --$name == "$1"*) ]]; then
            echo "$name"
        fi
    done
}

# take OPTION [VALUE]
take() {
    local name value=${2-} words=("$@")
    name=$(full_name "$1")
    [[ $1 != --* ]] || words=("$1${2+=$2}")
    [[ -z $name ]] || words=("--$name${2+=$2}")
    case $name in
    array | chdir | clusters | cpus-per-task | dependency | error | output | mem* | tres-per-task)
        [[ -n $value ]] || fail "--$name needs a value"
        ;;
    esac
    case $name in
    array) array=$value ;;
    test-only) test_only=yes ;;
    wait) wait=yes ;;
    quiet) ;; # It would hide the job's number, which the merge needs.
    wrap | help | usage | version) usage "sbatch's --$name cannot be given" ;;
    nodes | ntasks | ntasks-per-node)
        [[ $value == 1 || $value == 1-1 ]] ||
            fail "a shard is one process, so --$name must be 1: use more shards, or --cpus-per-task"
        ;;
    # The merge has one CPU, and sbatch rejects a job that asks for its CPUs in two ways.
    cpus-per-gpu | cpus-per-task | exclusive | mincpus | ntasks-per-gpu | tres-per-task | \
        clusters | dependency | error | hold | output | signal)
        shard_options+=("${words[@]}")
        ;;
    *) shard_options+=("${words[@]}") merge_options+=("${words[@]}") ;;
    esac
    case $name in
    chdir) directory=$value ;;
    clusters) clusters=$value ;;
    cpus-per-task) cpus=$value ;;
    cpus-per-gpu | exclusive | ntasks-per-gpu) may_have_more_cpus=yes ;;
    mincpus) least_cpus=$value ;;
    tres-per-task) take_resources "$value" ;;
    mem*) memory_option=$name memory_size=$value ;;
    signal) signal=$value ;;
    esac
}

# take_resources LIST: notes the CPUs in a list like cpu=8,gres/gpu:1, and gives the merge the rest.
take_resources() {
    local resources resource rest=''
    IFS=, read -ra resources <<<"$1"
    for resource in "${resources[@]}"; do
        case $resource in
        [Cc][Pp][Uu][=:]*) cpus=${resource:4} ;;
        *) rest+=,$resource ;;
        esac
    done
    [[ -z $rest ]] || merge_options+=("--tres-per-task=${rest#,}")
}

# take_variable NAME OPTION: reads a variable that is set, as sbatch would.
take_variable() {
    local value=${!1}
    case $2:$value in
    wait: | exclusive: | wait:[Yy][Ee][Ss]) take "--$2" ;;
    wait:*) if [[ $value =~ ^[-+]?0*[1-9][0-9]*$ ]]; then take --wait; fi ;;
    *:?*) take "--$2" "$value" ;;
    esac
}

# Sets `memory` to what each shard will have, if the options tell.
find_memory() {
    local count=1 mebibytes
    case $memory_option in
    mem) ;;
    mem-per-cpu) if [[ -n $may_have_more_cpus ]]; then return; else count=$cpus; fi ;;
    *) return 0 ;;
    esac
    [[ $memory_size =~ ^([0-9]{1,12})([KMGTkmgt][Bb]?)?$ ]] ||
        fail "--$memory_option must be like 500M or 8G, not '$memory_size'"
    mebibytes=$((10#${BASH_REMATCH[1]}))
    case ${BASH_REMATCH[2]} in
    [Kk]*) mebibytes=$(((mebibytes + 1023) / 1024)) ;;
    [Gg]*) mebibytes=$((mebibytes * 1024)) ;;
    [Tt]*) mebibytes=$((mebibytes * 1024 * 1024)) ;;
    esac
    # Zero asks for all of a node's memory.
    ((mebibytes == 0)) || memory=$((mebibytes * count))MiB
}

read_sbatch_options() {
    local entry variable word signal=B:USR1
    for entry in "${VARIABLES[@]}"; do
        variable=${entry%:*}
        [[ -z ${!variable+set} ]] || take_variable "$variable" "${entry#*:}"
        unset "$variable"
    done
    [[ -z ${SBATCH_MEM_PER_CPU:-} ]] || memory_option=mem-per-cpu memory_size=$SBATCH_MEM_PER_CPU
    [[ -z ${SBATCH_MEM_PER_NODE:-} ]] || memory_option=mem memory_size=$SBATCH_MEM_PER_NODE

    while (($# > 0)); do
        word=$1
        shift
        case $word in
        --*=*) take "${word%%=*}" "${word#*=}" ;;
        # These letters take no value, and more may follow them, as in -Hv.
        -[hHOQsvVW]?*) set -- "${word:0:2}" "-${word:2}" "$@" ;;
        -[hHOQsvVWk]) take "$word" ;;
        -k*) take --no-kill "${word#-k}" ;;
        -[!-]?*) take "${word:0:2}" "${word:2}" ;;
        # sbatch takes no other words here, so one without a dash is this option's value.
        -?*)
            if [[ ${1--} == -* ]]; then
                take "$word"
            else
                take "$word" "$1"
                shift
            fi
            ;;
        *) usage "'$word' is not an option of sbatch" ;;
        esac
    done

    [[ $cpus =~ ^[1-9][0-9]{0,5}$ ]] || fail "--cpus-per-task must be 1 or more, not '$cpus'"
    [[ $least_cpus =~ ^[1-9][0-9]{0,5}$ ]] || fail "--mincpus must be 1 or more, not '$least_cpus'"
    ((cpus >= least_cpus)) || cpus=$least_cpus
    [[ $signal =~ ^R?BR?:(SIG)?USR1(@[0-9]+)?$ ]] ||
        fail "a shard saves on USR1, so --signal must be like B:USR1@300, not '$signal'"
    [[ -d $directory ]] || fail "--chdir names $directory, which is not a folder"
    [[ $directory == /* ]] || directory=./$directory # or cd would search CDPATH
    find_memory
}
