// SPDX-License-Identifier: GPL-2.0

//! From a rate to pauses.

use fastrand::Rng;
use wbpace_policy::{
    next_pass, standing, Account, Bound, Call, Caller, Counters, DirtyInode, Errand, Fraction,
    Knobs, Nanos, Output, Pages, Pattern, PolicyKind, Portion, Quota, Rate, Scope, Setting,
    Sysctls, Treatment, Weight, MAX_PAUSE, PPM,
};

use crate::flusher::Lists;
use crate::random::{any, between, cases, memory, scramble_treatment, speed};
use crate::rig::Rig;
use crate::{assert_near, GIB, MIB};

const SPEED: u64 = 10 * MIB;

/// A rig in the middle of the range in which `policy` paces.
pub fn throttled(policy: PolicyKind) -> Rig {
    let mut rig = Rig::new(policy, 2 * GIB, SPEED).binding_all();
    let limit = rig.at(0).device_limit.bytes();
    let mut backlogs = (0..1000).map(|step| limit * step / 1000);
    backlogs
        .find(|&bytes| rig.rate_at(bytes).0 <= SPEED * 9 / 10)
        .unwrap();
    rig
}

/// Sleeps through one write at a constant backlog, and returns for how long.
fn sleep_through(rig: &mut Rig, pages: Pages) -> Nanos {
    let (mut call, start) = (Call::new(pages, Pages(1), true), rig.now);
    for _ in 0..10_000 {
        let decision = rig.decide(&mut call);
        assert!(decision.pause <= MAX_PAUSE);
        rig.pass(decision.pause);
        rig.survey();
        if !decision.again {
            return rig.now.minus(start);
        }
    }
    panic!("the write never returns");
}

#[test]
fn a_small_remainder_waits_for_the_next_call() {
    let mut rig = throttled(PolicyKind::Adaptive);
    let rate = rig.write(Pages::ZERO).task_ratelimit;
    let decision = rig.write(rate.pages_in(MAX_PAUSE.scaled(11, 10)));
    assert_eq!((decision.pause, decision.again), (MAX_PAUSE, false));
}

#[test]
fn an_allowance_from_free_run_is_not_charged_later() {
    for policy in PolicyKind::ALL {
        let mut rig = throttled(policy);
        let backlog = rig.counters.dirty.bytes();
        rig.hold(0);
        let granted = rig.write(Pages(1)).interval;
        assert!(granted > Pages(16));
        rig.hold(backlog);
        // The last write brought three pages. Only the first such call is spared the rest.
        let pages = granted.plus(Pages(2));
        for charged in [Pages(3), pages] {
            let decision = rig.decide(&mut Call::new(pages, granted, true));
            let cost = decision.task_ratelimit.time_for(charged.bytes());
            assert_eq!(decision.period, cost);
        }
    }
}

#[test]
fn allowances_are_recalled_while_a_crowd_could_overrun_the_limit_with_them() {
    for (writers, is_crowd) in [(4, false), (300, true)] {
        let mut rig = Rig::new(PolicyKind::Adaptive, 2 * GIB, SPEED).binding_all();
        let limit = rig.at(0).device_limit.bytes();
        let granted = rig.write(Pages(1)).interval;
        for _ in 1..writers {
            rig.account = Account::new(rig.now);
            assert!(!rig.write(Pages(1)).recalls);
        }
        rig.hold(limit * 5 / 8);
        assert!(!rig.write(Pages(1)).recalls);
        let decision = rig.decide(&mut Call::new(granted, granted, true));
        assert!(!decision.verdict.is_exceeded());
        assert_eq!(decision.recalls, is_crowd);
        // The others have not been back yet.
        assert_eq!(rig.write(Pages(1)).recalls, is_crowd);
        rig.pass(Nanos::SECOND);
        assert!(!rig.write(Pages(1)).recalls);
    }
}

#[test]
fn one_write_is_paused_once_unless_that_takes_long() {
    let mut rig = throttled(PolicyKind::Adaptive);
    let mut interval_after = |bytes| {
        rig.caller.output.calls += 1;
        rig.caller.output.bytes += bytes;
        rig.write(Pages(1)).interval.bytes()
    };
    assert_eq!(interval_after(MIB / 4), MIB / 4);
    assert!(interval_after(GIB) <= SPEED / 10);
    assert!(interval_after(1) <= SPEED / 400);
}

#[test]
fn streams_that_overlap_on_a_removable_device_write_long_pieces() {
    for (writers, millis) in [(1, 0..5), (2, 90..101)] {
        let mut rig = Rig::new(PolicyKind::Adaptive, 64 * GIB, SPEED);
        rig.knobs.removable = true;
        rig.hold(2 * SPEED);
        for _ in 0..writers {
            rig.account = Account::new(rig.now);
            rig.write(Pages::from_bytes(SPEED));
        }
        let decision = rig.write(Pages(1));
        assert!(decision.verdict.treatment.is_timed());
        let piece = decision.task_ratelimit.time_for(decision.interval.bytes());
        assert!(millis.contains(&(piece.0 / 1_000_000)), "{piece:?}");
    }
}

#[test]
fn pauses_add_up_to_pages_over_the_rate() {
    for policy in PolicyKind::ALL {
        for size in [1, 16, 256] {
            let mut rig = throttled(policy);
            let rate = rig.write(Pages::ZERO).task_ratelimit;
            let mut slept = Nanos::ZERO;
            for _ in 0..4096 / size {
                slept = slept.plus(sleep_through(&mut rig, Pages(size)));
            }
            assert_near(slept.0, rate.time_for(16 * MIB).0, 2);
        }
    }
}

#[test]
fn a_huge_write_is_paid_in_pauses_of_at_most_200_ms() {
    assert_eq!(MAX_PAUSE, Nanos::from_millis(200));
    for policy in PolicyKind::ALL {
        let mut rig = throttled(policy);
        let rate = rig.write(Pages::ZERO).task_ratelimit;
        let slept = sleep_through(&mut rig, Pages::from_bytes(64 * MIB));
        assert_near(slept.0, rate.time_for(64 * MIB).0, 5);
    }
}

#[test]
fn think_time_shortens_the_pause() {
    for policy in PolicyKind::ALL {
        let (mut eager, mut thinker) = (throttled(policy), throttled(policy));
        thinker.pass(Nanos::from_millis(10));
        let [long, short] = [&mut eager, &mut thinker].map(|rig| rig.write(Pages(64)).pause);
        assert_near(long.minus(short).0, Nanos::from_millis(10).0, 1);
    }
}

#[test]
fn a_task_below_its_rate_is_not_paused() {
    for policy in PolicyKind::ALL {
        let mut rig = throttled(policy);
        for _ in 0..100 {
            rig.pass(Nanos::from_millis(50));
            assert_eq!(sleep_through(&mut rig, Pages(16)), Nanos::ZERO);
        }
    }
}

#[test]
fn an_idle_hour_buys_no_long_burst() {
    for policy in PolicyKind::ALL {
        let mut rig = throttled(policy);
        rig.pass(Nanos::from_millis(3_600_000));
        let tenth = Pages::from_bytes(SPEED / 10);
        let slept: u64 = (0..100)
            .map(|_| sleep_through(&mut rig, tenth).millis())
            .sum();
        assert!(slept >= 8000, "ten seconds of writes took {slept} ms");
    }
}

#[test]
fn a_new_task_has_no_credit() {
    for policy in PolicyKind::ALL {
        let mut rig = throttled(policy);
        rig.pass(Nanos::SECOND);
        rig.account = Account::new(rig.now);
        let decision = rig.write(Pages(32));
        assert!(decision.pause > Nanos::ZERO);
        assert_eq!(decision.pause, decision.period);
    }
}

#[test]
fn a_caller_that_may_not_sleep_is_turned_away_until_it_has_waited() {
    for policy in PolicyKind::ALL {
        let mut rig = throttled(policy);
        let ask = |rig: &mut Rig, pages| rig.decide(&mut Call::new(pages, Pages(1), false)).pause;
        let pause = ask(&mut rig, Pages(32));
        assert!(pause > Nanos::ZERO);
        assert_eq!(ask(&mut rig, Pages::ZERO), pause);
        rig.pass(pause);
        assert_eq!(ask(&mut rig, Pages::ZERO), Nanos::ZERO);
    }
}

#[test]
fn a_task_waits_at_the_limit_and_leaves_when_the_backlog_is_gone() {
    for policy in PolicyKind::ALL {
        let mut rig = Rig::new(policy, 2 * GIB, SPEED);
        rig.hold(GIB);
        let mut call = Call::new(Pages(32), Pages(32), true);
        for _ in 0..100 {
            let decision = rig.decide(&mut call);
            assert!(decision.again && decision.verdict.flush.wake);
            rig.pass(decision.pause);
        }
        rig.hold(0);
        let decision = rig.decide(&mut call);
        assert_eq!((decision.pause, decision.again), (Nanos::ZERO, false));
    }
}

#[test]
fn a_quota_stops_its_cgroup_and_starts_writeback() {
    for policy in PolicyKind::ALL {
        let mut rig = Rig::new(policy, 2 * GIB, GIB);
        let limit = Pages::from_bytes(8 * MIB);
        rig.hold(8 * MIB);
        rig.caller.quota = Some(Quota {
            backlog: limit,
            limit,
        });
        let decision = rig.write(Pages(1));
        assert_eq!(decision.task_ratelimit, Rate::ZERO);
        assert_eq!(decision.verdict.position.bound, Bound::Rule);
        assert!(decision.verdict.flush.wake && rig.flushes_at(8 * MIB));
    }
}

#[test]
fn a_task_waits_for_the_later_of_its_pause_and_its_rate_limit() {
    let decision = throttled(PolicyKind::Adaptive).write(Pages(64));
    let limited = |wait| {
        decision.limited_by(wbpace_policy::RateLimits {
            wait: Some((wait, Rate(1024))),
            interval: Pages(1),
        })
    };
    let [short, long, longest] = [Nanos(1), MAX_PAUSE, Nanos::SECOND].map(limited);
    assert_eq!((short.pause, short.interval), (decision.pause, Pages(1)));
    assert_eq!(short.task_ratelimit, decision.task_ratelimit);
    assert_eq!((long.pause, long.again), (MAX_PAUSE, false));
    assert_eq!(long.verdict.position.bound, Bound::Rule);
    assert_eq!((longest.pause, longest.again), (MAX_PAUSE, true));
    assert_eq!(longest.task_ratelimit, Rate(1024));
}

/// Sets every input, each to a value of at most `top`.
fn scramble(rig: &mut Rig, rng: &mut Rng, top: u64) {
    let size = |rng: &mut Rng| between(rng, 0, top);
    let pages = |rng: &mut Rng| Pages(size(rng));
    let setting = |rng: &mut Rng| Setting {
        bytes: if rng.bool() { 0 } else { size(rng) },
        percent: rng.u64(..=100),
    };
    let portion = |rng: &mut Rng| match rng.u8(..3) {
        0 => Portion::Ratio(PPM),
        1 => Portion::Ratio(rng.u32(..=PPM)),
        _ => Portion::Bytes(size(rng)),
    };
    rig.sysctls = Sysctls {
        dirty: setting(rng),
        background: setting(rng),
    };
    (rig.memcg, rig.others) = (rng.bool().then(|| pages(rng)), pages(rng));
    rig.completions = Fraction::new(size(rng), size(rng));
    rig.counters = Counters {
        dirty: pages(rng),
        writeback: pages(rng),
        dirtied: rig.counters.dirtied.plus(pages(rng)),
        written: rig.counters.written.plus(pages(rng)),
        flushing: rng.bool(),
    };
    rig.knobs = Knobs {
        min: portion(rng),
        max: portion(rng),
        strict: rng.bool(),
        reserved: Fraction::new(rng.u64(..=100), 100),
        backlog: Nanos::from_millis(between(rng, 0, 3_600_000)),
        ..rig.knobs
    };
    rig.caller = Caller {
        output: Output {
            calls: any(rng),
            bytes: any(rng),
        },
        weight: Weight::new(between(rng, 1, 10_000)),
        group_weight: Weight::new(between(rng, 1, 10_000)),
        cap: rng.bool().then(|| wbpace_policy::Rate(any(rng))),
        born: rng.bool().then(|| Nanos(any(rng))),
        container: rng.bool().then(|| wbpace_policy::Memory {
            available: pages(rng),
            dirty: pages(rng),
            writeback: pages(rng),
        }),
        quota: rng.bool().then(|| Quota {
            backlog: pages(rng),
            limit: pages(rng),
        }),
        realtime: rng.bool(),
        stacked: rng.bool(),
        ..rig.caller
    };
    scramble_treatment(rig, rng);
}

/// Asks and tells what a flusher does.
fn flush(rig: &mut Rig, rng: &mut Rng) {
    let (law, seen) = (rig.policy.law(), rig.seen());
    let verdict = standing(law, &seen, &rig.device, &rig.wb);
    assert!(verdict.exempt <= seen.wb.backlog(), "{verdict:?} {rig:?}");
    let errand = rig.errand();
    assert!(seen.wb.dirty > Pages::ZERO || matches!(errand, Errand::Rest | Errand::NfsCommit));
    if matches!(errand, Errand::Streams { .. }) {
        assert!(rig.knobs.backlog > Nanos::ZERO);
        let stream = DirtyInode {
            is_dirty: true,
            cached: Pages(any(rng)),
            ..DirtyInode::default()
        };
        let mut goes_on = || next_pass(errand, &seen, &mut Lists::new(rig, [stream])).goes_on;
        assert!(!goes_on() || !goes_on(), "a busy loop");
    }
}

/// Overflow checks are on in tests, so this also shows that nothing wraps.
fn decisions_are_sound(rng: &mut Rng, mut rig: Rig, top: u64) {
    for _ in 0..20 {
        rig.policy = PolicyKind::ALL[rng.usize(..PolicyKind::ALL.len())];
        rig.pass(Nanos(between(rng, 0, top.max(Nanos::SECOND.0))));
        scramble(&mut rig, rng, top);
        rig.survey();
        rig.tick();
        flush(&mut rig, rng);
        let [pages, granted] = [(); 2].map(|()| Pages(between(rng, 0, top)));
        let decision = rig.decide(&mut Call::new(pages, granted, rng.bool()));
        let (verdict, position) = (decision.verdict, decision.verdict.position);
        let require = |holds: bool, what: &str| assert!(holds, "{what}: {decision:?} {rig:?}");
        require(decision.pause <= MAX_PAUSE, "a long pause");
        require(
            decision.pause > Nanos::ZERO || !decision.again,
            "a busy loop",
        );
        require(
            decision.pause == Nanos::ZERO || !position.is_free(),
            "a pause in free run",
        );
        require(
            rig.knobs.backlog > Nanos::ZERO || !verdict.treatment.is_timed(),
            "a time bound that is off",
        );
        require(
            rig.caller.pattern == Pattern::Stream
                || !matches!(verdict.treatment, Treatment::Removable | Treatment::Stream),
            "cached pages taken for a stream",
        );
        require(
            position.bound != Bound::Backlog || verdict.treatment.is_timed(),
            "a time bound that the treatment does not explain",
        );
        require(decision.interval >= Pages(1), "no allowance");
        require(
            decision.interval <= verdict.headroom().max(Pages(1)),
            "an allowance past the limit",
        );
        let may_be_random = rig.caller.pattern == Pattern::Cached || rig.caller.cap.is_some();
        require(
            verdict.room.is_none()
                || verdict.flush.streams_up_to.is_some()
                || (may_be_random && rig.knobs.scope != Scope::All),
            "a soft limit other than a stream's or that of random writes",
        );
        require(
            decision.task_ratelimit == verdict.dirty_ratelimit.times(position.pos_ratio),
            "a rate that pos_ratio does not explain",
        );
    }
}

#[test]
fn decisions_are_sound_on_any_supported_machine() {
    cases(10_000, |rng| {
        let rig = Rig::new(PolicyKind::Adaptive, memory(rng), speed(rng));
        decisions_are_sound(rng, rig, rig.available.0);
    });
}

#[test]
fn decisions_are_sound_on_nonsense() {
    cases(5000, |rng| {
        let rig = Rig::cold(PolicyKind::Adaptive, any(rng));
        decisions_are_sound(rng, rig, u64::MAX);
    });
}

#[test]
fn an_evicted_account_starts_without_credit() {
    use wbpace_policy::Account;
    let pause_with = |account: fn(Nanos) -> Account| {
        let mut rig = Rig::new(PolicyKind::Adaptive, GIB, 10 * MIB).binding_all();
        rig.hold(15 * MIB);
        rig.account = account(rig.now);
        rig.write(Pages(64)).pause
    };
    let evicted = pause_with(|now| Account::in_place_of(Nanos::ZERO, now.minus(MAX_PAUSE), now));
    assert_eq!(pause_with(|_| Account::new(Nanos::ZERO)), Nanos::ZERO);
    assert!(evicted > Nanos::ZERO);
    assert_eq!(evicted, pause_with(Account::new));
}

#[test]
fn writeback_is_favoured_wherever_the_stock_kernel_would_pause() {
    let mut rig = Rig::new(PolicyKind::Adaptive, 2 * GIB, SPEED);
    rig.caller.pattern = Pattern::Cached;
    rig.write(Pages::from_bytes(8 * MIB));
    let stock = rig.seen().global.band().freerun.bytes();
    let mut favours_at = |bytes| {
        rig.hold(bytes);
        let decision = rig.write(Pages(1));
        assert_eq!(decision.pause, Nanos::ZERO);
        decision.favours_writeback()
    };
    assert!(!favours_at(stock - MIB));
    assert!(favours_at(stock + MIB));
}
