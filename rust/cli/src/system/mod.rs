// SPDX-License-Identifier: GPL-2.0
//! What any kernel tells about the machine: mounts, block devices, cgroups and tasks.

pub mod block;
pub mod cache;
pub mod cgroup;
mod host;
pub mod identity;
pub mod mounts;
pub mod scope;
pub mod selector;
pub mod stack;
pub mod sync;
pub mod target;
pub mod tasks;
pub mod topology;
pub mod unit;

pub use host::{children, inode, read_if_present, read_number, read_text, Host};
