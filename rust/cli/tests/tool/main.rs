// SPDX-License-Identifier: GPL-2.0
//! Runs the tool against directories that stand in for `/sys` and `/proc`.

mod apply;
mod cache;
mod cgroups;
mod drop_ins;
mod lifecycle;
mod limit;
mod observe;
mod policy;
mod removable;
mod scope;
mod set;
mod spelling;
mod tree;
mod undo;
mod upgrade;
