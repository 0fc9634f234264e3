// SPDX-License-Identifier: GPL-2.0
//! Processes and their threads, from `/proc`.

use super::{children, read_text, Host};

fn numbers(host: &Host, dir: &str) -> Vec<u32> {
    let mut ids: Vec<_> = children(host.path(dir))
        .iter()
        .filter_map(|n| n.parse().ok())
        .collect();
    ids.sort_unstable();
    ids
}

pub fn processes(host: &Host) -> Vec<u32> {
    numbers(host, "/proc")
}

pub fn threads(host: &Host, pid: u32) -> Vec<u32> {
    numbers(host, &format!("/proc/{pid}/task"))
}

/// A task's name, while it lives.
pub fn name(host: &Host, id: u32) -> Option<String> {
    read_text(host.path(format!("/proc/{id}/comm"))).ok()
}

/// The process that a thread belongs to, while it lives.
pub fn process_of(host: &Host, tid: u32) -> Option<u32> {
    let status = read_text(host.path(format!("/proc/{tid}/status"))).ok()?;
    status
        .lines()
        .find_map(|line| line.strip_prefix("Tgid:"))?
        .trim()
        .parse()
        .ok()
}
