// SPDX-License-Identifier: GPL-2.0

//! `broken`: a law for the watchdog to catch. Only the module that the tests build has it.
//!
//! It mistakes the count of all pages ever dirtied for the backlog, so its writers wait for a drain that
//! cannot come.

use super::adaptive::Adaptive;
use super::band::Band;
use super::law::{Bound, Policy, Position, Verdict, View};
use crate::units::Pages;

const LIMIT: Pages = Pages::from_bytes(8 << 20);

pub(super) struct Broken;

impl Policy for Broken {
    fn judge(&self, view: &View<'_>) -> Verdict {
        Verdict {
            position: Position::new(Bound::Backlog, Band::below(LIMIT), view.seen.wb.dirtied),
            device_limit: LIMIT,
            room: None,
            ..Adaptive.judge(view)
        }
    }
}
