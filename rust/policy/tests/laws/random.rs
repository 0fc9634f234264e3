// SPDX-License-Identifier: GPL-2.0

//! Seeded inputs for property tests.

use fastrand::Rng;
use wbpace_policy::{Nanos, Pattern, Scope};

use crate::rig::Rig;
use crate::{GIB, KIB, MIB, TIB};

/// Names the seed of a case that fails.
struct Case(u64);

impl Drop for Case {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the seed was {}", self.0);
        }
    }
}

/// Checks a property once for each of `count` seeds.
pub fn cases(count: u64, mut property: impl FnMut(&mut Rng)) {
    for seed in 0..count {
        let case = Case(seed);
        property(&mut Rng::with_seed(case.0));
    }
}

/// A value from `low` to `high`, with every order of magnitude as likely, and often one of the ends.
pub fn between(rng: &mut Rng, low: u64, high: u64) -> u64 {
    match rng.u8(..16) {
        0 => low,
        1 => high,
        _ => {
            let shift = rng.u32(high.leading_zeros()..=low.max(1).leading_zeros());
            ((rng.u64(..) | (1 << 63)) >> shift).clamp(low, high)
        }
    }
}

pub fn any(rng: &mut Rng) -> u64 {
    between(rng, 0, u64::MAX)
}

/// The bytes of memory of a supported machine.
pub fn memory(rng: &mut Rng) -> u64 {
    between(rng, 4 * MIB, 64 * TIB)
}

/// The bytes per second of a supported device.
pub fn speed(rng: &mut Rng) -> u64 {
    between(rng, KIB, 100 * GIB)
}

/// Sets the inputs that decide whom the time bound holds back.
pub fn scramble_treatment(rig: &mut Rig, rng: &mut Rng) {
    rig.knobs.scope = [Scope::Auto, Scope::Streams, Scope::All][rng.usize(..3)];
    rig.knobs.expiry = Nanos(any(rng));
    (rig.knobs.removable, rig.caller.has_waited) = (rng.bool(), rng.bool());
    rig.caller.pattern = [Pattern::Stream, Pattern::Cached][rng.usize(..2)];
    if rng.bool() {
        rig.waits = rig.waits.after_wait(rig.now);
    }
}
