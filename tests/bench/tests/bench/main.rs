// SPDX-License-Identifier: GPL-2.0
//! The whole program, with shell scripts in place of guests.

mod catalogue;
mod lab;
mod manual;
mod search;
