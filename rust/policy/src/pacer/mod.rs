// SPDX-License-Identifier: GPL-2.0

//! Turns a policy's verdict and the operator's rules into a pause. Every pause is decided here.

mod accounting;
mod call;
mod deferred_charge;
mod freerun_cache;
mod pace;
mod rule;

pub use call::{Call, Decision, Parties, Reason};
pub use deferred_charge::{Contention, DeferredCharge, Signal, Stage};
pub use freerun_cache::Freerun;
pub use rule::RateLimits;

use crate::laws::Policy;
use crate::snapshot::Snapshot;
use accounting::Place;
use pace::Pace;

/// Books the caller's pages and decides how long it sleeps.
pub fn decide(
    policy: &dyn Policy,
    seen: &Snapshot,
    call: &mut Call,
    mut parties: Parties<'_>,
) -> Decision {
    let pages = core::mem::take(&mut call.unbooked);
    accounting::check_refusal(seen, &mut parties);
    let place = Place::take(seen, pages, &mut parties);

    let Parties {
        device,
        wb,
        account,
        ..
    } = &mut parties;
    let view = place.view(seen, device, wb, account);
    let mut verdict = policy.judge(&view);
    let pressure = rule::apply_caps(&view, &mut verdict);
    let pace = Pace::new(&view, &verdict);
    let bill = pace.bill(seen.now, &verdict, pages, call, account);
    account.note_output(seen.caller.output);
    let interval = pace.interval(account.write_size());
    let mut decision = Decision {
        pause: bill.pause,
        again: bill.again,
        interval,
        renewals: freerun_cache::renewals(&view, &verdict, account, interval),
        recalls: false,
        task_ratelimit: pace.rate,
        period: pace.rate.time_for(bill.pages.bytes()),
        is_outpacing: place.is_outpacing,
        wants_nfs_commit: false,
        verdict,
    };

    let verdict = &mut decision.verdict;
    place.spend(seen, verdict, (pace.rate, bill.spent), &mut parties);
    let Parties { device, wb, .. } = parties;
    accounting::remember(seen, verdict, pages, &place, device, wb);
    rule::press(pressure, seen.now, verdict, device, wb);
    decision.recalls = accounting::recall(seen.now, verdict, call.granted, &place, wb);
    let most = verdict.position.band.freerun.scaled(1, 2);
    decision.wants_nfs_commit =
        (wb.fs_deferred).ask_for_nfs_commit(seen.now, &seen.wb, wb.traffic.vanished, most);
    decision
}
