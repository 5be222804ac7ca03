//! How much more memory this process can take: under its own limits, its control groups' and the machine's.

use std::fs;
use std::path::{Path, PathBuf};

use rustix::process::{Resource, getrlimit};

/// What one version of the control groups calls things.
struct Names {
    controller: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The kernel takes cached files back before it kills.
    cached: [&'static str; 2],
}

const VERSIONS: &[Names] = &[
    Names { controller: "", limit: "memory.max", usage: "memory.current", cached: ["active_file", "inactive_file"] },
    Names {
        controller: "memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cached: ["total_active_file", "total_inactive_file"],
    },
];

pub struct Limits {
    /// Each with the field of /proc/self/status that it bounds.
    own: Vec<(u64, &'static str)>,
    groups: Vec<(u64, PathBuf, &'static Names)>,
}

impl Limits {
    pub fn find() -> Self {
        let own = [(Resource::As, "VmSize:"), (Resource::Data, "VmData:")];
        let own = own.into_iter().filter_map(|(resource, field)| Some((getrlimit(resource).current?, field))).collect();
        Self { own, groups: groups(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup")) }
    }

    /// In bytes. None if the system does not say.
    pub fn headroom(&self) -> Option<u64> {
        let kibibytes = |text: &str, name| field(text, name).map(|count| count << 10);
        let machine = read("/proc/meminfo");
        let swap = kibibytes(&machine, "SwapFree:").unwrap_or(0);
        let shared = self.groups.iter().filter_map(free_in).chain(kibibytes(&machine, "MemAvailable:"));
        let own = self
            .own
            .iter()
            .filter_map(|&(limit, name)| Some(limit.saturating_sub(kibibytes(&read("/proc/self/status"), name)?)));
        shared.map(|free| free.saturating_add(swap)).chain(own).min()
    }
}

/// The groups that hold this process and have a limit.
fn groups(membership: &str, mounts: &Path) -> Vec<(u64, PathBuf, &'static Names)> {
    /// The first version writes "no limit" as a number above this.
    const UNLIMITED: u64 = 1 << 60;
    let mut groups = Vec::new();
    for (controllers, path) in membership.lines().filter_map(|line| line.split_once(':')?.1.split_once(":/")) {
        for names in VERSIONS.iter().filter(|names| controllers.split(',').any(|it| it == names.controller)) {
            for group in Path::new(path).ancestors().map(|group| mounts.join(names.controller).join(group)) {
                let limit = read(group.join(names.limit)).trim().parse().ok().filter(|&limit| limit < UNLIMITED);
                groups.extend(limit.map(|limit| (limit, group, names)));
            }
        }
    }
    groups
}

fn free_in((limit, group, names): &(u64, PathBuf, &Names)) -> Option<u64> {
    let (usage, details) = (read(group.join(names.usage)).trim().parse().ok()?, read(group.join("memory.stat")));
    let cached: u64 = names.cached.iter().filter_map(|name| field(&details, name)).sum();
    Some((limit + cached).saturating_sub(usage))
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

fn field(text: &str, name: &str) -> Option<u64> {
    let mut lines = text.lines().map(str::split_whitespace);
    lines.find_map(|mut words| (words.next() == Some(name)).then(|| words.next()?.parse().ok())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Only root can make a real group.
    #[test]
    fn a_limit_above_the_processs_group_counts_in_both_versions() {
        let mounts = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("job/step/memory.max", "max\n"),
            ("job/memory.max", "1000\n"),
            ("job/memory.current", "900\n"),
            ("job/memory.stat", "anon 850\ninactive_file 20\nactive_file 30\n"),
            ("memory/job/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
            ("memory/memory.usage_in_bytes", "500\n"),
            ("memory/memory.stat", "inactive_file 1\ntotal_inactive_file 70\n"),
        ] {
            let path = mounts.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let groups = groups("5:cpu:/job\n4:memory:/job\n0::/job/step\n", mounts.path());
        assert_eq!(Vec::from_iter(groups.iter().map(free_in)), [Some(70), Some(150)]);
    }
}
