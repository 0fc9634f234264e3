// SPDX-License-Identifier: GPL-2.0

//! A small set, as a linked list. `KVec` has overflow checks, which would link a panic path into the module.

use kernel::alloc::flags::__GFP_NOWARN;
use kernel::prelude::*;

struct Node<T> {
    value: T,
    next: Option<KBox<Node<T>>>,
}

pub(super) struct Set<T>(Option<KBox<Node<T>>>);

impl<T> Default for Set<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> Set<T> {
    /// Takes out the value that was added last.
    pub(super) fn pop(&mut self) -> Option<T> {
        let node = KBox::into_inner(self.0.take()?);
        self.0 = node.next;
        Some(node.value)
    }
}

impl<T: Copy + PartialEq> Set<T> {
    pub(super) fn iter(&self) -> impl Iterator<Item = T> + '_ {
        let nodes = core::iter::successors(self.0.as_deref(), |node| node.next.as_deref());
        nodes.map(|node| node.value)
    }

    pub(super) fn contains(&self, value: T) -> bool {
        self.iter().any(|known| known == value)
    }

    /// Adds `value`. The allocation neither sleeps nor enters reclaim, which could wait for a dead device.
    pub(super) fn add(&mut self, value: T) -> Result {
        if !self.contains(value) {
            let mut node = KBox::new(Node { value, next: None }, GFP_NOWAIT | __GFP_NOWARN)?;
            node.next = self.0.take();
            self.0 = Some(node);
        }
        Ok(())
    }
}

impl<T> Drop for Set<T> {
    /// Frees the nodes in a loop, because recursion over a long list could overflow the stack.
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}
