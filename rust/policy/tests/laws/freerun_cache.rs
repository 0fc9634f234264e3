// SPDX-License-Identifier: GPL-2.0

//! Free run without decisions.

use std::iter::successors;

use wbpace_policy::{Call, Freerun, Memory, Nanos, Pages, Pattern, PolicyKind};

use crate::pacer::throttled;
use crate::rig::Rig;
use crate::{GIB, MIB};

/// The pages that a task with a long record can dirty after its next decision, without another.
fn unseen(rig: &mut Rig) -> Pages {
    unseen_after(rig, Pages::from_bytes(256 * MIB))
}

fn unseen_after(rig: &mut Rig, pages: Pages) -> Pages {
    let decision = rig.write(pages);
    let (pass, allowance) = (Freerun::after(&decision, rig.now), decision.interval);
    let last = successors(pass, |pass| pass.renewed(allowance, allowance)).last();
    let last = last.unwrap();
    assert_eq!(Freerun::from_bits(last.to_bits()), last);
    assert!(last.to_bits() < 1 << 48);
    assert_eq!(last.unbooked(rig.now.plus(Nanos::SECOND)), Pages::ZERO);
    last.unbooked(rig.now)
}

#[test]
fn only_a_free_run_is_trusted_and_only_for_a_moment() {
    for policy in PolicyKind::ALL {
        let mut rig = throttled(policy);
        assert_eq!(Freerun::after(&rig.write(Pages(1)), rig.now), None);
        rig.hold(0);
        // The second is the last moment before the clock of a pass comes round.
        for now in [rig.now, Nanos((1 << 48) - 1)] {
            let pass = Freerun::after(&rig.write(Pages(1)), now).unwrap();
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
fn nothing_goes_unbooked_that_a_bound_would_miss() {
    let mut rigs = [Rig::new(PolicyKind::Adaptive, 2 * GIB, GIB); 3];
    let [stick, scatter, container] = &mut rigs;
    stick.knobs.removable = true;
    scatter.caller.pattern = Pattern::Cached;
    container.caller.container = Some(Memory {
        available: Pages::from_bytes(GIB),
        ..Memory::default()
    });
    assert_eq!(rigs.each_mut().map(unseen), [Pages::ZERO; 3]);
}

#[test]
fn a_new_task_is_seen_until_it_can_be_known_to_outpace_its_device() {
    let mut rig = Rig::new(PolicyKind::Adaptive, 2 * GIB, GIB);
    let mib = Pages::from_bytes(MIB);
    let unseen = [mib; 4].map(|pages| unseen_after(&mut rig, pages));
    assert_eq!(unseen, [Pages::ZERO, Pages::ZERO, Pages::ZERO, mib]);
}

#[test]
fn the_pages_of_a_pass_are_never_charged() {
    let mut rigs = [throttled(PolicyKind::Adaptive); 2];
    let [plain, after] = &mut rigs;
    let mut call = Call::new(Pages(8), Pages(8), true);
    let pause = after.decide(&mut call.after(Pages(5000))).pause;
    assert_eq!(pause, plain.decide(&mut call).pause);
}
