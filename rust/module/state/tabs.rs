// SPDX-License-Identifier: GPL-2.0

//! The [`Tab`] of each task, and where it has been writing. They are kept only while there are rules.

use super::hash::key_of;
use super::words::Table;
use crate::sys::{self, Destination, Dirtier, Dirtying};
use kernel::prelude::*;
use wbpace_policy::{Pages, Tab};

pub(crate) struct Tabs {
    tabs: Table<8192>,
    destinations: Table<8192>,
}

fn key() -> u64 {
    key_of(sys::current_key())
}

impl Tabs {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self {
            tabs <- Table::new(),
            destinations <- Table::new(),
        })
    }

    /// The running task's, if it has one.
    pub(crate) fn find(&self) -> Option<Tab> {
        self.tabs.get(key()).map(Tab::from_bits)
    }

    /// What the kernel has counted for a newcomer that has no tab yet was left by tasks that have ended.
    fn find_or_open(&self, is_newcomer: bool, counted: Pages) -> Tab {
        self.find()
            .unwrap_or_else(|| Tab::open(if is_newcomer { Pages::ZERO } else { counted }))
    }

    pub(crate) fn of(&self, task: &Dirtier) -> Tab {
        self.find_or_open(task.is_newcomer(), task.dirtied())
    }

    pub(crate) fn keep(&self, task: &Dirtier, tab: Tab) {
        self.tabs.set(key(), tab.to_bits());
        if tab.is_due() {
            task.request_resume();
        }
    }

    /// Where the running task last dirtied a page.
    pub(crate) fn destination(&self) -> Option<Destination> {
        self.destinations.get(key()).map(Destination)
    }

    /// Takes no lock.
    pub(crate) fn dirtied(&self, event: &Dirtying) {
        let mut tab = self.find_or_open(event.is_by_newcomer(), event.earlier());
        if !tab.is_ruled() {
            return;
        }
        tab.note_dirtied(
            event.size(),
            event.uses_up_allowance(),
            event.inode().waiters(),
        );
        self.tabs.set(key(), tab.to_bits());
        self.destinations.set(key(), event.destination().0);
        if tab.is_due() {
            event.request_resume();
        }
    }
}
