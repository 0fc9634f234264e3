// SPDX-License-Identifier: GPL-2.0

//! The keys of the tables, and their places.

/// 2⁶⁴ over the golden ratio.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// One key for several numbers, with their bits spread over its upper half. Two keys are the same by
/// accident once in 2⁶⁴ times.
pub(super) fn key_of<const N: usize>(parts: [u64; N]) -> u64 {
    parts.into_iter().fold(GOLDEN, |key, part| {
        let mixed = key ^ part;
        (mixed ^ (mixed >> 32)).wrapping_mul(GOLDEN)
    })
}

/// The element of `slots` for a result of [`key_of`]. The key's top 16 bits have no part in that.
pub(super) fn slot_of<T, const N: usize>(slots: &[T; N], key: u64) -> Option<&T> {
    slots.get(usize::from((key >> 32) as u16).checked_rem(N)?)
}
