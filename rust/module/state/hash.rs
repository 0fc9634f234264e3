// SPDX-License-Identifier: GPL-2.0

//! Hashes keys, and maps them to table slots.

/// 2⁶⁴ over the golden ratio.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// Hashes several numbers into one key, whose upper half is well mixed. Two keys collide once in 2⁶⁴ times.
pub(super) fn key_of<const N: usize>(parts: [u64; N]) -> u64 {
    parts.into_iter().fold(GOLDEN, |key, part| {
        let mixed = key ^ part;
        (mixed ^ (mixed >> 32)).wrapping_mul(GOLDEN)
    })
}

/// Returns the slot for a result of [`key_of`]. The key's top 16 bits are not used, so they can serve as a tag.
pub(super) fn slot_of<T, const N: usize>(slots: &[T; N], key: u64) -> Option<&T> {
    slots.get(usize::from((key >> 32) as u16).checked_rem(N)?)
}
