// SPDX-License-Identifier: GPL-2.0

//! A table of fixed size for state that can be lost without harm, so that the write path allocates
//! nothing for a task and nothing has to be freed when the task ends.

use super::hash::slot_of;
use kernel::prelude::*;
use kernel::sync::{LockClassKey, SpinLock};
use pin_init::pin_init_array_from_fn;
use wbpace_policy::Nanos;

const WAYS: usize = 8;

#[derive(Clone, Copy, Default)]
struct Way<T> {
    key: u64,
    used: Nanos,
    value: T,
}

/// A set-associative cache: a new key evicts the least recently used entry of its set.
#[pin_data]
pub(crate) struct Cache<T, const SETS: usize> {
    #[pin]
    sets: [SpinLock<[Way<T>; WAYS]>; SETS],
}

impl<T: Copy + Default + Unpin, const SETS: usize> Cache<T, SETS> {
    pub(crate) fn new(class: Pin<&'static LockClassKey>) -> impl PinInit<Self> {
        pin_init!(Self {
            sets <- pin_init_array_from_fn(move |_| SpinLock::new([Way::default(); WAYS], c"wbpace::Cache", class)),
        })
    }

    /// Runs `action`, under a spinlock, on the value of `key`. On a miss, `fresh` creates the value. It
    /// gets the time at which the evicted entry was last used, which is no earlier than any previous use of
    /// `key`.
    #[inline]
    pub(crate) fn with<R>(
        &self,
        key: u64,
        now: Nanos,
        fresh: impl FnOnce(Nanos) -> T,
        action: impl FnOnce(&mut T) -> R,
    ) -> R {
        let mut set = slot_of(&self.sets, key).map(|set| set.lock());
        let way = set
            .as_mut()
            .and_then(|set| match set.iter().position(|way| way.key == key) {
                Some(place) => set.get_mut(place),
                None => set.iter_mut().min_by_key(|way| way.used),
            });
        let mut lost = Way::default();
        let way = way.unwrap_or(&mut lost);
        if way.key != key {
            (way.key, way.value) = (key, fresh(way.used));
        }
        way.used = now;
        action(&mut way.value)
    }
}
