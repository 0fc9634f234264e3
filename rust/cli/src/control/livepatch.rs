// SPDX-License-Identifier: GPL-2.0
//! The livepatch through which the module takes over, and its transitions.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::transaction::Write;
use crate::system::{children, read_number, read_text, tasks, Host};

pub const PATCHES: &str = "/sys/kernel/livepatch";

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    /// Some tasks still run the kernel's code.
    Loading,
    Active,
    /// Some tasks still run the module's code.
    Unloading,
    /// The patch is gone, and the module can be removed.
    Inactive,
}

fn dir(host: &Host) -> PathBuf {
    host.path(PATCHES).join("wbpace")
}

pub fn state(host: &Host) -> State {
    let flag = |name| read_number(dir(host).join(name)).ok();
    match (flag("enabled"), flag("transition")) {
        (Some(1), Some(0)) => State::Active,
        (Some(1), _) => State::Loading,
        _ if dir(host).exists() => State::Unloading,
        _ => State::Inactive,
    }
}

/// Starts a transition, or turns one round.
pub fn enable(host: &Host, on: bool) -> Result<()> {
    let write = Write::value(dir(host).join("enabled"), u8::from(on));
    write.perform().with_context(|| match busy_patch(host) {
        Some(other) => format!("the livepatch {other} is in transition; try again when it is done"),
        None => format!("cannot write {}", write.path.display()),
    })
}

/// Another livepatch that is in transition. The kernel allows one at a time.
pub fn busy_patch(host: &Host) -> Option<String> {
    let patches = host.path(PATCHES);
    children(&patches).into_iter().find(|name| {
        name != "wbpace" && read_number(patches.join(name).join("transition")).is_ok_and(|n| n == 1)
    })
}

/// Describes each thread that has not yet become `patched`, or unpatched.
pub fn stragglers(host: &Host, patched: bool) -> Vec<String> {
    let behind = if patched { "0" } else { "1" };
    let mut found = Vec::new();
    for pid in tasks::processes(host) {
        for tid in tasks::threads(host, pid) {
            let read = |name| read_text(host.path(format!("/proc/{pid}/task/{tid}/{name}"))).ok();
            if read("patch_state").as_deref() != Some(behind) {
                continue;
            }
            let mut text = format!("{} (pid {pid}", read("comm").unwrap_or_default());
            if tid != pid {
                text += &format!(", thread {tid}");
            }
            if let Some(function) = read("wchan").filter(|name| name.len() > 1) {
                text += &format!(", waiting in {function}");
            }
            found.push(text + ")");
        }
    }
    found
}
