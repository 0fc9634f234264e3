// SPDX-License-Identifier: GPL-2.0

//! A hash table from the address of a kernel object to shared state, with a lock for each bucket.

use super::hash::{key_of, slot_of};
use kernel::alloc::Flags;
use kernel::prelude::*;
use kernel::sync::{Arc, LockClassKey, SpinLock};
use pin_init::pin_init_array_from_fn;

/// With the maximum number of rules, a chain has four nodes on average.
const BUCKETS: usize = 4096;

struct Node<T> {
    key: usize,
    value: Arc<T>,
    next: Chain<T>,
}

type Chain<T> = Option<KBox<Node<T>>>;

fn nodes<T>(chain: &Chain<T>) -> impl Iterator<Item = &Node<T>> {
    core::iter::successors(chain.as_deref(), |node| node.next.as_deref())
}

/// Drops the nodes that `keep` rejects, and returns their number.
fn retain<T>(chain: &mut Chain<T>, mut keep: impl FnMut(&Node<T>) -> bool) -> usize {
    let (mut rest, mut dropped) = (chain.take(), 0usize);
    while let Some(mut node) = rest {
        rest = node.next.take();
        if keep(&node) {
            node.next = chain.take();
            *chain = Some(node);
        } else {
            dropped = dropped.saturating_add(1);
        }
    }
    dropped
}

/// The methods run their closures, and may drop values, under a bucket's spinlock.
#[pin_data]
pub(crate) struct Map<T> {
    #[pin]
    buckets: [SpinLock<Chain<T>>; BUCKETS],
}

impl<T> Map<T> {
    pub(crate) fn new(class: Pin<&'static LockClassKey>) -> impl PinInit<Self> {
        pin_init!(Self {
            buckets <- pin_init_array_from_fn(move |_| SpinLock::new(None, c"wbpace::Map", class)),
        })
    }

    fn bucket(&self, key: usize) -> Option<&SpinLock<Chain<T>>> {
        slot_of(&self.buckets, key_of([key as u64]))
    }

    pub(crate) fn get(&self, key: usize) -> Option<Arc<T>> {
        let chain = self.bucket(key)?.lock();
        let found = nodes(&chain).find(|node| node.key == key)?;
        Some(found.value.clone())
    }

    /// Stores `value`, replacing any earlier value of `key`.
    pub(crate) fn insert(&self, key: usize, value: Arc<T>, flags: Flags) -> Result {
        let mut node = KBox::new(
            Node {
                key,
                value,
                next: None,
            },
            flags,
        )?;
        let mut chain = self.bucket(key).ok_or(EINVAL)?.lock();
        retain(&mut chain, |old| old.key != key);
        node.next = chain.take();
        *chain = Some(node);
        Ok(())
    }

    /// Returns whether `key` was there.
    pub(crate) fn remove(&self, key: usize) -> bool {
        self.bucket(key)
            .is_some_and(|bucket| retain(&mut bucket.lock(), |node| node.key != key) > 0)
    }

    /// Visits every value, and removes those that `keep` rejects.
    pub(crate) fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        for bucket in &self.buckets {
            retain(&mut bucket.lock(), |node| keep(&node.value));
        }
    }
}
