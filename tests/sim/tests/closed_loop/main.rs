// SPDX-License-Identifier: GPL-2.0

//! The promises of the policies, checked in the closed loop.

mod backlog;
mod bursts;
mod changes;
mod check;
mod convergence;
mod harms;
mod isolation;
mod limits;
mod media;
mod scale;
mod shares;
mod threshold;
mod tree;
mod turns;
mod waiters;
