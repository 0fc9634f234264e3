// SPDX-License-Identifier: GPL-2.0

//! `/proc/fs/wbpace/rules`. A list of thousands of lines does not fit a sysfs file.

use super::refusal::refusal;
use crate::state::State;
use crate::sys::Listing;
use core::ffi::CStr;
use kernel::prelude::*;
use wbpace_policy::text::{RuleChange, Subject};

/// The file's directory in `/proc`, and its name.
pub(crate) const PATH: [&CStr; 2] = [c"fs/wbpace", c"rules"];

/// Prints the rules, except those for processes outside the reader's pid namespace.
pub(crate) fn list(state: &State, listing: &mut Listing) {
    state.rules.list(|subject, terms| {
        match subject {
            Subject::Process(0) => return,
            Subject::Process(pid) => listing.number(c"pid ", pid as u64),
            Subject::Cgroup(id) => listing.number(c"cgroup ", id),
        }
        listing.number(c" rate=", terms.rate);
        listing.number(c" weight=", terms.weight);
        listing.number(c" max_dirty=", terms.max_dirty);
        listing.end_line();
    });
}

pub(crate) fn change(state: &State, line: &[u8]) -> Result {
    state
        .rules
        .change(RuleChange::parse(line).map_err(refusal)?)
}
