// SPDX-License-Identifier: GPL-2.0

//! Where a task under a rate limit sleeps.

use wbpace_policy::{
    Contention, Decision, DeferredCharge, Nanos, Pages, Rate, RateLimits, Signal, Stage, MAX_PAUSE,
};

const SMALL: Pages = Pages::from_bytes(1 << 20);
const LARGE: Pages = Pages::from_bytes(8 << 20);

/// Bills `pages` to a task that owes a minute, on a device that leaves it alone.
fn bill(
    charge: &mut DeferredCharge,
    pages: Pages,
    stage: Stage,
    signal: Signal,
    contention: Contention,
) -> Decision {
    let free = Decision {
        interval: Pages::MAX,
        ..Decision::default()
    };
    let limited = free.limited_by(RateLimits {
        wait: Some((Nanos::from_millis(60_000), Rate(1024))),
        interval: Pages::MAX,
    });
    charge.bill(pages, true, stage);
    let decision = charge.excuse([free, limited], stage, signal, || contention);
    assert_eq!(DeferredCharge::from_bits(charge.to_bits()), *charge);
    assert!(charge.to_bits() < 1 << 48);
    decision
}

fn sleeps(
    charge: &mut DeferredCharge,
    pages: Pages,
    stage: Stage,
    signal: Signal,
    contention: Contention,
) -> bool {
    bill(charge, pages, stage, signal, contention).pause == MAX_PAUSE
}

fn sleeps_on_return(charge: &mut DeferredCharge, signal: Signal) -> bool {
    sleeps(
        charge,
        Pages::ZERO,
        Stage::Returning,
        signal,
        Contention::None,
    )
}

#[test]
fn a_write_waits_in_its_middle_only_if_it_is_large_and_nobody_minds() {
    for (pages, signal, contention, in_write) in [
        (SMALL, Signal::None, Contention::None, false),
        (LARGE, Signal::None, Contention::None, true),
        (LARGE, Signal::None, Contention::Task, false),
        (LARGE, Signal::None, Contention::Freezer, false),
        (LARGE, Signal::Halt, Contention::None, false),
    ] {
        let mut charge = DeferredCharge::default();
        assert_eq!(
            sleeps(&mut charge, pages, Stage::Writing, signal, contention),
            in_write
        );
        assert!(charge.is_due());
        assert!(sleeps_on_return(&mut charge, Signal::None));
    }
}

#[test]
fn a_task_that_cannot_pay_later_gives_way_only_to_a_freezer() {
    let charge = &mut DeferredCharge::default();
    assert!(sleeps(
        charge,
        SMALL,
        Stage::OnlyChance,
        Signal::Ending,
        Contention::Task
    ));
    assert!(!sleeps(
        charge,
        LARGE,
        Stage::OnlyChance,
        Signal::None,
        Contention::Freezer
    ));
    assert!(!charge.is_due());
}

#[test]
fn a_frozen_task_goes_on_paying_when_it_is_thawed() {
    let charge = &mut DeferredCharge::default();
    assert!(!sleeps_on_return(charge, Signal::Halt));
    assert!(charge.is_due());
    assert!(sleeps_on_return(charge, Signal::None));
}

#[test]
fn signals_put_off_only_so_many_waits() {
    for (signal, most) in [(Signal::Routine, 1), (Signal::Ending, 3)] {
        let charge = &mut DeferredCharge::default();
        let let_off = (0..10).take_while(|_| !sleeps_on_return(charge, signal));
        assert_eq!(let_off.count(), most);
    }
}

#[test]
fn a_handler_that_was_set_up_after_the_write_is_not_kept_waiting() {
    let charge = &mut DeferredCharge::default();
    assert!(!sleeps(
        charge,
        LARGE,
        Stage::Writing,
        Signal::Routine,
        Contention::None
    ));
    assert!(!sleeps_on_return(charge, Signal::None));
}

#[test]
fn a_new_task_cannot_leave_much_unbilled() {
    let charge = &mut DeferredCharge::default();
    let first = bill(
        charge,
        Pages(64),
        Stage::Writing,
        Signal::None,
        Contention::None,
    );
    assert_eq!(first.interval, Pages(2));
    charge.note_dirtied(Pages(1), false, Contention::None);
    assert_eq!(charge.own(Pages(500)), Pages(1));
}
