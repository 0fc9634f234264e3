// SPDX-License-Identifier: GPL-2.0

//! The settings of one bdi.

use crate::units::{Fraction, Nanos, Pages};

/// The whole, in the unit of `min_ratio_fine` and `max_ratio_fine`: `100 * BDI_RATIO_SCALE`.
pub const PPM: u32 = 1_000_000;

/// The default time bound. It rides out a journal commit or a device's hiccup, and is still a wait
/// that a person accepts before unplugging.
pub const DEFAULT_BACKLOG_MS: u32 = 2000;

/// Whom the time bound holds back.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Scope {
    /// Streams, while somebody else pays for their backlog.
    #[default]
    Auto,
    /// Those, and every stream that reaches the end of the stock kernel's free run or would expire before it is
    /// written.
    Streams,
    /// Every writer.
    All,
}

/// A minimum or maximum, as it was written.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Portion {
    /// Parts per million of the dirty limit.
    Ratio(u32),
    /// A size that does not move with the dirty limit.
    Bytes(u64),
}

impl Portion {
    /// The size under a dirty limit of `thresh`.
    pub fn bytes(self, thresh: Pages) -> u64 {
        match self {
            Self::Ratio(ppm) => crate::units::mul_div(thresh.bytes(), ppm.into(), PPM.into()),
            Self::Bytes(bytes) => bytes,
        }
    }

    /// The same in pages.
    pub fn pages(self, thresh: Pages) -> Pages {
        Pages::from_bytes(self.bytes(thresh))
    }

    /// The nearest ratio under a dirty limit of `thresh`.
    pub fn ppm(self, thresh: Pages) -> u32 {
        match self {
            Self::Ratio(ppm) => ppm,
            Self::Bytes(bytes) => {
                let doubled = crate::units::mul_div(bytes, u64::from(PPM) << 1, thresh.bytes());
                doubled.div_ceil(2).min(PPM.into()) as u32
            }
        }
    }
}

/// What has been set or found out about a device.
#[derive(Clone, Copy, Debug)]
pub struct Knobs {
    /// `min_ratio` or `min_bytes`.
    pub min: Portion,
    /// `max_ratio` or `max_bytes`.
    pub max: Portion,
    /// `strict_limit`.
    pub strict: bool,
    /// The part of the dirty limit that the minimums of other devices take.
    pub reserved: Fraction,
    /// `backlog_ms`; zero is no bound.
    pub backlog: Nanos,
    /// Whom that holds back.
    pub scope: Scope,
    /// Whether someone may pull the device out.
    pub removable: bool,
    /// Whether its pages go into the page cache of a removable device, as those of an image on a stick do.
    pub is_cached_below: bool,
    /// Whether the stock kernel counts some unused memory into the share of a device that has completed little.
    /// Linux 6.12 does not.
    pub has_starting_share: bool,
    /// `vm.dirty_expire_centisecs`: how long a page may stay dirty.
    pub expiry: Nanos,
}

impl Knobs {
    /// Whether streams are told from other writers.
    pub(crate) fn is_selective(&self) -> bool {
        self.scope != Scope::All && self.backlog > Nanos::ZERO
    }

    /// The device's maximum under a dirty limit of `thresh`, if one is set.
    pub(crate) fn cap(&self, thresh: Pages) -> Option<Pages> {
        (self.max != Portion::Ratio(PPM)).then(|| self.max.pages(thresh))
    }

    /// The device's minimum under a dirty limit of `thresh`.
    pub(crate) fn guarantee(&self, thresh: Pages) -> Pages {
        self.min.pages(thresh).min(thresh)
    }
}

impl Default for Knobs {
    fn default() -> Self {
        Self {
            min: Portion::Ratio(0),
            max: Portion::Ratio(PPM),
            strict: false,
            reserved: Fraction::NONE,
            backlog: Nanos::from_millis(DEFAULT_BACKLOG_MS.into()),
            scope: Scope::default(),
            removable: false,
            is_cached_below: false,
            has_starting_share: true,
            expiry: Nanos::from_millis(30_000),
        }
    }
}
