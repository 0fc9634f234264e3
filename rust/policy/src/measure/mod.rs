// SPDX-License-Identifier: GPL-2.0

//! What a device can do, and what a writer is doing.

mod estimate;
mod fs_deferred;
mod hold;
mod lead;
mod nfs_unstable;
mod queue_floor;
mod sync_gap;
mod traffic;
mod write_pattern;

pub use estimate::{Estimator, Reading};
pub(crate) use fs_deferred::{offered, FsDeferred};
pub(crate) use hold::Hold;
pub(crate) use lead::Lead;
pub use nfs_unstable::NfsUnstable;
pub(crate) use queue_floor::QueueFloor;
pub(crate) use sync_gap::SyncGap;
pub(crate) use traffic::{Batch, Traffic};
pub use write_pattern::{is_resampled, is_sampled, Run, Surroundings, WriteHistory};
