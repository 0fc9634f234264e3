// SPDX-License-Identifier: GPL-2.0

//! rustc wants a crate of this name. It is empty: the kernel has `memcpy()` and its kin, and a use of floating point
//! or of 128-bit division fails when the module is linked.

#![allow(internal_features)]
#![feature(compiler_builtins)]
#![compiler_builtins]
