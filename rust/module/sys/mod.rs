// SPDX-License-Identifier: GPL-2.0

//! The only unsafe code: safe wrappers over the kernel, and the entry points that the kernel calls.
//!
//! This module is a library that depends only on the kernel and the policy crate's plain values. Entry
//! points call [`Operations`], [`Events`] and [`Parameters`], which the layers above implement.
//!
//! A *replacement* is a function that the kernel calls in place of its own. A task's *allowance* is its
//! `nr_dirtied_pause`. A *turn* is the flusher's writing of one inode, and a *tick* is the 200 ms bandwidth
//! update. In a safety comment, "the contract" is the `# Safety` section of the enclosing function.

#![allow(unsafe_code)]

mod arch;
mod bdi;
mod cgroup;
mod compat;
mod contention;
mod disk;
mod hardware;
mod hook;
mod inode;
mod instance;
mod kprobes;
mod listing;
mod loop_device;
mod memcg;
mod memory;
mod operations;
mod parameters;
mod probes;
mod process;
mod procfs;
mod queue;
mod raw;
mod registration;
mod superblock;
mod symbols;
mod sysfs;
mod task;
mod trace;
mod trial;
mod value;
mod work;
mod writeback;

pub(crate) use bdi::{Bdi, BdiKey, Destination};
pub(crate) use cgroup::{Cgroup, CgroupRef, ControlFile};
pub(crate) use disk::{any_block_device, BlockDevice};
pub(crate) use inode::Inode;
pub(crate) use listing::Listing;
pub(crate) use memcg::Container;
pub(crate) use memory::{expiry, machine_memory, sysctls, WbDomain};
pub(crate) use operations::{Operations, Side};
pub(crate) use parameters::{declare_parameters, ParameterOps, Parameters};
pub(crate) use probes::{Dirtying, Events, Wait};
pub(crate) use process::Process;
pub(crate) use queue::Flusher;
pub(crate) use raw::unsupported;
pub(crate) use registration::Registration;
pub(crate) use superblock::{root_bdi, writable_filesystems, PrivateBdi};
pub(crate) use task::{current_key, now, Dirtier};
pub(crate) use trace::{trace_pause, trace_state, trace_tick, PauseEvent};
pub(crate) use trial::has_starting_share;
pub(crate) use value::Value;
pub(crate) use work::{request_finishing, request_work, request_work_after};
pub(crate) use writeback::Writeback;
