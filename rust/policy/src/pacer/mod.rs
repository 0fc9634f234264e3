// SPDX-License-Identifier: GPL-2.0

//! From a policy's verdict and the rules to a pause. Every decision about a writer's time is made here.

mod call;
mod pace;
mod pass;
mod roll;
mod rule;
mod tab;
mod terms;

pub use call::{Call, Decision, Parties, Reason};
pub use pass::Pass;
pub use rule::RateLimits;
pub use tab::{Signal, Stage, Tab, Waiters};
pub use terms::{Brief, Terms};

use crate::laws::Policy;
use crate::snapshot::Snapshot;
use pace::Pace;
use roll::Place;

/// Books the caller's pages and decides how long it sleeps.
pub fn decide(
    policy: &dyn Policy,
    seen: &Snapshot,
    call: &mut Call,
    parties: Parties<'_>,
) -> Decision {
    decide_terms(policy, seen, call, parties, &mut Terms::default())
}

/// The same, and takes in what was done on the `terms` for callers of this kind, and replaces those.
pub fn decide_terms(
    policy: &dyn Policy,
    seen: &Snapshot,
    call: &mut Call,
    mut parties: Parties<'_>,
    terms: &mut Terms,
) -> Decision {
    let (pages, arrears) = (core::mem::take(&mut call.unbooked), terms.arrears);
    roll::check_refusal(seen, &mut parties);
    let place = Place::take(seen, pages, &arrears, &mut parties);

    let Parties {
        device,
        wb,
        account,
        ..
    } = &mut parties;
    let view = place.view(seen, device, wb, account, call);
    let mut verdict = policy.judge(&view);
    let pressure = rule::apply_caps(&view, &mut verdict);
    let pace = Pace::new(&view, &verdict);
    let bill = pace.bill(seen, &verdict, pages, call, account);
    account.note_output(seen.caller.output);
    let interval = pace.interval(account.write_size());
    let mut decision = Decision {
        pause: bill.pause,
        again: bill.again,
        interval,
        renewals: pass::renewals(&view, &verdict, account, interval),
        recalls: false,
        task_ratelimit: pace.rate,
        period: pace.rate.time_for(bill.pages.bytes()),
        is_hasty: place.is_hasty,
        wants_commit: false,
        verdict,
    };
    *terms = Terms::of(&view, &decision, &pace);

    let (verdict, spent) = (&mut decision.verdict, bill.spent.plus(arrears.spent));
    place.spend(seen, verdict, (pace.rate, spent), &mut parties);
    let Parties { device, wb, .. } = parties;
    roll::remember(seen, verdict, pages, &place, device, wb);
    rule::press(pressure, seen.now, verdict, device, wb);
    decision.recalls = roll::recall(seen.now, verdict, call.granted, &place, wb);
    let most = verdict.position.band.freerun.scaled(1, 2);
    decision.wants_commit =
        (wb.withheld).ask_for_commit(seen.now, &seen.wb, wb.traffic.vanished, most);
    decision
}
