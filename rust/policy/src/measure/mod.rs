// SPDX-License-Identifier: GPL-2.0

//! What a device can do, and what a writer is doing.

mod estimate;
mod haste;
mod pattern;
mod traffic;
mod unsettled;
mod waits;
mod withheld;

pub use estimate::{Estimator, Reading};
pub(crate) use haste::{Haste, LINGER};
pub use pattern::{is_resampled, is_sampled, Habit, Surroundings};
pub use traffic::Batch;
pub(crate) use traffic::Traffic;
pub use unsettled::Unsettled;
pub use waits::{is_starved, Waits};
pub(crate) use withheld::{offered, Withheld};
