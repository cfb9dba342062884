//! The limits that the system, a container or a batch scheduler puts on this process.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// The user's own figure for the memory that is available, which replaces the system's.
static ASSUMED: OnceLock<u64> = OnceLock::new();

/// Takes the user's word for what is [`available`], for the rest of the process.
pub(crate) fn assume_available(bytes: u64) {
    ASSUMED.get_or_init(|| bytes);
}

/// The bytes that this process can still allocate and use without swapping.
///
/// On Linux this is the least that the system, the control groups and the resource limits leave.
/// On macOS it is the installed memory. Elsewhere it is the address space, and the allocation
/// itself reports a shortage.
pub(crate) fn available() -> u64 {
    let detect = || {
        if cfg!(target_os = "macos") {
            installed_on_macos()
        } else {
            tightest_limit(Path::new("/"))
        }
    };
    ASSUMED.get().copied().or_else(detect).unwrap_or(u64::MAX).min(isize::MAX as u64)
}

/// The limit to apply to work that takes at most this many bytes. Asking the system takes longer
/// than making a small model does, so work of up to a megabyte is assumed to fit.
pub(crate) fn limit_for(bytes: u64) -> u64 {
    const GRANTED: u64 = 1 << 20;
    if bytes <= GRANTED { ASSUMED.get().copied().unwrap_or(GRANTED) } else { available() }
}

/// Whether `ulimit -v` is so low that the address space which glibc reserves for each thread's
/// allocations, 64 MB, is a noticeable part of it.
#[cfg(all(feature = "cli", target_os = "linux"))]
pub(crate) fn has_little_address_space() -> bool {
    let limit = number_after("Max address space", &read("/proc/self/limits".into()));
    limit.is_some_and(|bytes| bytes < 4 << 30)
}

fn installed_on_macos() -> Option<u64> {
    let output = Command::new("/usr/sbin/sysctl").args(["-n", "hw.memsize"]).output().ok()?;
    String::from_utf8_lossy(&output.stdout).trim().parse().ok()
}

/// The bytes left under the tightest limit that Linux reports in its `proc` and `sys` trees. Tests
/// give another `root` than `/`.
fn tightest_limit(root: &Path) -> Option<u64> {
    let meminfo = read(root.join("proc/meminfo"));
    let system = number_after("MemAvailable:", &meminfo).or(number_after("MemTotal:", &meminfo));

    let limits = read(root.join("proc/self/limits"));
    let status = read(root.join("proc/self/status"));
    let rlimit = |limit, used| {
        let used = number_after(used, &status).unwrap_or(0) * 1024;
        Some(number_after(limit, &limits)?.saturating_sub(used))
    };

    let rooms = [
        system.map(|kibibytes| kibibytes * 1024),
        rlimit("Max address space", "VmSize:"),
        rlimit("Max data size", "VmData:"),
        Cgroups::V1.room(root),
        Cgroups::V2.room(root),
    ];
    rooms.into_iter().flatten().min()
}

/// The two versions of Linux's control groups, through which containers and batch schedulers limit
/// a job's memory.
#[derive(Clone, Copy)]
enum Cgroups {
    V1,
    V2,
}

impl Cgroups {
    /// The fewest bytes that are left in this process's group, or in any group that contains it.
    fn room(self, root: &Path) -> Option<u64> {
        let (mount, group) = self.locate(root)?;
        group.ancestors().filter_map(|group| self.room_in(&mount.join(group))).min()
    }

    /// Where the hierarchy is mounted, and this process's group relative to that folder.
    fn locate(self, root: &Path) -> Option<(PathBuf, PathBuf)> {
        let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
        let groups = read(root.join("proc/self/cgroup"));
        let group = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            match self {
                Self::V1 => has_memory(controllers).then_some(group),
                Self::V2 => controllers.is_empty().then_some(group),
            }
        })?;
        read(root.join("proc/self/mountinfo")).lines().find_map(|line| {
            let (mount, file_system) = line.split_once(" - ")?;
            let wanted = match self {
                Self::V1 => {
                    file_system.starts_with("cgroup ") && file_system.split(' ').any(has_memory)
                }
                Self::V2 => file_system.starts_with("cgroup2 "),
            };
            // A container sees only a subtree of the groups. The mount's fourth field names the top
            // of that subtree, and its fifth says where it is mounted.
            let mut fields = mount.split(' ').skip(3);
            let (top, mount_point) = (fields.next()?, fields.next()?);
            let group = Path::new(group).strip_prefix(top).unwrap_or(Path::new(""));
            wanted.then(|| (root.join(mount_point.trim_start_matches('/')), group.to_owned()))
        })
    }

    /// The bytes that are left in one group. Cached files count as free, because the system drops
    /// them when it needs the room.
    fn room_in(self, group: &Path) -> Option<u64> {
        let stat = read(group.join("memory.stat"));
        let file = |name| number_after("", &read(group.join(name)));
        let (limits, used, cache) = match self {
            // The hierarchical limit covers ancestors that a container cannot see.
            Self::V1 => (
                [file("memory.limit_in_bytes"), number_after("hierarchical_memory_limit ", &stat)],
                file("memory.usage_in_bytes"),
                ["total_active_file ", "total_inactive_file "],
            ),
            // Past `memory.high` a process survives, but is throttled almost to a halt.
            Self::V2 => (
                [file("memory.max"), file("memory.high")],
                file("memory.current"),
                ["active_file ", "inactive_file "],
            ),
        };
        let reclaimable = cache.iter().filter_map(|key| number_after(key, &stat)).sum();
        let used = used.unwrap_or(0).saturating_sub(reclaimable);
        Some(limits.into_iter().flatten().min()?.saturating_sub(used))
    }
}

/// A file's text, which is empty if the file cannot be read.
fn read(path: PathBuf) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// The first number on the line that starts with `key`. Words such as `max` give `None`.
fn number_after(key: &str, text: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEMINFO: (&str, &str) = ("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:  5000 kB\n");

    fn room(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        tightest_limit(root.path())
    }

    #[test]
    fn without_limits_the_system_decides() {
        assert_eq!(room(&[]), None);
        assert_eq!(room(&[MEMINFO]), Some(5000 * 1024));
        assert!(available() > 1 << 20);
    }

    #[test]
    fn an_ancestor_limits_a_batch_job_and_its_page_cache_is_free() {
        let job = |used| {
            room(&[
                MEMINFO,
                ("proc/self/cgroup", "0::/slurm/job/step\n"),
                ("proc/self/mountinfo", "1 2 0:3 / /sys/cg rw shared:4 - cgroup2 cgroup2 rw\n"),
                ("sys/cg/slurm/job/step/memory.max", "max\n"),
                ("sys/cg/slurm/job/memory.max", "1000\n"),
                ("sys/cg/slurm/job/memory.current", used),
                ("sys/cg/slurm/job/memory.stat", "file 650\ninactive_file 400\nactive_file 100\n"),
                ("sys/cg/slurm/memory.max", "9000\n"),
                ("sys/cg/slurm/other/memory.max", "1\n"),
            ])
        };
        assert_eq!(job("700\n"), Some(800));
        assert_eq!(job("1700\n"), Some(0));
    }

    #[test]
    fn a_version_one_container_sees_only_its_subtree() {
        let container = |stat| {
            let mounts = "1 2 0:3 /docker/a /sys/cpu ro - cgroup cgroup rw,cpu\n\
                          1 2 0:4 /docker/a /sys/mem ro - cgroup cgroup rw,memory\n";
            room(&[
                MEMINFO,
                ("proc/self/cgroup", "5:cpu:/\n4:memory:/docker/a/task\n0::/\n"),
                ("proc/self/mountinfo", mounts),
                ("sys/mem/memory.limit_in_bytes", "9223372036854771712\n"),
                ("sys/mem/task/memory.limit_in_bytes", "1000\n"),
                ("sys/mem/task/memory.usage_in_bytes", "300\n"),
                ("sys/mem/task/memory.stat", stat),
            ])
        };
        assert_eq!(container("total_inactive_file 50\n"), Some(750));
        assert_eq!(container("hierarchical_memory_limit 400\n"), Some(100));
    }

    #[test]
    fn soft_resource_limits_count_what_is_mapped_already() {
        let status = ("proc/self/status", "VmSize:\t 3 kB\nVmData:\t 1 kB\n");
        let limited = |limits| room(&[MEMINFO, status, ("proc/self/limits", limits)]);
        assert_eq!(limited("Max address space  4096  unlimited  bytes\n"), Some(1024));
        assert_eq!(limited("Max data size  4096  8192  bytes\n"), Some(3072));
        assert_eq!(limited("Max data size  unlimited  unlimited  bytes\n"), Some(5000 * 1024));
    }
}
