// SPDX-License-Identifier: GPL-2.0

//! Pacing on the terms of an earlier decision.

use wbpace_policy::{Account, Brief, Call, Memory, Nanos, Pages, PolicyKind, Weight};

use crate::pacer::throttled;
use crate::rig::Rig;
use crate::{assert_near, GIB};

const WRITE: Pages = Pages(5);

/// A paced task on a busy device, after a decision that has paused it.
fn paced(prepare: impl FnOnce(&mut Rig)) -> Rig {
    let mut rig = throttled(PolicyKind::Adaptive);
    rig.counters.flushing = true;
    rig.now = Nanos(rig.now.0.next_multiple_of(Nanos::SECOND.0));
    rig.account = Account::new(rig.now);
    prepare(&mut rig);
    for _ in 0..2 {
        let pause = rig.write(WRITE).pause;
        rig.pass(pause);
    }
    rig
}

fn bill(rig: &mut Rig, mut call: Call) -> Option<Brief> {
    (rig.terms).bill(rig.now, &mut call, &mut rig.account)
}

fn write(rig: &mut Rig) -> Option<Brief> {
    bill(rig, Call::new(WRITE, WRITE, true))
}

#[test]
fn they_ask_what_a_decision_would() {
    let (mut brief, mut decided) = (paced(|_| ()), paced(|_| ()));
    let (brief, decision) = (write(&mut brief).unwrap(), decided.write(WRITE));
    assert_near(brief.pause.0, decision.pause.0, 2);
    assert_eq!((brief.again, brief.interval), (false, decision.interval));
}

#[test]
fn they_serve_most_calls_and_the_next_decision_books_those() {
    let mut rig = paced(|_| ());
    let (start, mut calls, mut slept) = (rig.now, 0, Nanos::ZERO);
    while let Some(brief) = write(&mut rig) {
        rig.pass(brief.pause);
        (calls, slept) = (calls + 1, slept.plus(brief.pause));
    }
    assert!(calls >= 5, "{calls}");
    assert!(rig.now.minus(start) <= Nanos::from_millis(20));
    assert_eq!(rig.terms.pauses(), (calls, slept));
    let before = rig.device.backlog();
    rig.write(Pages::ZERO);
    assert_eq!(rig.device.backlog().minus(before).0, calls * WRITE.0);
    assert_eq!(rig.terms.pauses(), (0, Nanos::ZERO));
}

#[test]
fn they_are_not_for_a_newcomer_a_large_write_or_a_caller_that_may_not_sleep() {
    let mut newcomer = paced(|_| ());
    newcomer.account = Account::new(newcomer.now);
    assert!(write(&mut newcomer).is_none());

    let mut rig = paced(|_| ());
    let headroom = rig.terms.reason().position.headroom();
    assert!(bill(&mut rig, Call::new(headroom.scaled(1, 8), WRITE, true)).is_none());
    assert!(bill(&mut rig, Call::new(WRITE, WRITE, false)).is_none());
    assert!(write(&mut rig).is_some());
}

#[test]
fn none_stand_where_each_call_has_to_look_around() {
    let cases: [fn(&mut Rig); 6] = [
        |rig| rig.counters.flushing = false,
        |rig| rig.caller.weight = Weight::new(6),
        |rig| rig.caller.group_weight = Weight::new(400),
        |rig| rig.policy = PolicyKind::Threshold,
        |rig| rig.hold(0),
        |rig| {
            rig.caller.container = Some(Memory {
                available: Pages::from_bytes(GIB),
                ..Memory::default()
            })
        },
    ];
    for (number, case) in cases.into_iter().enumerate() {
        assert!(write(&mut paced(case)).is_none(), "case {number}");
    }
}
