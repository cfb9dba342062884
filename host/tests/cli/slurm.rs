//! The Slurm scripts, run against stand-ins for `sbatch` and `scontrol`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::support::{ENDLESS, Ended, SHORT, Scratch};

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/slurm");
const RUN: &str = "--spins 40 --equilibrate 20 --sweeps 100 --samples 8";

/// Records a job's words, one to a line, after the variables that would act as options.
const SBATCH: &str = r#"#!/bin/sh
job=$(($(ls queue | wc -l) + 1))
[ "$job" != "$REJECT" ] || exit 1
{ env | grep ^SBATCH_; printf '%s\n' "$@"; } >queue/$job
case " $* " in *" --test-only "* | *" --quiet "*) ;; *) echo "$job${CLUSTER:+;$CLUSTER}" ;; esac
"#;

const SCONTROL: &str = r#"#!/bin/sh
echo "$*" >>scontrol.log
[ "$MAX_ARRAY_SIZE" != unknown ] || exit 1
printf 'MailProg = /bin/mail\nMaxArraySize            = %s\n' "${MAX_ARRAY_SIZE:-1001}"
"#;

struct Cluster(Scratch);

/// What `sbatch` was given.
struct Job {
    options: Vec<String>,
    /// The script and its arguments.
    command: Vec<String>,
}

impl Job {
    fn has(&self, option: &str) -> bool {
        self.options.iter().any(|word| word == option)
    }

    fn mentions(&self, text: &str) -> bool {
        self.options.iter().any(|word| word.contains(text))
    }
}

impl Cluster {
    fn new() -> Self {
        let scratch = Scratch::new();
        for (name, script) in [("bin/sbatch", SBATCH), ("bin/scontrol", SCONTROL)] {
            // A file that this process had open for writing could be busy when it is run.
            scratch.write("script", script);
            scratch.run_in_shell(&format!("mkdir -p bin && cp script {name}"), "").exits(0);
            fs::set_permissions(scratch.path(name), PermissionsExt::from_mode(0o755)).unwrap();
        }
        Self(scratch)
    }

    /// Runs a shell command with only these variables, and the stand-ins first on the path.
    fn shell(&self, variables: &str, command: &str) -> Ended {
        let clean = r#"exec env -i PATH="$PWD/bin:$PATH" GLAUBER="$1""#;
        self.0.run_in_shell(&format!("{clean} {variables} {command}"), "")
    }

    /// Runs `submit.sh` on an empty queue.
    fn submit_with(&self, variables: &str, line: &str) -> Ended {
        self.0.run_in_shell("rm -rf queue && mkdir queue", "").exits(0);
        self.shell(variables, &format!("bash '{SCRIPTS}/submit.sh' {line}"))
    }

    fn submit(&self, line: &str) -> Ended {
        self.submit_with("", line)
    }

    #[track_caller]
    fn jobs<const COUNT: usize>(&self) -> [Job; COUNT] {
        let job = |text: Vec<u8>| {
            let mut options =
                Vec::from_iter(String::from_utf8(text).unwrap().lines().map(Into::into));
            let script = options.iter().position(|word: &String| word.ends_with(".sbatch"));
            Job { command: options.split_off(script.unwrap()), options }
        };
        let jobs = Vec::from_iter(self.0.files("queue").into_values().map(job));
        assert_eq!(jobs.len(), COUNT);
        jobs.try_into().ok().unwrap()
    }

    /// The shards and the merge of a run of four shards with these options of `sbatch`.
    #[track_caller]
    fn queued(&self, variables: &str, options: &str) -> [Job; 2] {
        self.submit_with(variables, &format!("run 4 {options} -- {RUN}")).exits(0);
        self.jobs()
    }

    #[track_caller]
    fn refuses(&self, variables: &str, line: &str, reason: &str) {
        let before = (self.0.path("run").exists(), self.0.files("run"));
        self.submit_with(variables, line).exits(2).says(reason);
        self.jobs::<0>();
        assert!(before == (self.0.path("run").exists(), self.0.files("run")), "{line}");
    }

    #[track_caller]
    fn execute(&self, job: &Job, indices: impl IntoIterator<Item = u32>) {
        for index in indices {
            let command = format!("bash '{}'", job.command.join("' '"));
            self.shell(&format!("SLURM_ARRAY_TASK_ID={index}"), &command).exits(0);
        }
    }
}

#[test]
fn the_jobs_give_the_results_of_one_machine() {
    let cluster = Cluster::new();
    let ended = cluster.submit(&format!("'my 1% run' 2 --time 5 -pshort -- {RUN}")).exits(0);
    assert_eq!(ended.stdout, "shards: job 1\nmerge: job 2\n");
    let [shards, merge] = cluster.jobs();
    assert!(shards.has("--array=0-1") && shards.mentions("/my 1%% run/logs/shard-%a.log"));
    assert!(merge.has("--dependency=afterok:1"));
    for job in [&shards, &merge] {
        assert!(job.options.ends_with(&["--time=5", "-p", "short"].map(String::from)));
    }
    cluster.execute(&shards, 0..2);
    cluster.execute(&merge, [0]);
    cluster.0.run(&format!("{SHORT} --samples 8 --out whole")).exits(0);
    cluster.0.assert_same_results("my 1% run/results", "whole");
}

#[test]
fn a_tempering_runs_as_jobs_and_is_lengthened_by_submitting_it_again() {
    let (cluster, line) =
        (Cluster::new(), "temper --spins 20 --temperature 0.5,1.2 --equilibrate 50");
    for length in ["--sweeps 50", "--sweeps 90 --force"] {
        cluster.submit(&format!("run 2 -- {line} {length}")).exits(0);
        let [shards, merge] = cluster.jobs();
        cluster.execute(&shards, 0..2);
        cluster.execute(&merge, [0]);
    }
    cluster.0.run(&format!("{line} --sweeps 90 --out whole")).exits(0);
    cluster.0.assert_same_results("run/results", "whole");
}

#[test]
fn every_spelling_of_an_array_reaches_the_shards_alone() {
    let cluster = Cluster::new();
    for (variables, options) in [
        ("", "--array=0-3%2"),
        ("", "--array=%2"),
        ("", "--array %2"),
        ("", "--ar=%2"),
        ("", "-a %2"),
        ("", "-a%2"),
        ("", "-vHa0-3%2"),
        ("", "-a 1 --arra %2"),
        ("SBATCH_ARRAY_INX=%2", ""),
        ("SBATCH_ARRAY_INX=1", "-a%2"),
    ] {
        let [shards, merge] = cluster.queued(variables, options);
        let arrays = shards.options.iter().filter(|word| word.contains("%2"));
        assert_eq!(Vec::from_iter(arrays), ["--array=0-3%2"], "{variables} {options}");
        for text in ["%2", "--ar", "SBATCH_ARRAY_INX"] {
            assert!(!merge.mentions(text), "{variables} {options}");
        }
    }
}

#[test]
fn a_subset_is_merged_only_if_it_completes_the_run() {
    let cluster = Cluster::new();
    cluster.submit(&format!("run 4 -a 0-3:2 -- {RUN}")).exits(0).says("no merge: 2 of the 4");
    let [shards] = cluster.jobs();
    assert!(shards.has("--array=0-3:2"));
    cluster.execute(&shards, [0, 2]);

    cluster.submit(&format!("run 4 -a 0-2,1 -- {RUN}")).exits(0).says("no merge: 1 of the 4");
    cluster.refuses("", &format!("run 4 -a 1,3 -- {RUN} --seed 1"), "seed");
    let [shards, merge] = cluster.queued("", "-a 1,3");
    cluster.execute(&shards, [1, 3]);
    cluster.execute(&merge, [0]);
    assert!(cluster.0.path("run/results/result.json").exists());
}

#[test]
fn options_that_cannot_work_are_refused() {
    let cluster = Cluster::new();
    for (options, reason) in [
        ("--array=1-4", "the shards are 0 to 3"),
        ("--array=08", "names shard 8"),
        ("--array=3-1", "names no shard"),
        ("--array=0-3:0", "names no shard"),
        ("--array=1,,2", "must be like"),
        ("--array=0-3%", "must be like"),
        ("--array", "needs a value"),
        ("--wr hostname", "--wrap cannot be given"),
        ("-V", "--version cannot be given"),
        ("-n4", "--ntasks must be 1"),
        ("--nodes 2", "--nodes must be 1"),
        ("--signal=TERM@60", "B:USR1"),
        ("-c many", "--cpus-per-task"),
        ("--mem=lots", "--mem must be like"),
        ("-D nowhere", "not a folder"),
        ("--time=5 job.sh", "'job.sh' is not an option"),
        ("-c1 : -c2", "':' is not an option"),
    ] {
        cluster.refuses("", &format!("run 4 {options} -- {RUN}"), reason);
    }
    cluster.refuses("SBATCH_SIGNAL=INT", &format!("run 4 -- {RUN}"), "B:USR1");
    for option in ["--shard", "--out", "--checkpoint", "--threads", "--dry-run", "--help"] {
        cluster.refuses("", &format!("run 4 -- {RUN} {option}"), option);
    }
}

#[test]
fn each_option_goes_to_the_job_that_it_is_meant_for() {
    let cluster = Cluster::new();
    for (variables, options, option) in [
        ("", "-d afterany:77", "--dependency=afterany:77"),
        ("", "--depend=singleton", "--dependency=singleton"),
        ("", "-o mine.log", "--output=mine.log"),
        ("", "--err mine.log", "--error=mine.log"),
        ("SBATCH_ERROR=mine.log", "", "--error=mine.log"),
        ("", "-QH", "--hold"),
        ("", "-N1 -c 3", "--cpus-per-task=3"),
        ("", "--exclusive", "--exclusive"),
        ("", "--cpus-per-g 3", "--cpus-per-gpu=3"),
        ("SBATCH_CPUS_PER_GPU=3", "", "--cpus-per-gpu=3"),
        ("", "--tres-per-task=cpu=8", "--tres-per-task=cpu=8"),
        ("SBATCH_TRES_PER_TASK=cpu:8", "", "--tres-per-task=cpu:8"),
        ("SBATCH_EXCLUSIVE=", "", "--exclusive"),
        ("SBATCH_EXCLUSIVE=user", "", "--exclusive=user"),
        ("", "--signal B:USR1@300", "--signal=B:USR1@300"),
    ] {
        let [shards, merge] = cluster.queued(variables, options);
        assert_eq!(shards.options.last().unwrap(), option);
        let own = ["--parsable", "--dependency=afterok:1", "--cpus-per-task=1"];
        assert_eq!(merge.options[..merge.options.len() - 1], own, "{variables} {options}");
    }
    for (variables, options) in [("", "-W"), ("", "--wait"), ("SBATCH_WAIT=1", "")] {
        let [shards, merge] = cluster.queued(variables, options);
        assert!(!shards.has("--wait") && !shards.mentions("SBATCH_") && merge.has("--wait"));
    }
    for value in ["0", "00", "no", "true"] {
        let [_, merge] = cluster.queued(&format!("SBATCH_WAIT={value}"), "");
        assert!(!merge.has("--wait") && !merge.mentions("SBATCH_"), "{value}");
    }
    let [_, merge] = cluster.queued("", "--tres-per-task=gres/gpu:1,cpu=8");
    assert_eq!(merge.options.last().unwrap(), "--tres-per-task=gres/gpu:1");
    // These only begin like options that need care.
    let alike = ["--wait-all-nodes=1", "--mem-bind=local", "--exclude=a", "--cluster-constraint=b"];
    for job in cluster.queued("", &alike.join(" ")) {
        assert!(job.options.ends_with(&alike.map(String::from)));
    }
    let [shards, merge] = cluster.queued("CLUSTER=west", "-M east,west");
    assert!(shards.has("--clusters=east,west") && !merge.mentions("east"));
    assert!(merge.has("--clusters=west") && merge.has("--dependency=afterok:1"));
}

#[test]
fn a_test_only_submission_leaves_nothing() {
    let cluster = Cluster::new();
    cluster.submit(&format!("run 4 --test -- {RUN}")).exits(0);
    let [shards] = cluster.jobs();
    assert!(shards.has("--test-only") && !cluster.0.path("run").exists());
}

#[test]
fn a_rejection_by_sbatch_is_reported() {
    let cluster = Cluster::new();
    cluster.submit_with("REJECT=1", &format!("run 4 -- {RUN}")).exits(1);
    cluster.jobs::<0>();
    cluster.submit_with("REJECT=2", &format!("run 4 -- {RUN}")).exits(1).says("the merge is not");
}

#[test]
fn the_largest_index_is_below_max_array_size() {
    let cluster = Cluster::new();
    cluster.refuses("MAX_ARRAY_SIZE=4", &format!("run 5 -- {RUN}"), "MaxArraySize is 4");
    cluster.refuses("MAX_ARRAY_SIZE=4", &format!("run 5 -a4 -- {RUN}"), "at most 4 shards");
    cluster.refuses("MAX_ARRAY_SIZE=0", &format!("run 1 -- {RUN}"), "no job arrays");
    cluster.queued("MAX_ARRAY_SIZE=4", "");
    cluster.queued("MAX_ARRAY_SIZE=unknown", "-M west");
    let asked = fs::read_to_string(cluster.0.path("scontrol.log")).unwrap();
    assert_eq!(asked.lines().last(), Some("--clusters=west show config"));
}

#[test]
fn a_run_that_would_be_refused_is_not_queued() {
    let cluster = Cluster::new();
    for line in ["4 -- --spin 40", "4 -- --spins 0", "4 -- --couplings absent", "9 -- --samples 8"]
    {
        cluster.refuses("", &format!("run {line}"), "would be refused");
    }
}

#[test]
fn memory_is_that_of_the_job() {
    let cluster = Cluster::new();
    // One matrix takes 250 GB.
    let line = |options| format!("run 4 {options} -- --spins 500000");
    for (variables, options) in [
        ("", "--mem=100G"),
        ("", "--mem 100000"),
        ("", "--mem-per-cpu=100g -c2"),
        ("", "--mem-per-cpu=100g --tres-per-task=cpu=2"),
        ("SBATCH_MEM_PER_NODE=100G", ""),
        ("SBATCH_MEM_PER_NODE=1T", "--mem-per-c=1000K"),
    ] {
        cluster.refuses(variables, &line(options), "memory");
    }
    for options in [
        "",
        "--mem=0",
        "--mem=1T",
        "--mem-per-cpu=100G -c4",
        "--mem-per-cpu=1G --exclusive",
        "--mem-per-cpu=100G --mincpus=4",
        "--mem-per-cpu=100G --tres-per-task=cpu=4",
        "--mem-per-cpu=100G --cpus-per-gpu=2 --gpus=2",
    ] {
        cluster.submit(&line(options)).exits(0);
        cluster.jobs::<2>();
    }
}

#[test]
fn a_used_folder_takes_only_the_same_run() {
    for (count, scan) in [(1, ""), (4, ""), (4, "--temperature 1,2")] {
        let cluster = Cluster::new();
        let line = format!("run {count} -- {RUN} {scan}");
        cluster.submit(&line).exits(0);
        let [shards, merge] = cluster.jobs();
        // Only the last shard has left anything, and then only its checkpoint.
        cluster.execute(&shards, [count - 1]);
        fs::remove_dir_all(cluster.0.path("run/shards")).unwrap();
        cluster.refuses("", &format!("{line} --seed 1"), "seed");
        let other = format!("run 2 -- {RUN} {scan}");
        cluster.refuses("", &other, &format!("a run of {count} shards, not 2"));
        cluster.submit(&line).exits(0);

        cluster.execute(&shards, 0..count);
        cluster.execute(&merge, [0]);
        cluster.refuses("", &line, "the merge would be refused");
        cluster.submit(&format!("{line} --force")).exits(0);
        let [shards, merge] = cluster.jobs();
        cluster.execute(&shards, 0..count);
        cluster.execute(&merge, [0]);

        fs::remove_dir_all(cluster.0.path("run/checkpoints")).unwrap();
        cluster.refuses("", &other, "shards, not 2");
        cluster.0.write("run/shards/copy.shard", "");
        cluster.refuses("", &format!("{line} --force"), "copy.shard");
    }
}

#[test]
fn relative_paths_start_where_the_jobs_do() {
    let cluster = Cluster::new();
    cluster.0.write("inputs/pair.txt", "0 1\n1 0\n");
    cluster.refuses("", "run 2 -D inputs -- --couplings inputs/pair.txt", "pair.txt");
    cluster.submit("run 2 -D inputs -- --couplings pair.txt --format dense").exits(0);
    let folder = cluster.0.path("run").canonicalize().unwrap();
    for job in cluster.jobs::<2>() {
        assert!(job.has("--chdir=inputs"));
        assert_eq!(job.command[2], folder.to_str().unwrap());
    }
}

#[test]
fn a_shard_near_its_time_limit_saves_and_requeues() {
    let cluster = Cluster::new();
    let endless = ENDLESS.strip_prefix("simulate").unwrap();
    cluster.submit(&format!("run 2 -- {endless} --checkpoint-every 0.01")).exits(0);
    let [shards, _] = cluster.jobs();
    let script = r#"bash "$@" & job=$!
        until [ -e run/checkpoints/shard-1-of-2.checkpoint ]; do kill -0 $job || exit; sleep 0.01; done
        kill -USR1 $job; wait $job"#;
    let command = format!("sh -c '{script}' sh '{}'", shards.command.join("' '"));
    cluster.shell("SLURM_ARRAY_JOB_ID=7 SLURM_ARRAY_TASK_ID=1", &command).exits(130);
    let asked = fs::read_to_string(cluster.0.path("scontrol.log")).unwrap();
    assert_eq!(asked.lines().last(), Some("requeue 7_1"));
}
