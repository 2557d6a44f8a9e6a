//! The memory that Linux lets this process use. On other systems, every figure is absent.

use std::{fs, path::Path};

use crate::KIB;

/// Memory that several processes may draw on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pool {
    pub total: u64,
    /// Cached files count as available, since the kernel drops them before it kills anything.
    pub available: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct System {
    pub machine: Option<Pool>,
    /// Those of the process's cgroup and its ancestors whose limit is below the machine's memory.
    pub cgroups: Vec<Pool>,
}

/// Where one version of cgroups keeps its figures.
struct Hierarchy {
    mount: &'static str,
    controller: &'static str,
    limit: &'static str,
    /// The entries of `memory.stat` that cannot be reclaimed.
    held: [&'static str; 2],
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy { mount: "sys/fs/cgroup", controller: "", limit: "memory.max", held: ["anon", "shmem"] },
    Hierarchy {
        mount: "sys/fs/cgroup/memory",
        controller: "memory",
        limit: "memory.limit_in_bytes",
        held: ["total_rss", "total_shmem"],
    },
];

impl System {
    pub fn read() -> Self {
        Self::read_below(Path::new("/"))
    }

    /// The lowest limit of the process's cgroups.
    pub fn limit(&self) -> Option<u64> {
        self.cgroups.iter().map(|pool| pool.total).min()
    }

    pub(crate) fn machine_total(&self) -> Option<u64> {
        self.machine.map(|machine| machine.total)
    }

    /// The memory of this process that the kernel cannot reclaim. Its code does not count.
    pub fn held_by_process() -> Option<u64> {
        Some(parse_value(&text(Path::new("/proc/self/status")), "RssAnon:")? * KIB)
    }

    fn read_below(root: &Path) -> Self {
        let meminfo = text(&root.join("proc/meminfo"));
        let machine = parse_value(&meminfo, "MemTotal:").zip(parse_value(&meminfo, "MemAvailable:"));
        let machine =
            machine.map(|(total, available)| Pool { total: total * KIB, available: available * KIB });
        let memberships = text(&root.join("proc/self/cgroup"));
        let cgroups = HIERARCHIES.iter().flat_map(|hierarchy| hierarchy.pools(root, &memberships));
        let cgroups = cgroups.filter(|pool| machine.is_none_or(|machine| pool.total < machine.total));
        Self { machine, cgroups: cgroups.collect() }
    }
}

impl Hierarchy {
    /// The process's cgroup and its ancestors. A container may see the host's path but have only its own cgroup
    /// mounted, which is then found at the root of that path.
    fn pools(&self, root: &Path, memberships: &str) -> Vec<Pool> {
        let own = memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
            controllers.split(',').any(|name| name == self.controller).then_some(Path::new(path))
        });
        let cgroups = own.into_iter().flat_map(Path::ancestors);
        cgroups.filter_map(|cgroup| self.pool(&root.join(self.mount).join(cgroup))).collect()
    }

    fn pool(&self, cgroup: &Path) -> Option<Pool> {
        let own: u64 = text(&cgroup.join(self.limit)).trim().parse().ok()?;
        let stat = text(&cgroup.join("memory.stat"));
        // Version 1 also reports the limit of ancestors that a container cannot see.
        let total = own.min(parse_value(&stat, "hierarchical_memory_limit").unwrap_or(own));
        let held: u64 = self.held.iter().filter_map(|name| parse_value(&stat, name)).sum();
        Some(Pool { total, available: total.saturating_sub(held) })
    }
}

/// A missing file reads as empty, since each system has only some of these files.
fn text(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

fn parse_value(table: &str, name: &str) -> Option<u64> {
    let mut rows = table.lines().map(str::split_whitespace);
    rows.find_map(|mut row| if row.next()? == name { row.next()?.parse().ok() } else { None })
}

#[cfg(test)]
mod tests {
    use super::*;

    const NO_LIMIT: &str = "9223372036854771712\n";

    fn cgroups(memberships: &str, files: &[(&str, &str)]) -> Vec<(u64, u64)> {
        let root = tempfile::tempdir().unwrap();
        let meminfo = "MemTotal:    1000 kB\nMemFree:   1 kB\nMemAvailable:   600 kB\n";
        let files = files.iter().map(|(path, text)| (format!("sys/fs/cgroup/{path}"), *text));
        for (path, text) in
            files.chain([("proc/meminfo".into(), meminfo), ("proc/self/cgroup".into(), memberships)])
        {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let system = System::read_below(root.path());
        assert_eq!(system.machine, Some(Pool { total: 1000 * KIB, available: 600 * KIB }));
        system.cgroups.iter().map(|pool| (pool.total, pool.available)).collect()
    }

    #[test]
    fn version_2_is_read_up_to_the_root_and_cached_files_are_available() {
        let files = [
            ("a/b/c/memory.max", "900\n"),
            ("a/b/c/memory.stat", "anon_thp 7\nanon 100\nfile 700\nshmem 10\n"),
            ("a/b/memory.max", "max\n"),
            ("a/memory.max", "500\n"),
            ("a/memory.stat", "anon 600\n"),
        ];
        assert_eq!(cgroups("0::/a/b/c\n", &files), [(900, 790), (500, 0)]);
        assert_eq!(cgroups("0::/\n", &[("memory.max", "900\n")]), [(900, 900)]);
    }

    #[test]
    fn version_1_is_read_in_a_container_that_sees_neither_its_path_nor_its_ancestors() {
        let files = [
            ("memory/memory.limit_in_bytes", NO_LIMIT),
            ("memory/memory.stat", "rss 1\nhierarchical_memory_limit 800\ntotal_cache 500\ntotal_rss 300\n"),
        ];
        assert_eq!(cgroups("5:cpu,cpuacct:/other\n4:memory:/pods/a:b\n0::/\n", &files), [(800, 500)]);
    }

    #[test]
    fn a_limit_above_the_machines_memory_is_none() {
        assert_eq!(cgroups("4:memory:/\n", &[("memory/memory.limit_in_bytes", NO_LIMIT)]), []);
        assert_eq!(System::read_below(Path::new("/dev/null")), System::default());
    }
}
