// SPDX-License-Identifier: GPL-2.0

//! Free run without decisions.

use std::iter::successors;

use wbpace_policy::{Nanos, Pages, Pass, Pattern, PolicyKind};

use crate::pacer::throttled;
use crate::rig::Rig;
use crate::{GIB, MIB};

/// The pages that the rig's task can dirty after its next decision, without another.
fn unseen(rig: &mut Rig) -> Pages {
    let decision = rig.write(Pages(1));
    let (pass, allowance) = (Pass::after(&decision, rig.now), decision.interval);
    let last = successors(pass, |pass| pass.renewed(allowance, allowance)).last();
    let last = last.unwrap();
    assert_eq!(Pass::from_bits(last.to_bits()), last);
    assert!(last.to_bits() < 1 << 48);
    last.unbooked()
}

#[test]
fn only_a_free_run_is_trusted_and_only_for_a_moment() {
    for policy in PolicyKind::ALL {
        let mut rig = throttled(policy);
        assert_eq!(Pass::after(&rig.write(Pages(1)), rig.now), None);
        rig.hold(0);
        // The second is the last moment before the clock of a pass comes round.
        for now in [rig.now, Nanos((1 << 48) - 1)] {
            let pass = Pass::after(&rig.write(Pages(1)), now).unwrap();
            let after = |millis| pass.is_valid(now.plus(Nanos::from_millis(millis)));
            assert_eq!([0, 10, 21, 60_000].map(after), [true, true, false, false]);
        }
    }
}

#[test]
fn renewals_are_a_small_part_of_the_free_run_that_is_left() {
    let mut rig = Rig::new(PolicyKind::Adaptive, 2 * GIB, GIB);
    assert!(unseen(&mut rig).bytes() >= 8 * MIB);
    let freerun = rig.at(0).position.band.freerun.bytes();
    for left in [200 * MIB, 60 * MIB] {
        rig.hold(freerun - left);
        assert!(unseen(&mut rig).bytes() <= left / 16);
    }
    let mut large = Rig::new(PolicyKind::Adaptive, 512 * GIB, GIB);
    assert!(unseen(&mut large).bytes() <= 32 * MIB);
}

#[test]
fn nothing_goes_unbooked_that_a_time_bound_would_miss() {
    let fresh = || Rig::new(PolicyKind::Adaptive, 2 * GIB, GIB);
    let (mut stick, mut scatter) = (fresh(), fresh());
    stick.knobs.removable = true;
    scatter.caller.pattern = Pattern::Cached;
    assert_eq!([&mut stick, &mut scatter].map(unseen), [Pages::ZERO; 2]);
}
