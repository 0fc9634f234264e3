// SPDX-License-Identifier: GPL-2.0

//! Whom `adaptive` bounds by time, and for what reason.

use std::num::NonZeroU16;

use wbpace_policy::PolicyKind::{Adaptive, Classic, Threshold};
use wbpace_policy::Treatment::{self, *};
use wbpace_policy::{
    Counters, Decision, Errand, Fraction, Nanos, Pages, Pattern, Rate, Scope, Survey, View, TICK,
};

use crate::rig::Rig;
use crate::MIB;

/// Memory that gives thresholds of 200 and 400 MiB, and free run up to 300.
pub const MEMORY: u64 = 2000 * MIB;
pub const SPEED: u64 = 20 * MIB;

/// Backlogs that are both above the time bound.
pub const BURST: u64 = 100 * MIB;
pub const FULL: u64 = 330 * MIB;

pub fn disk() -> Rig {
    Rig::new(Adaptive, MEMORY, SPEED)
}

/// The treatment of a task that has just written all of a backlog of `bytes`.
pub fn pour(rig: &mut Rig, bytes: u64) -> Treatment {
    rig.hold(bytes);
    rig.write(Pages::from_bytes(bytes));
    rig.write(Pages(1)).verdict.treatment
}

fn write_file(rig: &mut Rig, pattern: Pattern, file: u16, bytes: u64) -> Decision {
    (rig.caller.pattern, rig.caller.file) = (pattern, NonZeroU16::new(file));
    rig.write(Pages::from_bytes(bytes))
}

/// A hasty writer has filled memory with cached pages of file 1.
fn with_random_backlog() -> Rig {
    let mut rig = disk();
    rig.hold(FULL);
    write_file(&mut rig, Pattern::Cached, 1, FULL);
    rig
}

/// Threads that start in the middle of a file are streams only after some MiB, and not all at once.
#[test]
fn a_file_that_becomes_a_stream_does_not_compete_with_itself() {
    for (stream, competes) in [(1, false), (2, true)] {
        let mut rig = with_random_backlog();
        write_file(&mut rig, Pattern::Cached, 2, 4 * MIB);
        let verdict = write_file(&mut rig, Pattern::Stream, stream, MIB).verdict;
        assert_eq!(verdict.divides, competes, "file {stream}");
        let rate = write_file(&mut rig, Pattern::Cached, 1, MIB).task_ratelimit;
        assert_eq!(rate < Rate(SPEED / 2), competes, "{rate:?}");
    }
}

/// Lets a stream write beside the pile every `step` ms, so many `times`.
fn stream_beside(rig: &mut Rig, step: u64, times: u64) {
    for _ in 0..times {
        rig.pass(Nanos::from_millis(step));
        assert!(write_file(rig, Pattern::Stream, 2, SPEED).verdict.divides);
    }
}

#[test]
fn room_is_kept_for_a_stream_no_longer_than_it_has_lasted() {
    for (step, times, still_kept, given_back) in [
        (100, 1, 200, 500),
        (100, 16, 1200, 1600),
        (100, 80, 2700, 3100),
        (800, 3, 1200, 1800),
    ] {
        let mut rig = with_random_backlog();
        stream_beside(&mut rig, step, times);
        let takes_turns_after = |ms| {
            let mut rig = rig;
            rig.pass(Nanos::from_millis(ms));
            let decision = write_file(&mut rig, Pattern::Cached, 1, MIB);
            decision.verdict.flush.takes_turns
        };
        assert!(takes_turns_after(still_kept), "{times} × {step} ms");
        assert!(!takes_turns_after(given_back), "{times} × {step} ms");
    }
}

#[test]
fn a_stream_that_comes_back_does_not_raise_the_first_speed_of_random_writes() {
    let [once, twice] = [1, 2].map(|times| {
        let mut rig = with_random_backlog();
        stream_beside(&mut rig, 500, times);
        let decision = write_file(&mut rig, Pattern::Cached, 1, MIB);
        decision.verdict.dirty_ratelimit
    });
    assert_eq!(once, twice);
}

#[test]
fn a_streams_speed_is_remembered_although_cached_pages_follow_it() {
    let mut rig = with_random_backlog();
    rig.tick();
    rig.pass(Nanos::from_millis(5000));
    rig.hold(0);
    let speed = rig.at(0).dirty_ratelimit.0;
    assert!(speed.abs_diff(SPEED) < SPEED / 20, "{speed}");
}

#[test]
fn the_treatment_follows_the_device_and_the_writer() {
    use Pattern::{Cached, Stream as InOrder};
    for (removable, scope, pattern, backlog, expected) in [
        (false, Scope::Auto, InOrder, BURST, Burst),
        (false, Scope::Auto, InOrder, FULL, Burst),
        (false, Scope::Streams, InOrder, BURST, Burst),
        (false, Scope::Streams, InOrder, FULL, Stream),
        (true, Scope::Auto, InOrder, BURST, Removable),
        (true, Scope::Streams, InOrder, FULL, Removable),
        (false, Scope::Streams, Cached, BURST, Cache),
        (false, Scope::Streams, Cached, FULL, Cache),
        (true, Scope::Auto, Cached, BURST, Cache),
        (true, Scope::Auto, Cached, FULL, Cache),
    ] {
        let mut rig = disk();
        (rig.knobs.removable, rig.knobs.scope, rig.caller.pattern) = (removable, scope, pattern);
        let (mut all, mut off) = (rig, rig);
        assert_eq!(pour(&mut rig, backlog), expected, "{rig:?}");
        all.knobs.scope = Scope::All;
        assert_eq!(pour(&mut all, backlog), All);
        off.knobs.backlog = Nanos::ZERO;
        assert_eq!(pour(&mut off, backlog), Off);
        for policy in [Classic, Threshold] {
            rig.policy = policy;
            assert_eq!(pour(&mut rig, backlog), Policy);
        }
    }
}

#[test]
fn an_untried_device_binds_every_writer() {
    for pattern in [Pattern::Stream, Pattern::Cached] {
        let mut rig = Rig::cold(Adaptive, MEMORY);
        rig.caller.pattern = pattern;
        assert_eq!(pour(&mut rig, MIB), Untried);
        let mut mounted = rig;
        rig.counters.written = Pages(1);
        assert!(!pour(&mut rig, MIB).is_timed());
        mounted.device.note_direct_write();
        assert!(!pour(&mut mounted, MIB).is_timed());
    }
}

#[test]
fn a_burst_is_not_drained_because_its_fast_disk_has_completed_little() {
    for (removable, expected, least, most) in [
        (false, Stream, FULL, 400 * MIB),
        (true, Removable, 16 * MIB, 200 * MIB),
    ] {
        let mut rig = Rig::cold(Adaptive, MEMORY).binding_streams();
        rig.knobs.removable = removable;
        rig.counters.writeback = Pages::from_bytes(FULL);
        rig.survey();
        rig.pass(TICK);
        rig.counters.written = Rate(400 * MIB).pages_in(TICK);
        rig.survey();
        assert_eq!(pour(&mut rig, FULL), expected);
        let limit = rig.write(Pages(1)).verdict.device_limit.bytes();
        assert!((least..=most).contains(&limit), "{} MiB", limit / MIB);
    }
}

#[test]
fn a_writer_that_is_slower_than_a_removable_device_is_not_held() {
    let mut rig = disk();
    rig.knobs.removable = true;
    rig.hold(BURST);
    for _ in 0..50 {
        rig.pass(TICK);
        let decision = rig.write(Rate(SPEED / 2).pages_in(TICK));
        assert_eq!(
            (decision.verdict.treatment, decision.pause),
            (Burst, Nanos::ZERO)
        );
    }
}

#[test]
fn a_stream_stays_one_over_an_empty_backlog_until_it_ends() {
    let mut rig = disk().binding_streams();
    assert_eq!(pour(&mut rig, FULL), Stream);
    rig.hold(0);
    rig.pass(Nanos::SECOND);
    assert_eq!(pour(&mut rig, BURST), Stream);
    rig.hold(0);
    rig.pass(Nanos::from_millis(60_000));
    assert_eq!(pour(&mut rig, BURST), Burst);
}

#[test]
fn a_file_that_is_deleted_unwritten_lifts_no_bound() {
    let mut rig = disk();
    rig.knobs.removable = true;
    rig.counters.dirtied = rig.counters.written;
    rig.tick();
    rig.pass(TICK);
    rig.counters.dirtied.0 += Pages::from_bytes(BURST).0;
    rig.tick();
    assert_eq!(pour(&mut rig, BURST), Removable);
}

#[test]
fn a_stream_to_a_device_that_has_stopped_is_held_where_the_stock_kernel_pauses_it() {
    for (backlog, expected) in [(BURST, Burst), (FULL, Stalled)] {
        let mut rig = disk();
        rig.counters.flushing = true;
        for _ in 0..10 {
            rig.pass(TICK);
            rig.hold(backlog);
        }
        assert_eq!(pour(&mut rig, backlog), expected);
    }
}

#[test]
fn a_capped_cgroup_keeps_its_burst_until_it_has_its_part_of_the_backlog() {
    for (own, expected) in [(FULL / 4, Burst), (FULL * 3 / 4, Stream)] {
        let mut rig = disk().binding_streams();
        rig.caller.cap = Some(Rate(SPEED / 4));
        rig.hold(own);
        let other = Counters {
            dirty: Pages::from_bytes(FULL - own),
            ..Counters::default()
        };
        let mut survey = Survey::default();
        survey.add(&rig.counters);
        survey.add(&other);
        rig.write(Pages(1));
        rig.others = other.dirty;
        rig.device.absorb(rig.now, survey);
        rig.write(Pages::from_bytes(own));
        assert_eq!(rig.write(Pages(1)).verdict.treatment, expected);
    }
}

#[test]
fn the_flusher_is_sent_after_streams_alone_unless_all_are_bound() {
    for (scope, removable, expected) in [
        (Scope::Auto, false, Errand::Rest),
        (
            Scope::Auto,
            true,
            Errand::Streams {
                or_metadata: true,
                queue: None,
            },
        ),
        (Scope::All, true, Errand::Everything),
    ] {
        let mut rig = disk();
        (rig.knobs.scope, rig.knobs.removable) = (scope, removable);
        rig.hold(BURST);
        assert_eq!(rig.errand(), expected);
    }
}

#[test]
fn a_burst_wakes_the_flushers_of_other_cgroups_only_once_it_fills_memory() {
    let over_background = disk().at(250 * MIB).flush;
    assert!(over_background.wake && over_background.above == Pages::ZERO);
    assert_eq!(over_background.siblings_above, None);
    assert_eq!(disk().at(FULL).flush.siblings_above, Some(Pages::ZERO));
}

/// Its thresholds are 20 and 40 MiB.
#[test]
fn a_burst_in_a_cgroup_wakes_no_flusher_before_the_stock_kernel_would() {
    let mut rig = disk();
    rig.memcg = Some(Pages::from_bytes(200 * MIB));
    assert!(!rig.at(25 * MIB).flush.wake);
    assert!(rig.flushes_at(25 * MIB));
    assert!(rig.at(32 * MIB).flush.wake);
}

#[test]
fn a_tick_tells_a_burst_from_throttling() {
    for (backlog, expected) in [(250 * MIB, false), (FULL, true)] {
        let mut rig = disk();
        rig.hold(backlog);
        assert_eq!(rig.tick().unwrap().is_throttling, expected);
    }
}

#[test]
fn each_treatment_has_its_words() {
    for (treatment, name, reason, payer, is_for_everyone) in [
        (Policy, "memory", "policy", "none", true),
        (Off, "memory", "off", "none", true),
        (Burst, "memory", "burst", "none", false),
        (Cache, "memory", "cache", "none", false),
        (All, "time", "all", "operator", true),
        (Untried, "time", "untried", "devices", true),
        (Removable, "time", "removable", "unplugger", false),
        (Commits, "time", "commits", "waiter", false),
        (Stream, "time", "stream", "operator", false),
        (Shares, "time", "shares", "tenant", false),
        (Stalled, "time", "stalled", "devices", false),
    ] {
        assert_eq!((treatment.name(), treatment.reason()), (name, reason));
        assert_eq!(treatment.payer(), payer);
        assert_eq!(treatment.is_timed(), name == "time");
        assert_eq!(treatment.is_for_everyone(), is_for_everyone);
    }
}

/// The backlog at which a stream is stopped, as one of so many `writers`.
fn stopped_at(writers: u64, is_outpacing: bool) -> Pages {
    let mut rig = disk();
    rig.hold(FULL + 50 * MIB);
    let view = View {
        seen: rig.seen(),
        device: &rig.device,
        wb: &rig.wb,
        writers,
        is_outpacing,
        wb_bandwidth: Rate(SPEED),
        dirty_ratelimit: None,
        group_share: Fraction::ALL,
        nominal_group_share: Fraction::ALL,
        task_share: Fraction::new(1, writers),
        nominal_share: Fraction::new(1, writers),
        activity: Fraction::new(1, writers),
    };
    Adaptive.law().judge(&view).position.band.limit
}

/// With two bands, those of a crowd who look slow would keep the others stopped.
#[test]
fn slow_writers_have_more_room_among_a_few_and_not_in_a_crowd() {
    assert!(stopped_at(2, false) > stopped_at(2, true));
    assert_eq!(stopped_at(1000, false), stopped_at(1000, true));
}
