// SPDX-License-Identifier: GPL-2.0

//! The minimum and maximum of a bdi, as bytes and as ratios.

use wbpace_policy::{Pages, Portion, PPM};

use crate::random::{any, cases, memory};
use crate::{GIB, MIB};

#[test]
fn bytes_stay_what_was_written() {
    cases(1000, |rng| {
        let (bytes, thresh) = (any(rng), Pages(any(rng)));
        assert_eq!(Portion::Bytes(bytes).bytes(thresh), bytes);
        assert_eq!(Portion::Bytes(bytes).pages(thresh).0, bytes / 4096);
    });
}

#[test]
fn a_ratio_moves_with_the_dirty_limit() {
    let quarter = Portion::Ratio(250_000);
    assert_eq!(quarter.bytes(Pages::from_bytes(GIB)), 256 * MIB);
    assert_eq!(quarter.pages(Pages(1000)), Pages(250));
    assert_eq!(quarter.pages(Pages::ZERO), Pages::ZERO);
    assert_eq!(quarter.ppm(Pages(7)), 250_000);
}

#[test]
fn bytes_become_the_nearest_ratio() {
    cases(20_000, |rng| {
        let thresh = Pages::from_bytes(memory(rng));
        let bytes = rng.u64(..=thresh.bytes());
        let whole = u128::from(thresh.bytes());
        let nearest = (u128::from(bytes) * 1_000_000 + whole / 2) / whole;
        assert_eq!(u128::from(Portion::Bytes(bytes).ppm(thresh)), nearest);
    });
}

#[test]
fn bytes_above_the_dirty_limit_become_all_of_it() {
    assert_eq!(PPM, 1_000_000);
    assert_eq!(Portion::Bytes(GIB).ppm(Pages(1000)), PPM);
    assert_eq!(Portion::Bytes(u64::MAX).ppm(Pages(1)), PPM);
    assert_eq!(Portion::Bytes(1).ppm(Pages::ZERO), PPM);
    assert_eq!(Portion::Bytes(0).ppm(Pages::ZERO), 0);
}
