// SPDX-License-Identifier: GPL-2.0

//! What happens in place of `wb_over_bg_thresh()`: the policy chooses the flusher's next pass, and the
//! flusher waits until the device's queue has room for it.

use super::observe::Observer;
use crate::state::State;
use crate::sys::{self, Flusher};
use wbpace_policy::{
    self as policy, Choice, Counters, DirtyInode, DirtyList, Nanos, NextPass, Pages, MAX_PAUSE,
};

/// How often a waiting flusher looks at the queue. The kernel has no event for a page count.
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
    // A scan may be about to show that the filesystem's disk has worked, and needs no trial.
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

/// The `deadline` keeps a dead device from holding the flusher in the module, and other tasks' writes from starving
/// the stream.
fn wait_while(flusher: &Flusher<'_>, deadline: Nanos, condition: impl Fn() -> bool) {
    while condition() {
        let now = sys::now();
        if now >= deadline || !flusher.sleep_until(now.plus(POLL)) {
            return;
        }
    }
}
