// SPDX-License-Identifier: GPL-2.0

//! The size of the state, and when it is refreshed.

use wbpace_policy::{
    Account, Counters, Device, Group, Nanos, Pages, PolicyKind, Survey, Writeback, TICK,
};

use crate::rig::Rig;
use crate::{assert_near, GIB, MIB};

#[test]
fn the_state_is_small() {
    let sizes = [
        size_of::<Writeback>(),
        size_of::<Group>(),
        size_of::<Device>(),
    ];
    assert!(size_of::<Account>() <= 80, "{}", size_of::<Account>());
    assert!(size_of::<Writeback>() <= 512, "{sizes:?}");
    assert!(
        size_of::<Writeback>() + size_of::<Group>() <= 1024,
        "{sizes:?}"
    );
    assert!(size_of::<Device>() <= 640, "{sizes:?}");
}

#[test]
fn a_survey_sums_its_members() {
    let busy = Counters {
        dirty: Pages(1),
        writeback: Pages(2),
        dirtied: Pages(7),
        written: Pages(4),
        flushing: true,
    };
    let mut survey = Survey::default();
    for wb in [busy, busy, Counters::default()] {
        survey.add(&wb);
    }
    let total = survey.total;
    assert_eq!((survey.members, survey.holders), (3, 2));
    assert_eq!(
        (total.backlog().0, total.dirtied.0, total.written.0),
        (6, 14, 8)
    );
    assert!(total.flushing);
}

#[test]
fn one_of_several_callers_takes_the_survey() {
    let mut rig = Rig::new(PolicyKind::Adaptive, 2 * GIB, 50 * MIB);
    let now = rig.now.plus(TICK);
    assert!(rig.device.claim_survey(now, Pages(1)));
    assert!(!rig.device.claim_survey(now, Pages(1)));
    assert!(rig.device.claim_survey(now.plus(TICK), Pages(1)));
}

#[test]
fn surveys_visit_no_more_when_there_are_more_cgroups() {
    let visits = |members: u64| {
        let mut device = Device::default();
        let survey = Survey {
            members,
            ..Survey::default()
        };
        device.absorb(Nanos::ZERO, survey);
        let claims =
            (1..=100_000).filter(|step| device.claim_survey(Nanos(step * 100_000), Pages(1)));
        claims.count() as u64 * members
    };
    assert!((1..=visits(1000)).contains(&visits(10_000)));
}

#[test]
fn pages_count_towards_the_backlog_before_the_next_survey() {
    let mut rig = Rig::new(PolicyKind::Adaptive, 2 * GIB, 50 * MIB);
    rig.hold(MIB);
    rig.device.claim_survey(rig.now, Pages(100));
    assert_eq!(rig.device.backlog(), Pages(356));
}

#[test]
fn a_tick_comes_every_200_ms_and_measures_the_dirty_rate() {
    for policy in PolicyKind::ALL {
        let mut rig = Rig::new(policy, 2 * GIB, 50 * MIB);
        assert!(rig.tick().is_some());
        rig.pass(Nanos::from_millis(100));
        assert!(rig.tick().is_none());
        rig.pass(Nanos::from_millis(100));
        rig.counters.dirtied.0 += Pages::from_bytes(4 * MIB).0;
        let tick = rig.tick().unwrap();
        assert_eq!(tick.dirty_rate.0, 20 * MIB);
        assert_near(tick.bandwidth.0, 50 * MIB, 1);
    }
}
