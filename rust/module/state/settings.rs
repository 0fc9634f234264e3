// SPDX-License-Identifier: GPL-2.0

//! A device's settings, and byte limits that stay bytes.
//!
//! The kernel keeps a minimum and a maximum as ratios. A value that was written in bytes is kept here,
//! and the kernel gets the nearest ratio, so that its code can take over at any moment.

use super::defaults;
use crate::sys::{self, Bdi, Side};
use kernel::prelude::*;
use wbpace_policy::{
    Domain, Fraction, Knobs, Nanos, Pages, Portion, Regime, Removable, Scope, DEFAULT_BACKLOG_MS,
    PPM,
};

/// The machine's dirty limit.
pub(crate) fn global_thresh() -> Pages {
    let memory = sys::machine_memory();
    Domain::new(
        sys::sysctls(),
        memory,
        memory.available,
        Pages::ZERO,
        Fraction::ALL,
    )
    .thresh
}

/// A value in bytes, and the ratio that stands for it in the kernel.
#[derive(Clone, Copy)]
struct Pinned {
    bytes: u64,
    ratio: u32,
}

/// During a livepatch transition the stock code can change a ratio. The bytes are then out of date.
fn portion(pinned: Option<Pinned>, ratio: u32) -> Portion {
    match pinned {
        Some(pinned) if pinned.ratio == ratio => Portion::Bytes(pinned.bytes),
        _ => Portion::Ratio(ratio),
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    /// `None` follows the module.
    pub(crate) policy: Option<Regime>,
    /// `None` follows the module.
    pub(crate) backlog_ms: Option<u32>,
    /// For [`defaults::scope`]. `None` follows the module.
    pub(crate) scope: Option<usize>,
    pub(crate) removable: Removable,
    min: Option<Pinned>,
    max: Option<Pinned>,
}

impl Settings {
    pub(crate) fn policy(&self) -> Regime {
        self.policy.unwrap_or_else(defaults::policy)
    }

    /// The time bound, and whom it holds back. One that somebody has set binds every writer.
    pub(crate) fn backlog(&self) -> (u32, Scope) {
        let set = self.backlog_ms.or_else(defaults::backlog_ms);
        let implied = set.map_or(Scope::Auto, |_| Scope::All);
        (
            set.unwrap_or(DEFAULT_BACKLOG_MS),
            defaults::scope(self.scope).1.unwrap_or(implied),
        )
    }

    fn portions(&self, bdi: &Bdi) -> (Portion, Portion) {
        let (min, max) = bdi.ratios();
        (portion(self.min, min), portion(self.max, max))
    }

    /// `min_bytes` or `max_bytes`.
    pub(crate) fn bytes(&self, bdi: &Bdi, side: Side) -> u64 {
        let (min, max) = self.portions(bdi);
        match side {
            Side::Min => min.bytes(global_thresh()),
            Side::Max => max.bytes(global_thresh()),
        }
    }

    pub(crate) fn knobs(&self, bdi: &Bdi) -> Knobs {
        let (min, max) = self.portions(bdi);
        let (backlog_ms, scope) = self.backlog();
        Knobs {
            min,
            max,
            strict: bdi.is_strict(),
            reserved: bdi.reserved_by_others(),
            backlog: Nanos::from_millis(backlog_ms.into()),
            scope,
            removable: self.removable.get(),
            is_cached_below: self.removable.is_cached_below,
            has_starting_share: sys::has_starting_share(),
            expiry: sys::expiry(),
        }
    }

    /// Puts both values in force, with `min_ratio` standing for the minimum, or changes nothing.
    fn install(
        &mut self,
        bdi: &Bdi,
        (min, max): (Portion, Portion),
        min_ratio: u32,
        thresh: Pages,
    ) -> Result {
        let max_ratio = max.ppm(thresh);
        // Bytes that are in order can round to ratios that are not.
        let min_ratio = match (min, max) {
            (Portion::Bytes(_), _) => min_ratio.min(max_ratio),
            _ => min_ratio,
        };
        let max_ratio = match max {
            Portion::Bytes(_) if min_ratio <= PPM => max_ratio.max(min_ratio),
            _ => max_ratio,
        };
        bdi.set_ratios(min_ratio, max_ratio)?;
        let pin = |portion, ratio| match portion {
            Portion::Bytes(bytes) => Some(Pinned { bytes, ratio }),
            Portion::Ratio(_) => None,
        };
        (self.min, self.max) = (pin(min, min_ratio), pin(max, max_ratio));
        Ok(())
    }

    pub(crate) fn set(&mut self, bdi: &Bdi, side: Side, value: Portion) -> Result {
        let thresh = global_thresh();
        let (min, max) = self.portions(bdi);
        let (min, max, min_ratio) = match side {
            Side::Min => (value, max, value.ppm(thresh)),
            Side::Max => (min, value, bdi.ratios().0),
        };
        if min.bytes(thresh) > max.bytes(thresh) {
            return Err(EINVAL);
        }
        self.install(bdi, (min, max), min_ratio, thresh)
    }

    /// Moves the ratio of a maximum in bytes along with the dirty limit. The kernel caps the device's
    /// share of completions at that ratio, and `classic` and `threshold` steer by that share.
    pub(crate) fn follow(&mut self, bdi: &Bdi, thresh: Pages) {
        if self.max.is_some() {
            // With the minimum's present ratio, nothing is left that could be refused.
            let _ = self.install(bdi, self.portions(bdi), bdi.ratios().0, thresh);
        }
    }

    /// Leaves the ratios that are nearest under the present dirty limit. A minimum that no longer fits
    /// beside those of other devices keeps its ratio.
    pub(crate) fn hand_over(&mut self, bdi: &Bdi) {
        let (thresh, portions) = (global_thresh(), self.portions(bdi));
        if self
            .install(bdi, portions, portions.0.ppm(thresh), thresh)
            .is_err()
        {
            self.follow(bdi, thresh);
        }
    }
}
