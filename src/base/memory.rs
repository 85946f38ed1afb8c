//! Refuses an input that would not fit in memory, since a failed allocation aborts the process.

use std::cell::{Cell, OnceCell};
use std::fs::read_to_string;
use std::path::Path;

use super::error::Problem;
use super::text::count;

/// The variable that sets the memory of the process, in place of what the system reports.
const OVERRIDE: &str = "CUBEPRESS_MEMORY_MB";

const MEGABYTE: usize = 1 << 20;

/// A need below this is granted without asking the system. As much is kept spare for such needs.
const SMALL: usize = 16 * MEGABYTE;

/// The memory that one step of a command may take. It is measured when first needed.
#[derive(Default)]
pub struct MemoryBudget(OnceCell<usize>);

impl MemoryBudget {
    /// Whether the step can take `bytes` in all.
    pub fn holds(&self, bytes: usize) -> bool {
        bytes < SMALL || bytes <= self.bytes()
    }

    /// The problem of a step that needs `bytes` for `what`.
    pub fn shortage(&self, file: &Path, what: &str, bytes: usize, remedy: &str) -> Problem {
        refusal(file, &format!("{what} would need about"), [bytes, self.bytes()], remedy)
    }

    fn bytes(&self) -> usize {
        *self.0.get_or_init(available)
    }
}

/// Refuses `file` unless `bytes` more are available for `what`.
pub fn require_memory(file: &Path, what: &str, bytes: usize, remedy: &str) -> Result<(), Problem> {
    let budget = MemoryBudget::default();
    if budget.holds(bytes) { Ok(()) } else { Err(budget.shortage(file, what, bytes, remedy)) }
}

/// Follows a reader whose need is known only once it has finished.
#[derive(Default)]
pub struct MemoryWatch {
    start: MemoryBudget,
    unchecked: Cell<usize>,
}

impl MemoryWatch {
    /// Announces that the reader of `file` is about to take up to `bytes` more.
    pub fn grow(&self, file: &Path, bytes: usize, remedy: &str) -> Result<(), Problem> {
        self.unchecked.set(self.unchecked.get().saturating_add(bytes));
        if self.unchecked.get() < SMALL {
            return Ok(());
        }
        self.unchecked.set(0);
        let start = self.start.bytes();
        let taken = start.saturating_sub(available());
        // Any of the reader's vectors may double before the next check.
        let need = (2 * taken + SMALL).saturating_add(bytes);
        if need <= start {
            return Ok(());
        }
        Err(refusal(file, "reading it would need at least", [need, start], remedy))
    }
}

fn refusal(file: &Path, claim: &str, [need, available]: [usize; 2], remedy: &str) -> Problem {
    let (need, available) = (count(need.div_ceil(MEGABYTE)), count(available / MEGABYTE));
    Problem::new(
        format!(
            "{}: {claim} {need} MB of memory, but {available} MB are available",
            file.display()
        ),
        format!("give the job more memory, or {remedy}. To try regardless, raise {OVERRIDE}"),
    )
}

/// The bytes that this process can still take. There is no bound on a system that does not tell.
fn available() -> usize {
    // Each thread reserves address space at its first allocation, which must come before we look.
    if rayon::current_thread_index().is_none() {
        rayon::broadcast(|_| drop(std::hint::black_box(Box::new(0))));
    }
    let [status, limits, machine, groups] =
        ["self/status", "self/limits", "meminfo", "self/cgroup"]
            .map(|name| read_to_string(Path::new("/proc").join(name)).unwrap_or_default());
    let used = |key| 1024 * field(&status, key).unwrap_or(0);
    let given = std::env::var(OVERRIDE).ok().and_then(|text| text.parse::<usize>().ok());
    if let Some(megabytes) = given {
        return megabytes.saturating_mul(MEGABYTE).saturating_sub(used("VmRSS:"));
    }
    let under = |limit, usage| Some(field(&limits, limit)?.saturating_sub(used(usage)));
    let swap = field(&machine, "SwapFree:").unwrap_or(0);
    let bounds = [
        field(&machine, "MemAvailable:").map(|free| 1024 * (free + swap)),
        under("Max address space", "VmSize:"),
        under("Max data size", "VmData:"),
        left_in_cgroups(Path::new("/sys/fs/cgroup"), &groups),
    ];
    bounds.into_iter().flatten().min().map_or(usize::MAX, |least| least.saturating_sub(SMALL))
}

/// The least room in the control groups of this process. Slurm sets the limit on a parent group.
fn left_in_cgroups(root: &Path, membership: &str) -> Option<usize> {
    let left_in = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, [limit, usage], prefix) = match controllers {
            "" => ("", ["memory.max", "memory.current"], ""),
            "memory" => ("memory", ["memory.limit_in_bytes", "memory.usage_in_bytes"], "total_"),
            _ => return None,
        };
        let left = |group: &Path| {
            let read = |name| read_to_string(root.join(mount).join(group).join(name)).ok();
            let (limit, usage) = (field(&read(limit)?, "")?, field(&read(usage)?, "")?);
            // The usage includes cached files, which the kernel drops on demand.
            let statistics = read("memory.stat").unwrap_or_default();
            let cached = ["active_file ", "inactive_file "]
                .map(|key| field(&statistics, &format!("{prefix}{key}")).unwrap_or(0));
            Some(limit.saturating_sub(usage.saturating_sub(cached.iter().sum())))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(left).min()
    };
    membership.lines().filter_map(left_in).min()
}

/// The number after `key` at the start of a line. `None` for a word such as `unlimited`.
fn field(text: &str, key: &str) -> Option<usize> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_control_group_counts_and_cached_files_do_not() {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("job/step/memory.max", "max\n"),
            ("job/step/memory.current", "100\n"),
            ("job/memory.max", "1000\n"),
            ("job/memory.current", "700\n"),
            ("job/memory.stat", "anon 200\ninactive_file 400\nactive_file 100\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
            ("memory/memory.usage_in_bytes", "300\n"),
            ("memory/memory.stat", "inactive_file 1\ntotal_inactive_file 50\n"),
        ] {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let left = |membership| left_in_cgroups(root.path(), membership);
        assert_eq!(left("0::/job/step\n"), Some(800));
        // A container sees its own group as the root.
        assert_eq!(left("4:memory:/docker/1f\n1:cpu:/job\n"), Some(250));
        assert_eq!(left("0::/\n"), None);
    }
}
