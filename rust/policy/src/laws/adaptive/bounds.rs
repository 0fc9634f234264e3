// SPDX-License-Identifier: GPL-2.0

//! Collects all bounds on one caller: first those in memory, then those in time.

use super::limits::Limits;
use super::{memory, random_writes};
use crate::laws::law::{Flush, Position, View};
use crate::laws::wb_thresh::background_share;
use crate::tuning::LEAST_BATCH;
use crate::units::Pages;

/// The bounds on one caller, and what they ask of its flusher.
pub(super) struct Bounds {
    pub(super) device: Limits,
    pub(super) cgroup: Limits,
    pub(super) flush: Flush,
    /// The dirty pages above which the `bdi_writeback` is written out, whatever its files are.
    pub(super) background: Pages,
    /// The same, but zero while the machine is above its background threshold, and lower when a capped cgroup
    /// leaves little room.
    pub(super) pressure: Pages,
    /// The pages that are left below the limits in memory.
    pub(super) room: Pages,
    /// Whether the stock kernel would pause writers.
    pub(super) is_full: bool,
}

impl Bounds {
    /// The bounds in memory. As in the stock kernel, writeback starts at the machine's background threshold.
    pub(super) fn in_memory(view: &View<'_>) -> Self {
        let [all, own] = random_writes::beneath(view);
        let (device, cgroup) = (memory::of_device(view, all), memory::of_cgroup(view, own));
        let siblings_above = device.shared_background(view, view.device.dirty());
        let background = siblings_above.unwrap_or(Pages::MAX).min(cgroup.background);
        let is_full = view.device.backlog() > device.burst || view.seen.wb.backlog() > cgroup.burst;
        let is_urgent = view.seen.global.over_background();
        let room = device.position.headroom().min(cgroup.position.headroom());
        // Pages that `io.max` delays take up room without being dirty, so the threshold may never be reached.
        // Beside a capped cgroup, writeback therefore also starts once more is dirty than there is room left.
        // Elsewhere that early start would write more of a temporary file than the stock kernel does.
        let has_capped = view.device.parts_beside(view.wb).slow.get() > Pages::ZERO;
        let above = if is_urgent {
            Pages::ZERO
        } else if is_full && has_capped {
            background.min(room.max(device.limit.part(LEAST_BATCH)))
        } else {
            background
        };
        // A cgroup's background threshold keeps a running flusher going, but does not wake one.
        let is_due = is_urgent || is_full || siblings_above.is_some();
        Self {
            flush: Flush {
                above: above.min(background_share(view)),
                wake: is_due && view.seen.wb.dirty > above,
                // Other cgroups' flushers are woken only once the stock kernel would pause writers. Until
                // then it leaves them to their own writers and timers.
                siblings_above: (is_urgent.then_some(Pages::ZERO).or(siblings_above))
                    .filter(|_| is_full),
                ..Flush::default()
            },
            room,
            device,
            cgroup,
            background,
            pressure: above,
            is_full,
        }
    }

    /// The lower of the device's curve and the cgroup's. The cgroup's `pos_ratio` applies to its own
    /// bandwidth, so it is rescaled to its share of the device first.
    pub(super) fn position(&self, view: &View<'_>) -> Position {
        let (device, cgroup) = (self.device.position, self.cgroup.position);
        if cgroup.is_free() {
            return device;
        }
        let group_rate = view.bandwidth().part(view.group_share);
        device.tighter(Position {
            pos_ratio: (cgroup.pos_ratio).scaled(view.wb_bandwidth.0, group_rate.0.max(1)),
            ..cgroup
        })
    }
}
