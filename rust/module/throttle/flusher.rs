// SPDX-License-Identifier: GPL-2.0

//! Replaces `wb_over_bg_thresh()`, so that background writeback follows the device's own target.
//!
//! A *pass* is one iteration of `wb_writeback()`, and a *turn* is the writing of one inode in it. The
//! policy chooses the inodes of the next pass, such as a held stream's. If another task has been calling
//! `fsync` or `sync` on the device, the flusher first waits for room in the queue, to keep those calls
//! short.

use super::observe::Observer;
use crate::state::State;
use crate::sys::{self, Flusher};
use wbpace_policy::{
    self as policy, Choice, Counters, DirtyInode, DirtyList, Nanos, NextPass, Pages, MAX_PAUSE,
};

/// How often a waiting flusher polls the pages under writeback. The kernel has no event for that count.
const POLL: Nanos = Nanos::from_millis(1);

/// The kernel's flusher as the policy sees it.
struct Lists<'a> {
    module: &'a State,
    flusher: &'a Flusher<'a>,
    observer: &'a Observer<'a>,
}

impl policy::Flusher for Lists<'_> {
    fn walk(&mut self, list: DirtyList, mut choose: impl FnMut(&DirtyInode) -> Choice) -> bool {
        self.flusher.walk(list, |inode| {
            choose(&DirtyInode {
                kind: inode.kind(),
                pattern: self.module.write_patterns.of_file(inode),
                age: inode.dirty_for(),
                cached: inode.cached(),
                is_dirty: inode.has_dirty_pages(),
                is_in_flight: inode.has_pages_in_flight(),
            })
        })
    }

    fn exact_counters(&self) -> Counters {
        self.flusher.wb().exact_counters()
    }

    fn has_request(&self) -> bool {
        self.flusher.has_request()
    }

    fn with_state<T>(
        &mut self,
        action: impl FnOnce(&mut policy::Device, &mut policy::Writeback) -> T,
    ) -> T {
        (self.observer).with_state(|device, wb| action(&mut device.control, wb))
    }
}

/// Whether the flusher should go on with background writeback.
pub(crate) fn wants_flush(module: &State, flusher: &Flusher<'_>) -> Option<bool> {
    let pass = next_pass(module, flusher);
    module.short_turns.set(pass.and_then(|pass| pass.turn));
    pass.map(|pass| pass.goes_on)
}

fn next_pass(module: &State, flusher: &Flusher<'_>) -> Option<NextPass> {
    let observer = &Observer::new(module, flusher.wb(), true)?;
    // The policy limits a device until it has completed a write. A pending scan may find that its disk already has.
    if !observer.with_state(|device, _| device.control.has_worked()) {
        let deadline = sys::now().plus(MAX_PAUSE);
        wait_while(flusher, deadline, || module.stacks.is_pending());
    }
    let seen = observer.observe(Pages::ZERO)?;
    let lists = &mut Lists {
        module,
        flusher,
        observer,
    };
    let errand = policy::errand(seen.law, &seen.snapshot, lists);
    if let Some(most) = errand.most_in_flight() {
        let is_full = || flusher.wb().counters(most).writeback > most;
        wait_while(flusher, seen.snapshot.now.plus(MAX_PAUSE), is_full);
    }
    Some(policy::next_pass(errand, &seen.snapshot, lists))
}

/// Sleeps while `condition` holds. The `deadline` keeps a dead device from trapping the flusher in the module, and
/// keeps other tasks' writes from starving the stream.
fn wait_while(flusher: &Flusher<'_>, deadline: Nanos, condition: impl Fn() -> bool) {
    while condition() {
        let now = sys::now();
        if now >= deadline || !flusher.sleep_until(now.plus(POLL)) {
            return;
        }
    }
}
