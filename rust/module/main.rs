// SPDX-License-Identifier: GPL-2.0

//! wbpace replaces `balance_dirty_pages()`.
//!
//! A *backlog* is the pages that are dirty or under writeback. A *stream* is a file that is dirtied in
//! order, faster than its device can write it. A stream is *held* while its backlog is limited to what the
//! device writes in the *drain time*. A writer in *free run* is not paused. The *stock code* is the
//! kernel's own version of a replaced function.
//!
//! Each of [`sys`], [`state`], [`throttle`] and [`interface`] uses only the modules before it in that list,
//! and this file connects them. Everything outside of [`sys`] is safe code that cannot panic.

#![deny(unsafe_code)]
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod interface;
mod state;
mod sys;
mod throttle;

use interface::{files, knobs, rules};
use kernel::prelude::*;
use state::State;
use sys::{Bdi, Dirtier, Dirtying, Flusher, Listing, Side, Value, Writeback};
use wbpace_policy::{Attachment, Hardware, Pages, Portion, Removable};

module! {
    type: WbpaceModule,
    name: "wbpace",
    description: "Paces buffered writes evenly, and holds a copy back while others pay for its backlog",
    license: "GPL v2",
}

sys::declare_parameters!(interface::ModuleParameters);

struct WbpaceModule {
    _registration: sys::Registration<State>,
}

impl kernel::Module for WbpaceModule {
    fn init(module: &'static ThisModule) -> Result<Self> {
        let state = KVBox::pin_init(State::new(), GFP_KERNEL)?;
        Ok(Self {
            _registration: sys::Registration::new(module, state, rules::PATH)?,
        })
    }
}

impl sys::Operations for State {
    fn balance(
        &self,
        wb: &Writeback,
        task: &Dirtier,
        pages: Pages,
        may_sleep: bool,
    ) -> Option<Result> {
        throttle::balance(self, wb, task, pages, may_sleep)
    }

    fn resume(&self, task: &Dirtier) {
        self.end_wait();
        throttle::resume(self, task)
    }

    fn update_bandwidth(&self, wb: &Writeback) -> Option<()> {
        throttle::update_bandwidth(self, wb)
    }

    fn wants_flush(&self, flusher: &Flusher<'_>) -> Option<bool> {
        throttle::wants_flush(self, flusher)
    }

    fn tidy(&self) -> bool {
        self.rules.tidy()
    }

    fn do_work(&self) {
        self.stacks.answer(&self.registry);
        self.groups.answer()
    }

    fn finish(&self) -> bool {
        throttle::finish(self)
    }

    fn knob_bytes(&self, bdi: &Bdi, side: Side) -> u64 {
        knobs::bytes(self, bdi, side)
    }

    fn set_knob(&self, bdi: &Bdi, side: Side, value: Portion) -> Result {
        knobs::set(self, bdi, side, value)
    }

    fn add_device(&self, bdi: &Bdi, hardware: Hardware) -> Result {
        let removable = Removable {
            attachment: Attachment::of(hardware),
            ..Removable::default()
        };
        self.registry.add_device(bdi, removable)?;
        self.stacks.note_device(bdi, removable.is_candidate());
        Ok(())
    }

    fn remove_device(&self, bdi: &Bdi) -> bool {
        self.registry.remove_device(bdi)
    }

    fn forget_writeback(&self, key: usize) {
        self.registry.forget_writeback(key)
    }

    fn show(&self, bdi: &Bdi, name: &[u8]) -> Result<Value> {
        files::show(self, bdi, name)
    }

    fn store(&self, bdi: &Bdi, name: &[u8], text: &[u8]) -> Result {
        files::store(self, bdi, name, text)
    }

    fn list(&self, listing: &mut Listing) {
        rules::list(self, listing)
    }

    fn take_line(&self, line: &[u8]) -> Result {
        rules::change(self, line)
    }
}

impl sys::Events for State {
    fn dirtied(&self, event: &Dirtying) {
        if self.write_patterns.dirtied(event, &self.registry.watched) && event.is_programs() {
            self.note_change(event.bdi());
        }
        if !self.rules.is_empty() {
            self.deferred_charges.dirtied(event);
        }
    }

    fn changed(&self, bdi: &Bdi) {
        self.note_change(bdi)
    }

    fn failed(&self, bdi: &Bdi) {
        if let Some(watch) = self.registry.watched.get(bdi.key()) {
            watch.note_error();
        }
    }

    fn syncing(&self) {
        self.open_waits.begin()
    }

    fn awaited(&self, bdi: &Bdi, wait: sys::Wait) {
        self.open_waits.note_device(bdi.key());
        self.waiters.note(bdi, wait)
    }

    fn turn(&self) -> Option<Pages> {
        self.short_turns.get()
    }
}
