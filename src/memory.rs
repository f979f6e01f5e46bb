//! How much more memory this process can get.

use std::fs;

/// The least that the machine, the control group and the process's limits leave, in bytes.
/// `None` where the system does not say.
pub fn available() -> Option<u64> {
    let read = |path: &str| fs::read_to_string(path).unwrap_or_default();
    let (status, limits) = (read("/proc/self/status"), read("/proc/self/limits"));
    let under_limit = |limit, used| {
        let used = number_after(&status, used)? << 10;
        Some(number_after(&limits, limit)?.saturating_sub(used))
    };
    let in_group = || {
        let limit = number_after(&read("/sys/fs/cgroup/memory.max"), "")?;
        let used = number_after(&read("/sys/fs/cgroup/memory.stat"), "anon ")?;
        Some(limit.saturating_sub(used))
    };
    let all = [
        number_after(&read("/proc/meminfo"), "MemAvailable:").map(|kib| kib << 10),
        under_limit("Max address space", "VmSize:"),
        under_limit("Max data size", "VmData:"),
        in_group(),
    ];
    all.into_iter().flatten().min()
}

/// The first word after a label that starts a line, unless it is a word such as "unlimited".
fn number_after(text: &str, label: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}
