// SPDX-License-Identifier: GPL-2.0

//! How long tasks wait for each device in `fsync`, `fdatasync` and `syncfs`.
//!
//! One kprobe records the start of the system call, and another the device. The wait ends when the task returns to
//! user space. A kprobe may take no lock, so if two waiting tasks hash to the same slot, the earlier wait goes
//! uncounted.

use super::hash::{key_of, slot_of};
use crate::sys::{self, BdiKey};
use core::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use kernel::prelude::*;
use pin_init::init_array_from_fn;
use wbpace_policy::Nanos;

/// The upper bounds of the histogram's buckets in milliseconds. One more bucket has the longer waits.
const BOUNDS_MS: [u64; 12] = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000];

/// The waits for one device.
#[derive(Clone, Copy, Default)]
pub(crate) struct Histogram {
    counts: [u64; BOUNDS_MS.len() + 1],
    total: Nanos,
}

impl Histogram {
    pub(crate) fn add(&mut self, wait: Nanos) {
        let passed = BOUNDS_MS
            .iter()
            .filter(|ms| wait > Nanos::from_millis(**ms));
        if let Some(count) = self.counts.get_mut(passed.count()) {
            *count = count.saturating_add(1);
        }
        self.total = self.total.plus(wait);
    }

    /// The numbers of the `sync_waits` file: the count of each bucket, and then the total in microseconds.
    pub(crate) fn numbers(&self) -> [u64; BOUNDS_MS.len() + 2] {
        core::array::from_fn(|index| {
            self.counts
                .get(index)
                .copied()
                .unwrap_or(self.total.0 / 1000)
        })
    }
}

#[derive(Default)]
struct Slot {
    /// The key of the task that is waiting, or zero.
    task: AtomicU64,
    began: AtomicU64,
    /// A [`BdiKey`], or zero.
    bdi: AtomicUsize,
}

/// The waits in progress. Each method acts on the current task's slot.
pub(crate) struct OpenWaits {
    slots: [Slot; 1024],
    /// The kprobes run before the hook that ends a wait is installed. A wait that began then would stay open, and
    /// later count with a false length. So none begins until that hook has run.
    sees_ends: AtomicBool,
}

impl OpenWaits {
    pub(super) fn new() -> impl Init<Self> {
        init!(Self {
            slots <- init_array_from_fn(|_| Slot::default()),
            sees_ends: AtomicBool::new(false),
        })
    }

    fn own(&self) -> Option<&Slot> {
        let key = key_of(sys::current_key());
        slot_of(&self.slots, key).filter(|slot| slot.task.load(Relaxed) == key)
    }

    pub(crate) fn begin(&self) {
        let key = key_of(sys::current_key());
        if let Some(slot) = slot_of(&self.slots, key).filter(|_| self.sees_ends.load(Relaxed)) {
            slot.task.store(key, Relaxed);
            slot.began.store(sys::now().0, Relaxed);
            slot.bdi.store(0, Relaxed);
        }
    }

    pub(crate) fn note_device(&self, bdi: BdiKey) {
        if let Some(slot) = self.own() {
            slot.bdi.store(bdi.0, Relaxed);
        }
    }

    /// Ends the current task's wait, if it has one, and returns the device and the duration.
    pub(crate) fn end(&self) -> Option<(BdiKey, Nanos)> {
        if !self.sees_ends.load(Relaxed) {
            self.sees_ends.store(true, Relaxed);
        }
        let slot = self.own()?;
        let (bdi, began) = (slot.bdi.load(Relaxed), Nanos(slot.began.load(Relaxed)));
        slot.task.store(0, Relaxed);
        (bdi != 0).then(|| (BdiKey(bdi), sys::now().minus(began)))
    }
}
