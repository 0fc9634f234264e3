// SPDX-License-Identifier: GPL-2.0

//! From a policy's verdict and the rules to a pause. Every decision about a writer's time is made here.

mod call;
mod pace;
mod roll;
mod rule;
mod tab;

pub use call::{Call, Decision, Parties};
pub use rule::RateLimits;
pub use tab::{Signal, Stage, Tab, Waiters};

use crate::laws::Policy;
use crate::snapshot::Snapshot;
use pace::Pace;
use roll::Place;

/// Books the caller's pages and decides how long it sleeps.
pub fn decide(
    policy: &dyn Policy,
    seen: &Snapshot,
    call: &mut Call,
    mut parties: Parties<'_>,
) -> Decision {
    let pages = core::mem::take(&mut call.unbooked);
    roll::check_refusal(seen, &mut parties);
    let place = Place::take(seen, pages, &mut parties);

    let view = place.view(seen, &parties);
    let mut verdict = policy.judge(&view);
    let pressure = rule::apply_caps(&view, &mut verdict);
    let pace = Pace::new(&view, &verdict, place.writers);

    let bill = pace.bill(seen, &verdict, pages, call, parties.account);
    let write_size = parties.account.write_size(seen.caller.output);

    place.spend(seen, &verdict, (pace.rate, bill.spent), &mut parties);
    let Parties { device, wb, .. } = parties;
    roll::remember(seen, &verdict, pages, place.is_hasty, device, wb);
    rule::press(pressure, seen.now, &mut verdict, device, wb);
    let most = verdict.position.band.freerun.scaled(1, 2);
    let wants_commit = (wb.withheld).ask_for_commit(seen.now, &seen.wb, wb.traffic.vanished, most);
    Decision {
        wants_commit,
        pause: bill.pause,
        again: bill.again,
        interval: pace.interval(&verdict, write_size),
        task_ratelimit: pace.rate,
        period: bill.period,
        is_hasty: place.is_hasty,
        verdict,
    }
}
