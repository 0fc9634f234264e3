// SPDX-License-Identifier: GPL-2.0

//! The control laws, and the trait that they implement.

mod adaptive;
mod band;
#[cfg(feature = "broken")]
mod broken;
mod classic;
mod law;
mod threshold;
mod treatment;
mod wb_thresh;

pub use band::Band;
pub use law::{Bound, Flush, Policy, Position, Verdict, View};
pub use treatment::Treatment;

use adaptive::Adaptive;
use classic::Classic;
use threshold::Threshold;

/// The policies by name.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum PolicyKind {
    /// Holds a stream back only while somebody else pays for its backlog.
    #[default]
    Adaptive,
    /// Rate-based throttling with position control.
    Classic,
    /// Per-task thresholds with a soft region.
    Threshold,
}

impl PolicyKind {
    /// Every policy, in the order of their discriminants.
    pub const ALL: [Self; 3] = [Self::Adaptive, Self::Classic, Self::Threshold];

    /// The name in sysfs.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Adaptive => "adaptive",
            Self::Classic => "classic",
            Self::Threshold => "threshold",
        }
    }

    /// The law.
    pub fn law(self) -> &'static dyn Policy {
        match self {
            Self::Adaptive => &Adaptive,
            Self::Classic => &Classic,
            Self::Threshold => &Threshold,
        }
    }
}

/// What throttles a device's writers.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Regime {
    /// One of the laws here.
    Law(PolicyKind),
    /// The stock code.
    Kernel,
    /// A law that is wrong on purpose.
    #[cfg(feature = "broken")]
    Broken,
}

impl Regime {
    /// Every regime, the default first.
    pub const ALL: &'static [Self] = &[
        Self::Law(PolicyKind::Adaptive),
        Self::Law(PolicyKind::Classic),
        Self::Law(PolicyKind::Threshold),
        Self::Kernel,
        #[cfg(feature = "broken")]
        Self::Broken,
    ];

    /// The name in sysfs.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Law(kind) => kind.name(),
            Self::Kernel => "kernel",
            #[cfg(feature = "broken")]
            Self::Broken => "broken",
        }
    }

    /// The law, unless the stock code decides.
    pub fn law(self) -> Option<&'static dyn Policy> {
        match self {
            Self::Law(kind) => Some(kind.law()),
            Self::Kernel => None,
            #[cfg(feature = "broken")]
            Self::Broken => Some(&broken::Broken),
        }
    }
}

impl Default for Regime {
    fn default() -> Self {
        Self::Law(PolicyKind::default())
    }
}
