// SPDX-License-Identifier: GPL-2.0
//! The charts of a report. Those over time share one time axis.

use wbpace_plot::{tail, Axis, Chart, Pen};

use super::figures::{Device, Writeback};
use super::summary::Summary;
use super::syncs::Culprit;
use super::timeline::{Slot, Timeline};

const MIB: f64 = 1048576.0;
/// As many as there are colours.
const TASKS_DRAWN: usize = 10;

fn over_time(summary: &Summary, title: &str, unit: &str) -> Chart {
    let time = Axis::linear("seconds").reaching(summary.length().as_secs_f64());
    Chart::new(title, time, Axis::linear(unit))
}

fn mean_mib(summary: &Summary, timeline: &Timeline, bytes_per_unit: f64) -> Vec<(f64, f64)> {
    timeline.points(summary.start(), |slot| slot.mean() * bytes_per_unit / MIB)
}

pub fn writeback(summary: &Summary, wb: &Writeback) -> Vec<Chart> {
    let amount = |timeline| mean_mib(summary, timeline, summary.page_bytes());
    let mut dirty = over_time(summary, "Dirty data against setpoint and limit", "MiB");
    dirty
        .line(
            "wb_dirty (this device)",
            Pen::Colour(4),
            amount(&wb.wb_dirty),
        )
        .line("wb_setpoint", Pen::Colour(3), amount(&wb.wb_setpoint))
        .line("dirty", Pen::Colour(0), amount(&wb.dirty))
        .line("setpoint", Pen::Guide, amount(&wb.setpoint))
        .line("limit", Pen::Limit, amount(&wb.limit));

    let rate = |timeline| mean_mib(summary, timeline, 1024.0);
    let mut rates = over_time(summary, "Rates", "MiB/s");
    rates
        .line("dirtied by all tasks", Pen::Colour(5), rate(&wb.dirty_rate))
        .line(
            "allowed to a task",
            Pen::Colour(1),
            rate(&wb.task_ratelimit),
        )
        .line("base rate of a task", Pen::Guide, rate(&wb.dirty_ratelimit))
        .line("writeback speed", Pen::Limit, rate(&wb.bandwidth));

    let mut pauses = over_time(summary, "Pauses", "ms");
    pauses
        .line(
            "longest",
            Pen::Colour(1),
            wb.pause_ms.points(summary.start(), Slot::max),
        )
        .line(
            "mean",
            Pen::Colour(0),
            wb.pause_ms.points(summary.start(), Slot::mean),
        );
    vec![dirty, rates, pauses]
}

pub fn backlog(summary: &Summary, device: &Device) -> Chart {
    let mut chart = over_time(
        summary,
        "The whole device's backlog against its limit",
        "MiB",
    );
    chart
        .line(
            "backlog",
            Pen::Colour(0),
            mean_mib(summary, &device.backlog, 1.0),
        )
        .line("limit", Pen::Limit, mean_mib(summary, &device.limit, 1.0));
    chart
}

pub fn progress(summary: &Summary) -> Chart {
    let mut chart = over_time(summary, "Progress while throttled", "MiB");
    let tasks = summary.tasks.best_first().into_iter().take(TASKS_DRAWN);
    for (index, ((pid, name), task)) in tasks.enumerate() {
        let totals = task.progress.running_total(summary.start()).into_iter();
        let points = totals.map(|(time, pages)| (time, pages * summary.page_bytes() / MIB));
        chart.line(format!("{name} ({pid})"), Pen::Colour(index), points);
    }
    chart
}

pub fn waits(summary: &Summary) -> Chart {
    let mut chart = over_time(summary, "Longest wait for fsync or sync", "ms");
    let syncs = &summary.syncs;
    // A copy's wait for its own data would flatten the lines of the tasks that it delays.
    let (own, others): (Vec<_>, Vec<_>) =
        (syncs.waiters.best_first().into_iter()).partition(|(party, waiter)| {
            matches!(syncs.culprit(party, waiter), Culprit::Itself { .. })
        });
    let waiters = if others.is_empty() { own } else { others };
    let waiters = waiters.into_iter().take(TASKS_DRAWN);
    for (index, ((task, _), waiter)) in waiters.enumerate() {
        chart.line(
            task.clone(),
            Pen::Colour(index),
            waiter
                .lengths_us
                .points(summary.start(), |slot| slot.max() / 1000.0),
        );
    }
    chart
}

pub fn fillers(summary: &Summary) -> Chart {
    let mut chart = over_time(summary, "Dirtied so far", "MiB");
    let fillers = summary
        .syncs
        .fillers
        .best_first()
        .into_iter()
        .take(TASKS_DRAWN / 2);
    for (index, ((task, _), filler)) in fillers.enumerate() {
        let totals = filler.bytes.running_total(summary.start()).into_iter();
        chart.line(
            task.clone(),
            Pen::Colour(TASKS_DRAWN / 2 + index),
            totals.map(|(time, bytes)| (time, bytes / MIB)),
        );
    }
    chart
}

pub fn pause_lengths(summary: &Summary) -> Chart {
    let (x, y) = (Axis::log("ms"), Axis::log("% at least this long"));
    let counts = summary.pause_lengths.iter().map(|(ms, n)| (*ms as f64, *n));
    let mut chart = Chart::new("Lengths of all pauses", x, y);
    chart.line("pauses", Pen::Colour(0), tail(counts));
    chart
}
