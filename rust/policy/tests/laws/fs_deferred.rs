// SPDX-License-Identifier: GPL-2.0

//! Pages that a filesystem keeps back from the device.

use wbpace_policy::{Errand, Nanos, Pages, PolicyKind};

use crate::rig::Rig;
use crate::{GIB, MIB};

fn rig() -> Rig {
    Rig::new(PolicyKind::Adaptive, GIB, 10 * MIB).binding_all()
}

fn ask(rig: &mut Rig) -> Errand {
    rig.pass(Nanos::from_millis(1));
    rig.errand()
}

#[test]
fn only_pages_that_the_flusher_gives_up_on_leave_the_time_bound() {
    for is_blocked in [false, true] {
        let mut rig = rig();
        rig.hold(30 * MIB);
        rig.counters.flushing = is_blocked;
        let is_free = [(); 3].map(|()| {
            assert_eq!(ask(&mut rig), Errand::Everything);
            rig.pass(Nanos::from_millis(1));
            rig.write(Pages(1)).verdict.position.is_free()
        });
        assert_eq!(is_free, [false, false, !is_blocked]);
    }
}

#[test]
fn only_pages_that_count_as_written_too_ask_for_a_commit() {
    for is_acknowledged in [false, true] {
        let (mut rig, pages) = (rig(), Pages::from_bytes(12 * MIB));
        rig.counters.dirtied = rig.counters.written.plus(pages);
        rig.counters.writeback = pages;
        if is_acknowledged {
            rig.counters.written = rig.counters.dirtied;
        }
        assert_eq!(rig.write(Pages(1)).wants_nfs_commit, is_acknowledged);
        assert_eq!(ask(&mut rig) == Errand::NfsCommit, is_acknowledged);
    }
}
