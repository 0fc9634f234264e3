// SPDX-License-Identifier: GPL-2.0

//! Position control: the curve that turns "how full" into `pos_ratio`.
//!
//! ```text
//!  pos_ratio
//!    2 |      *
//!      |       *
//!    1 |          * * * * *
//!      |                     *
//!    0 +------+-------+-------*----> pages
//!          freerun setpoint limit
//! ```
//!
//! `pos_ratio = 1 + x³`, where `x` runs from 1 at the end of free run to -1 at the limit. The flat
//! middle lets the backlog absorb uneven completions without moving the writers' rate. The steep ends
//! correct a base rate that is wrong by any factor above one half.

use crate::snapshot::Domain;
use crate::units::{Pages, Ratio};

/// The range in which one limit throttles.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Band {
    /// Up to here nobody is paused.
    pub freerun: Pages,
    /// From here on `pos_ratio` is zero.
    pub limit: Pages,
}

impl Band {
    /// The backlog that a device may have whatever the limits say. Without it a limit of zero, or one that
    /// other devices have used up, would stop a writer for good. It equals a new task's `nr_dirtied_pause`
    /// in `copy_process()`.
    pub const LEAST: Pages = Pages::from_bytes(128 << 10);

    /// The band that covers the upper half of `limit`.
    pub fn below(limit: Pages) -> Self {
        let limit = limit.max(Self::LEAST);
        Self {
            freerun: limit.scaled(1, 2),
            limit,
        }
    }

    /// Where `pos_ratio` is one.
    pub fn setpoint(self) -> Pages {
        self.freerun
            .plus(self.limit.minus(self.freerun).scaled(1, 2))
    }

    /// Whether `position` is in the free-run area.
    pub fn is_free(self, position: Pages) -> bool {
        position <= self.freerun
    }

    /// The curve's value at `position`. It has the shape of `pos_ratio_polynom()`.
    pub fn pos_ratio(self, position: Pages) -> Ratio {
        if position >= self.limit {
            return Ratio::ZERO;
        }
        if self.is_free(position) {
            return Ratio::TWO;
        }
        let width = self.limit.minus(self.freerun);
        // 1 + x, from two down to zero.
        let line = Ratio::TWO.scaled(self.limit.minus(position).0, width.0);
        let cube = |x: Ratio| x.times(x).times(x);
        Ratio::ONE
            .plus(cube(line.minus(Ratio::ONE)))
            .minus(cube(Ratio::ONE.minus(line)))
    }
}

impl Domain {
    /// From midway between the two thresholds to the hard limit. Must agree with
    /// `dirty_freerun_ceiling()`.
    pub fn band(&self) -> Band {
        Band {
            freerun: self.background.plus(self.thresh).scaled(1, 2),
            limit: self.hard_limit,
        }
    }
}
