//! How much memory this process may use, so that what cannot fit is refused before it is tried.

use std::sync::LazyLock;

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, RefreshKind, System};

/// The least of the machine's memory and the limits of the cgroups and of `ulimit`, as set by a container
/// or by Slurm, in bytes.
pub fn allowed_memory() -> u64 {
    static ALLOWED: LazyLock<u64> = LazyLock::new(|| {
        let limits = of_machine().into_iter().flatten().chain(of_process());
        limits.filter(|&bytes| bytes > 0).min().unwrap_or(u64::MAX)
    });
    *ALLOWED
}

/// Says why `bytes` do not fit, if they do not.
pub fn require_memory(bytes: u64) -> Result<(), String> {
    let gigabytes = |bytes: u64| bytes as f64 / 1e9;
    // Less than this is not worth a look at the system.
    match bytes > 1 << 26 && bytes > allowed_memory() {
        true => Err(format!(
            "that needs {:.1} GB of memory or more, and the limit of this process is {:.1} GB",
            (10.0 * gigabytes(bytes)).ceil() / 10.0,
            (10.0 * gigabytes(allowed_memory())).floor() / 10.0
        )),
        false => Ok(()),
    }
}

fn of_machine() -> Option<Vec<u64>> {
    let mut system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    )
    .ok()?;
    let own_group = sysinfo::get_current_pid().ok().and_then(|pid| {
        system.refresh_processes_specifics(
            ProcessesToUpdate::Some(&[pid]),
            false,
            ProcessRefreshKind::nothing(),
        );
        system.process(pid)?.cgroup_limits()
    });
    let groups = [own_group, system.cgroup_limits()].into_iter().flatten().map(|limits| limits.total_memory);
    Some(groups.chain([system.total_memory()]).collect())
}

fn of_process() -> Vec<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let limit = |line: &str| {
        let rest = line.strip_prefix("Max address space").or(line.strip_prefix("Max data size"))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    limits.lines().filter_map(limit).collect()
}
