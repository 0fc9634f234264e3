// SPDX-License-Identifier: GPL-2.0

//! The rule: a stream is held back only while somebody else pays for its backlog.
//!
//! A *payer* is whoever suffers from the backlog. Each payer has a [`Row`]: a time in which the backlog has to
//! drain, and a point from which a stream is held. The drain time is the shortest of the rows, so that no row
//! can lift another's bound. A *fast* stream is one that outpaces its device.
//!
//! ```text
//!            a fast stream reaches the point of any row
//!     Free ───────────────────────────────────────────────► Held
//!          ◄───────────────────────────────────────────────
//!            no fast stream has written for 3 s, or no row is left
//! ```

use crate::laws::law::View;
use crate::laws::treatment::Treatment;
use crate::snapshot::{Pattern, Scope};
use crate::tuning::{RECORDER_RATE, WAITER_MEMORY};
use crate::units::{Nanos, Pages, Rate};

/// The time in which a backlog has to drain, and why.
#[derive(Clone, Copy)]
pub(super) struct DrainTime {
    pub(super) time: Nanos,
    pub(super) reason: Treatment,
}

/// Which thresholds the backlog has passed, leaving aside the time bound on streams.
#[derive(Clone, Copy)]
pub(super) struct Fill {
    /// Writeback is due.
    pub(super) is_writing: bool,
    /// The stock kernel would pause the caller.
    pub(super) is_full: bool,
    /// The pages that belong to no stream are above the background threshold by themselves. Holding streams
    /// would not help then, because a waiter waits for those pages.
    pub(super) is_cached: bool,
}

struct Row {
    drain: DrainTime,
    /// Whether the backlog has reached the point from which streams are held for this payer.
    is_reached: bool,
}

fn row(reason: Treatment, time: Nanos, is_reached: bool) -> Row {
    let drain = DrainTime { time, reason };
    Row { drain, is_reached }
}

pub(super) fn is_fast_stream(view: &View<'_>) -> bool {
    view.is_outpacing && view.seen.caller.pattern == Pattern::Stream
}

/// The row for whoever will unplug the device. The drain time is half of `backlog_ms`, which leaves the rest
/// for a flash device's stalls and the filesystem's last commit. A device above a loop device gets a quarter
/// of that, because the two caches drain one after the other and only the lower one has to keep the disk busy.
fn unplugger(view: &View<'_>) -> Option<Row> {
    let knobs = &view.seen.knobs;
    // A slow writer such as a recorder is not held: its lookups in a FAT would wait for the early writeback.
    let slow = RECORDER_RATE.min(view.device.estimator.sustained().scaled(1, 2));
    let is_slow = (Rate(1)..slow).contains(&view.device.recent.rate(view.seen.now));
    let is_reached = !is_slow || view.seen.is_relayed();
    let time = (knobs.backlog).scaled(1, if knobs.is_cached_below { 8 } else { 2 });
    (knobs.removable && knobs.scope != Scope::All)
        .then(|| row(Treatment::Removable, time, is_reached))
}

/// Whether another task has lately waited for the device beside a stream.
pub(super) fn has_waiter(view: &View<'_>) -> bool {
    (view.device.waited.get()).is_some_and(|then| view.seen.now.minus(then) < WAITER_MEMORY)
}

/// The row for another task that waits for the device. The drain time is half of the time between its waits, because
/// each wait goes through the queue more than once: `fsync` for the data and the journal, and `sync` in two passes.
fn waiter(view: &View<'_>, fill: Fill) -> Option<Row> {
    has_waiter(view).then(|| {
        let wanted = view.seen.waits.interval(view.seen.now).scaled(1, 2);
        // Only half of the limit may be under writeback, so the limit has to be twice the queue's floor.
        let floor = view.device.queue_floor.get().scaled(2, 1);
        let time = wanted.within(
            view.bandwidth().time_for(floor.bytes()),
            view.seen.knobs.backlog.scaled(1, 2),
        );
        let is_reached = is_fast_stream(view) && fill.is_writing;
        row(Treatment::Commits, time, is_reached)
    })
}

/// Under the scope `streams`: the pages that streams can add before the device would need longer to write them
/// than they may stay dirty.
pub(super) fn burst_left(view: &View<'_>) -> Pages {
    let (knobs, traffic) = (&view.seen.knobs, view.traffic());
    let speed = (traffic.speed.get()).filter(|_| knobs.scope == Scope::Streams);
    speed.map_or(Pages::MAX, |speed| {
        (speed.pages_in(knobs.expiry.max(knobs.backlog))).minus(traffic.streamed(&view.seen.wb))
    })
}

/// The row for an operator who has set `backlog_scope` to `streams`.
fn operator(view: &View<'_>, fill: Fill) -> Option<Row> {
    (view.seen.knobs.scope == Scope::Streams).then(|| {
        let is_reached = is_fast_stream(view) && (fill.is_full || burst_left(view) == Pages::ZERO);
        row(Treatment::Stream, view.seen.knobs.backlog, is_reached)
    })
}

/// Under the default scope, a row that holds a stream from where the stock kernel would pause it.
fn once_full(view: &View<'_>, fill: Fill, reason: Treatment) -> Option<Row> {
    let knobs = &view.seen.knobs;
    (knobs.scope == Scope::Auto)
        .then(|| row(reason, knobs.backlog, is_fast_stream(view) && fill.is_full))
}

/// The row for the other devices, which need the memory that a stalled device would pin.
fn other_devices(view: &View<'_>, fill: Fill) -> Option<Row> {
    once_full(view, fill, Treatment::Stalled).filter(|_| view.device.estimator.is_stalled())
}

/// The row for another cgroup that is due a larger share. The block layer gives every flusher with a backlog
/// an equal part of the device, so unequal shares work only while backlogs are small.
fn tenant(view: &View<'_>, fill: Fill) -> Option<Row> {
    once_full(view, fill, Treatment::Shares).filter(|_| view.seen.now < view.device.rivalled_until)
}

/// The drain time for every page of every writer, if there is one.
pub(super) fn of_everyone(view: &View<'_>) -> Option<DrainTime> {
    let (seen, time) = (&view.seen, view.seen.knobs.backlog);
    let is_untried = !view.device.has_worked() && seen.wb.written == Pages::ZERO;
    let reason = match seen.knobs.scope {
        Scope::All => Some(Treatment::All),
        Scope::Auto | Scope::Streams => is_untried.then_some(Treatment::Untried),
    };
    (reason.filter(|_| time > Nanos::ZERO)).map(|reason| DrainTime { time, reason })
}

/// The drain time for the pages of streams, if they are held.
pub(super) fn of_streams(view: &View<'_>, fill: Fill) -> Option<DrainTime> {
    if view.seen.knobs.backlog == Nanos::ZERO || fill.is_cached {
        return None;
    }
    let rows = [
        unplugger(view),
        waiter(view, fill),
        operator(view, fill),
        other_devices(view, fill),
        tenant(view, fill),
    ];
    let rows = || rows.iter().flatten();
    let is_held = view.wb.hold.is_held(view.seen.now) || rows().any(|row| row.is_reached);
    (rows().map(|row| row.drain).min_by_key(|drain| drain.time)).filter(|_| is_held)
}
