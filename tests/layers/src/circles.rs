// SPDX-License-Identifier: GPL-2.0
//! The rule that no file depends on itself by way of others.

use std::collections::{BTreeSet, VecDeque};
use std::path::Path;

use crate::resolve::Dependency;

/// Short circles, enough of them to name every file that is in one.
pub fn find(dependencies: &[Dependency]) -> Vec<String> {
    let files: BTreeSet<_> = dependencies.iter().map(|step| step.from).collect();
    let mut named = BTreeSet::new();
    let mut faults = Vec::new();
    for file in files {
        if named.contains(file) {
            continue;
        }
        if let Some(circle) = shortest(file, dependencies) {
            let mut text = format!("a circle of {} files:", circle.len());
            for step in circle {
                named.insert(step.from);
                let (from, to) = (step.from.display(), step.to.display());
                text += &format!("\n    {from}:{}: `{}` is in {to}", step.line, step.name);
            }
            faults.push(text);
        }
    }
    faults
}

fn shortest<'a>(start: &'a Path, all: &'a [Dependency]) -> Option<Vec<&'a Dependency<'a>>> {
    let mut reached = BTreeSet::new();
    let mut queue = VecDeque::from([(start, Vec::new())]);
    while let Some((file, way)) = queue.pop_front() {
        for step in all.iter().filter(|step| step.is_use && step.from == file) {
            if reached.insert(step.to) {
                let way = [&way[..], &[step]].concat();
                if step.to == start {
                    return Some(way);
                }
                queue.push_back((step.to, way));
            }
        }
    }
    None
}
