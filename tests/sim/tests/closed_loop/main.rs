// SPDX-License-Identifier: GPL-2.0

//! The promises of the policies, checked in the closed loop.

mod backlog;
mod check;
mod convergence;
mod isolation;
mod limits;
mod scale;
mod shares;
mod threshold;
