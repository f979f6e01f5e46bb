//! What Linux says about this process's memory. All sizes are in bytes.

use std::fs;
use std::path::Path;

/// The process's memory at one moment. A size is `None` where there is no limit, or where the
/// system does not say.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Usage {
    /// The memory that the process has written to, without mapped files.
    pub resident: u64,
    /// How much more it can write to before the machine or a control group has none left.
    pub resident_left: Option<u64>,
    /// The memory that it has allocated, whether written to or not.
    pub mapped: u64,
    /// How much more it can allocate under `ulimit -v` and `ulimit -d`.
    pub mapped_left: Option<u64>,
}

impl Usage {
    pub fn now() -> Self {
        let (status, limits) = (read("/proc/self/status"), read("/proc/self/limits"));
        let size = |label| number_after(&status, label).map(|kib| kib << 10);
        let under = |limit, used| Some(number_after(&limits, limit)?.saturating_sub(size(used)?));
        let in_machine = number_after(&read("/proc/meminfo"), "MemAvailable:").map(|kib| kib << 10);
        let in_groups = left_in_groups(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup"));
        Self {
            resident: size("RssAnon:").unwrap_or(0),
            resident_left: least([in_machine, in_groups]),
            mapped: size("VmData:").unwrap_or(0),
            mapped_left: least([
                under("Max address space", "VmSize:"),
                under("Max data size", "VmData:"),
            ]),
        }
    }

    pub fn left(self) -> Option<u64> {
        least([self.resident_left, self.mapped_left])
    }
}

/// The least that the machine, the control groups and the process's limits leave. `None` where the
/// system does not say.
pub fn available() -> Option<u64> {
    Usage::now().left()
}

/// What `ulimit -v` and `ulimit -d` leave, if either is set.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn mappable() -> Option<u64> {
    Usage::now().mapped_left
}

/// The least that the process's control group and the groups above it leave. `membership` is the
/// text of `/proc/self/cgroup`. In a container only the top of the path may exist under `mount`.
fn left_in_groups(membership: &str, mount: &Path) -> Option<u64> {
    /// Version 1 writes "no limit" as a number beyond this.
    const UNLIMITED: u64 = 1 << 60;
    least(membership.lines().map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        // The page cache does not count as used, because the kernel gives it up when needed.
        let (folder, limit, used) = if controllers.is_empty() {
            ("", "memory.max", ["anon ", "shmem "])
        } else if controllers.split(',').any(|it| it == "memory") {
            let used = ["total_rss ", "total_shmem "];
            (controllers, "memory.limit_in_bytes", used)
        } else {
            return None;
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        least(groups.map(|group| {
            let group = mount.join(folder).join(group);
            let limit = number_after(&read(group.join(limit)), "").filter(|&it| it < UNLIMITED)?;
            let stat = read(group.join("memory.stat"));
            let used = used.iter().filter_map(|label| number_after(&stat, label));
            Some(limit.saturating_sub(used.sum()))
        }))
    }))
}

fn least(sizes: impl IntoIterator<Item = Option<u64>>) -> Option<u64> {
    sizes.into_iter().flatten().min()
}

fn read(path: impl AsRef<Path>) -> String {
    // The status holds the program's name, which need not be UTF-8.
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// The first word after a label that starts a line, unless it is a word such as "unlimited".
fn number_after(text: &str, label: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_on_the_path_counts_in_both_versions() {
        let mount = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("memory.max", "9000\n"),
            ("ci/memory.max", "1000\n"),
            ("ci/memory.stat", "anon 300\nfile 500\nshmem 100\n"),
            ("ci/job/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/old/memory.limit_in_bytes", "500\n"),
            ("memory/old/memory.stat", "rss 1\ntotal_rss 200\n"),
        ] {
            let path = mount.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let left = |membership| left_in_groups(membership, mount.path());
        assert_eq!(left("0::/ci/job\n"), Some(600));
        assert_eq!(left("0::/outside/the/container\n"), Some(9000));
        assert_eq!(left("5:cpu:/ci\n4:memory:/old/job\n"), Some(300));
        assert_eq!(left("4:memory:/\n"), None);
    }
}
