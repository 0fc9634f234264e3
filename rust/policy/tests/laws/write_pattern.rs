// SPDX-License-Identifier: GPL-2.0

//! Telling a stream from other ways of writing a file.

use wbpace_policy::Pattern::{Cached, Stream};
use wbpace_policy::{is_sampled, Pages, Run, Surroundings, WriteHistory};

use crate::random::{any, cases};

const FRESH: Surroundings = Surroundings {
    has_trail: true,
    has_lead: false,
    run: Run::NONE,
    is_workspace: false,
};
const REWRITTEN: Surroundings = Surroundings {
    has_lead: true,
    ..FRESH
};

/// The pages that one look stands for.
const SAMPLE: Pages = Pages(16);

fn after(history: WriteHistory, looks: u64, size: Pages, around: Surroundings) -> WriteHistory {
    (0..looks).fold(history, |history, _| history.after(size, around))
}

#[test]
fn one_page_in_sixteen_is_looked_at_and_the_first_is_one() {
    let pages = (0..64).filter(|&before| is_sampled(Pages(before), Pages(1)));
    assert_eq!(pages.collect::<Vec<_>>(), [0, 16, 32, 48]);
}

#[test]
fn a_folio_is_looked_at_if_one_of_its_pages_would_be() {
    for before in 0..64 {
        for size in 1..40 {
            let expected = (before..before + size).any(|page| is_sampled(Pages(page), Pages(1)));
            assert_eq!(is_sampled(Pages(before), Pages(size)), expected);
        }
    }
    assert!(is_sampled(Pages::MAX, Pages::MAX));
}

#[test]
fn a_stream_needs_no_record() {
    assert_eq!(WriteHistory::default().pattern(), Stream);
    assert_eq!(WriteHistory::default().to_bits(), 0);
    assert_eq!(
        after(WriteHistory::default(), 1000, SAMPLE, FRESH),
        WriteHistory::default()
    );
}

#[test]
fn a_fifth_look_that_is_not_fresh_ends_a_stream() {
    let scattered = Surroundings {
        has_trail: false,
        ..FRESH
    };
    let mapped = Surroundings {
        is_workspace: true,
        ..FRESH
    };
    for around in [REWRITTEN, scattered, mapped] {
        let patterns =
            [4, 5].map(|looks| after(WriteHistory::default(), looks, Pages(1), around).pattern());
        assert_eq!(patterns, [Stream, Cached], "{around:?}");
    }
}

#[test]
fn a_large_folio_counts_for_its_size() {
    let by_looks = after(WriteHistory::default(), 8, SAMPLE, REWRITTEN);
    assert_eq!(
        WriteHistory::default().after(SAMPLE.scaled(8, 1), REWRITTEN),
        by_looks
    );
}

#[test]
fn a_stream_may_go_back_to_its_header() {
    let mut history = WriteHistory::default();
    for _ in 0..100 {
        history = after(history, 2, Pages(1), REWRITTEN);
        assert_eq!(history.pattern(), Stream);
        history = after(history, 16, SAMPLE, FRESH);
    }
}

#[test]
fn two_reaches_of_fresh_pages_make_a_stream_again_and_one_does_not() {
    let patched = after(WriteHistory::default(), 10_000, Pages(1), REWRITTEN);
    for size in [SAMPLE, Pages(512)] {
        let looks = Surroundings::REACH.0 / size.0;
        assert_eq!(after(patched, looks, size, FRESH).pattern(), Cached);
        assert_eq!(
            after(patched, 2 * looks, size, FRESH),
            WriteHistory::default()
        );
    }
}

#[test]
fn scattered_pages_that_look_fresh_by_chance_make_no_stream() {
    cases(200, |rng| {
        let mut history = WriteHistory::default();
        for look in 0..2000 {
            history = history.after(Pages(1), if rng.u8(..4) == 0 { FRESH } else { REWRITTEN });
            assert!(look < 32 || history.pattern() == Cached);
        }
    });
}

/// The pattern of a cached file once a task has dirtied the pages at `places`, one sample each.
fn overwritten(places: impl Iterator<Item = u64>) -> wbpace_policy::Pattern {
    let (mut history, mut run) = (WriteHistory::default(), Run::NONE);
    for place in places {
        run = run.after(place, Pages(1));
        assert_eq!(
            (Run::from_bits(run.to_bits()), run.to_bits() >> Run::BITS),
            (run, 0)
        );
        history = history.after(Pages(1), Surroundings { run, ..REWRITTEN });
    }
    history.pattern()
}

#[test]
fn an_image_over_an_older_one_is_a_stream_after_three_reaches() {
    for start in [0, 12_345, (1 << 18) - 1000, u64::MAX / 2] {
        assert_eq!(overwritten((start..start + 1024).step_by(16)), Cached);
        assert_eq!(overwritten((start..start + 3200).step_by(16)), Stream);
    }
}

#[test]
fn pieces_in_no_order_and_sorted_single_pages_make_no_stream() {
    let pieces = (0..200).flat_map(|piece| {
        (0..512)
            .step_by(16)
            .map(move |page| piece * 37 % 200 * 512 + page)
    });
    assert_eq!(overwritten(pieces), Cached);
    assert_eq!(overwritten((0..1_000_000).step_by(200)), Cached);
}

#[test]
fn any_habit_fits_in_a_byte() {
    cases(2000, |rng| {
        let mut history = WriteHistory::from_bits(rng.u8(..));
        for _ in 0..20 {
            history = history.after(Pages(any(rng)), if rng.bool() { FRESH } else { REWRITTEN });
            assert_eq!(WriteHistory::from_bits(history.to_bits()), history);
        }
    });
}
