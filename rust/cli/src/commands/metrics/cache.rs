// SPDX-License-Identifier: GPL-2.0
//! The metrics of the page cache: for the machine, and for the cgroups that hold most. They need no module.

use std::collections::HashSet;

use super::cgroups::unique_label;
use super::page::Page;
use crate::system::cache::{holders, Unwritten};
use crate::system::Host;

/// The end of a metric's name, what its help says of the data, and its value.
type Kind = (&'static str, &'static str, fn(Unwritten) -> u64);

const KINDS: [Kind; 2] = [
    ("dirty_bytes", "dirty", |it| it.dirty),
    ("writeback_bytes", "being written", |it| it.writeback),
];

pub fn add(page: &mut Page, host: &Host) {
    let (machine, mut taken) = (Unwritten::of_machine(host), HashSet::new());
    let labelled = holders(host).into_iter().map(|it| {
        (
            unique_label(&it.cgroup.name, it.cgroup.id, &mut taken),
            it.own,
        )
    });
    let labelled: Vec<_> = labelled.collect();
    for (name, state, value) in KINDS {
        if let Some(machine) = machine {
            let help = format!("Data of the whole machine that is {state}.");
            page.family(&format!("machine_{name}"), &help)
                .sample(&[], value(machine));
        }
        let (name, help) = (format!("cache_{name}"), format!("Data of a cgroup, without its children, that is {state}; only for those that hold most."));
        let mut family = page.family(&name, &help);
        for (label, own) in &labelled {
            family.sample(&[("cgroup", label)], value(*own));
        }
    }
    if let Some(limit) = host.dirty_limit() {
        page.family("machine_dirty_limit_bytes", "The machine's dirty limit.")
            .sample(&[], limit);
    }
}
