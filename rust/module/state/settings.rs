// SPDX-License-Identifier: GPL-2.0

//! A device's settings, including `min_bytes` and `max_bytes`.
//!
//! The kernel stores both as ratios, so they drift when the dirty limit changes. A value written in bytes
//! is therefore kept here, and the kernel gets the nearest ratio, so that the stock code can take over at
//! any moment.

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

/// Returns the bytes, unless the kernel's ratio differs: the stock code can change it during a livepatch
/// transition.
fn portion(pinned: Option<Pinned>, ratio: u32) -> Portion {
    match pinned {
        Some(pinned) if pinned.ratio == ratio => Portion::Bytes(pinned.bytes),
        _ => Portion::Ratio(ratio),
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    /// `None` means that the module parameter applies.
    pub(crate) policy: Option<Regime>,
    /// `None` means that the module parameter applies.
    pub(crate) backlog_ms: Option<u32>,
    /// The argument for [`defaults::scope`]. `None` means that the module parameter applies.
    pub(crate) scope: Option<usize>,
    pub(crate) removable: Removable,
    min: Option<Pinned>,
    max: Option<Pinned>,
}

impl Settings {
    pub(crate) fn policy(&self) -> Regime {
        self.policy.unwrap_or_else(defaults::policy)
    }

    /// Returns `backlog_ms` and the writers to which it applies. In the scope `auto`, an explicit value
    /// applies to all.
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

    /// Sets both limits, or neither on an error. `min_ratio` is the ratio that the kernel gets for the minimum.
    fn install(
        &mut self,
        bdi: &Bdi,
        (min, max): (Portion, Portion),
        min_ratio: u32,
        thresh: Pages,
    ) -> Result {
        let max_ratio = max.ppm(thresh);
        // Even with the minimum below the maximum in bytes, rounding can reverse their ratios.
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

    /// Recomputes the ratio for `max_bytes` from the current dirty limit. The kernel caps the device's
    /// share of completions at that ratio, and the policies `classic` and `threshold` depend on that share.
    pub(crate) fn follow(&mut self, bdi: &Bdi, thresh: Pages) {
        if self.max.is_some() {
            // This cannot fail, because the minimum keeps its current ratio.
            let _ = self.install(bdi, self.portions(bdi), bdi.ratios().0, thresh);
        }
    }

    /// Gives the stock code the nearest ratios under the current dirty limit. The minimum keeps its old
    /// ratio if the new one would not fit beside those of other devices.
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
