// SPDX-License-Identifier: GPL-2.0

//! The trait that the policies implement, and the types that it takes and returns.

use super::band::Band;
use super::treatment::Treatment;
use crate::measure::Traffic;
use crate::snapshot::{Domain, Snapshot};
use crate::state::{Device, Writeback};
use crate::units::{Fraction, Nanos, Pages, Rate, Ratio};

/// A control law. It says how fast a task may dirty pages; the pacer turns that into pauses.
pub trait Policy {
    /// Judges the situation of one caller.
    fn judge(&self, view: &View<'_>) -> Verdict;

    /// Runs every [`crate::TICK`] with the rate at which the `bdi_writeback` was dirtied. The result
    /// comes back as [`View::dirty_ratelimit`].
    fn tick(&self, _view: &View<'_>, _dirty_rate: Rate) -> Option<Rate> {
        None
    }
}

/// A snapshot together with what has been learnt so far.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    /// What was observed. For a real-time task, the domains have its margin.
    pub seen: Snapshot,
    /// The device.
    pub device: &'a Device,
    /// The `bdi_writeback`.
    pub wb: &'a Writeback,
    /// How many tasks like the caller would make up all who write to the device.
    pub writers: u64,
    /// Whether the caller is faster than the device.
    pub is_outpacing: bool,
    /// The bandwidth of the `bdi_writeback`.
    pub wb_bandwidth: Rate,
    /// The last result of [`Policy::tick`].
    pub dirty_ratelimit: Option<Rate>,
    /// The part of the device that the caller's cgroup gets, including what other cgroups leave unused.
    pub group_share: Fraction,
    /// That part if every active cgroup used its whole share.
    pub nominal_group_share: Fraction,
    /// The part of its group's share that the caller is due.
    pub task_share: Fraction,
    /// The caller's part of the device if every active task and cgroup used its whole share.
    pub nominal_share: Fraction,
    /// The caller's part of what was dirtied on the device lately.
    pub activity: Fraction,
}

impl<'a> View<'a> {
    /// The view for a caller of normal weight, with the task share from the last decision.
    pub(crate) fn new(seen: &Snapshot, device: &'a Device, wb: &'a Writeback) -> Self {
        let mut seen = *seen;
        if seen.caller.realtime {
            seen.global = seen.global.with_margin();
            seen.memcg = seen.memcg.map(|domain| domain.with_margin());
        }
        // The device's estimate has more samples and a longer history, so it is used while only one cgroup
        // has a backlog.
        let wb_bandwidth = match device.survey.holders {
            0 | 1 => device.estimator.bandwidth(),
            _ if wb.estimator.is_measured() => wb.estimator.bandwidth(),
            holders => device.estimator.bandwidth().scaled(1, holders).max(Rate(1)),
        };
        Self {
            seen,
            device,
            wb,
            writers: 1,
            is_outpacing: true,
            wb_bandwidth,
            dirty_ratelimit: wb.dirty_ratelimit.get(),
            group_share: Fraction::ALL,
            nominal_group_share: Fraction::ALL,
            task_share: wb.fair,
            nominal_share: Fraction::ALL,
            activity: Fraction::ALL,
        }
    }

    pub(crate) fn traffic(&self) -> &Traffic {
        &self.wb.traffic
    }

    /// The part of the backlog of the `bdi_writeback` that is not a stream's.
    pub(crate) fn cached(&self) -> Pages {
        self.traffic().cached(&self.seen.wb)
    }

    pub(crate) fn is_mostly_cached(&self) -> bool {
        self.cached() > self.seen.wb.backlog().scaled(1, 2)
    }

    /// The bandwidth of the device.
    pub fn bandwidth(&self) -> Rate {
        self.device.estimator.bandwidth()
    }

    /// The caller's share of the device's bandwidth.
    pub fn fair_rate(&self) -> Rate {
        self.bandwidth()
            .part(self.group_share)
            .part(self.task_share)
            .max(Rate(1))
    }

    /// Whether cgroups that are due unequal parts of the device compete for it.
    pub fn is_ranked(&self) -> bool {
        self.device.is_ranked(self.seen.now)
    }

    /// The domains that limit the caller, each with its name.
    pub fn domains(&self) -> impl Iterator<Item = (&Domain, Bound)> {
        let memcg = self
            .seen
            .memcg
            .as_ref()
            .map(|domain| (domain, Bound::Cgroup));
        [(&self.seen.global, Bound::Memory)]
            .into_iter()
            .chain(memcg)
    }
}

/// What decides a caller's rate.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Bound {
    /// Nothing: the caller runs free.
    #[default]
    None,
    /// The device's time bound.
    Backlog,
    /// `vm.dirty_*`.
    Memory,
    /// A memory cgroup's limit, or its own speed.
    Cgroup,
    /// The device's maximum or strict share.
    Max,
    /// The device completes nothing.
    Stalled,
    /// A rate limit or a quota.
    Rule,
}

impl Bound {
    /// The name in sysfs.
    pub const fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Backlog => "backlog",
            Self::Memory => "memory",
            Self::Cgroup => "cgroup",
            Self::Max => "max",
            Self::Stalled => "stalled",
            Self::Rule => "rule",
        }
    }
}

/// One limit and the position in it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Position {
    /// Which limit, or [`Bound::None`] in its free-run area.
    pub bound: Bound,
    /// Its range.
    pub band: Band,
    /// The pages that count against it.
    pub pages: Pages,
    /// The factor on the base rate.
    pub pos_ratio: Ratio,
}

impl Position {
    /// `pages` on the curve of `band`.
    pub fn new(bound: Bound, band: Band, pages: Pages) -> Self {
        Self {
            bound: if band.is_free(pages) {
                Bound::None
            } else {
                bound
            },
            band,
            pages,
            pos_ratio: band.pos_ratio(pages),
        }
    }

    /// Whether this limit leaves the caller alone.
    pub fn is_free(&self) -> bool {
        self.bound == Bound::None
    }

    /// The same position, with the caller left alone.
    pub fn freed(self) -> Self {
        Self {
            bound: Bound::None,
            pos_ratio: Ratio::TWO,
            ..self
        }
    }

    /// The pages left below the limit.
    pub fn headroom(&self) -> Pages {
        self.band.limit.minus(self.pages)
    }

    /// The pages left of its free run.
    pub fn free_run(&self) -> Pages {
        self.band.freerun.minus(self.pages)
    }

    /// The position that throttles harder, or else the one with less room.
    pub fn tighter(self, other: Self) -> Self {
        let key = |position: &Self| (position.is_free(), position.pos_ratio, position.headroom());
        if key(&other) < key(&self) {
            other
        } else {
            self
        }
    }
}

/// When background writeback should run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flush {
    /// The flusher keeps writing while the `bdi_writeback` has more dirty pages than this.
    pub above: Pages,
    /// Whether an idle flusher is woken for that.
    pub wake: bool,
    /// The device's other flushers are woken if they have more dirty pages than this.
    pub siblings_above: Option<Pages>,
    /// If set, the flusher writes only streams. The metadata that they leave goes out once the
    /// `bdi_writeback` has more dirty pages than this.
    pub streams_up_to: Option<Pages>,
    /// If set, the flusher keeps no more pages than this under writeback.
    pub queue: Option<Pages>,
    /// Whether the flusher divides its time, and not its bytes, between streams and other files.
    pub takes_turns: bool,
}

/// A policy's answer: `task_ratelimit = dirty_ratelimit * position.pos_ratio`, unless the position is free.
#[derive(Clone, Copy, Debug, Default)]
pub struct Verdict {
    /// The limit that binds.
    pub position: Position,
    /// The caller's base rate.
    pub dirty_ratelimit: Rate,
    /// The rate that all cgroups of the device may dirty at together.
    pub offered: Rate,
    /// The part of the caller's share of `offered` that its base rate lets it use.
    pub usage: Fraction,
    /// The backlog at which the `bdi_writeback` is meant to settle.
    pub wb_setpoint: Pages,
    /// The backlog that the device is allowed.
    pub device_limit: Pages,
    /// How the caller is treated.
    pub treatment: Treatment,
    /// The time in which its backlog has to drain, or zero without a time bound.
    pub drain_time: Nanos,
    /// The pages of the `bdi_writeback` that the time bound does not count.
    pub exempt: Pages,
    /// Whether the caller is a stream that is held.
    pub is_held: bool,
    /// Whether the caller's cgroup is uncapped and has enough backlog to keep the device busy.
    pub feeds: bool,
    /// Whether the caller is a stream that competes with a random backlog.
    pub divides: bool,
    /// Whether the backlog is past the stock kernel's free run, though it may be within the policy's.
    pub is_full: bool,
    /// A lower bound on the pages that can be dirtied before any limit paces the caller.
    pub free_run: Pages,
    /// The pages left below the limits in memory. It is set if writers may go on above the limit in
    /// `position` while the excess drains.
    pub room: Option<Pages>,
    /// What the flusher should do.
    pub flush: Flush,
}

impl Verdict {
    /// The pages that writers must not overrun between their calls.
    pub fn headroom(&self) -> Pages {
        self.room.unwrap_or(self.position.headroom())
    }

    /// Whether writers have no room left.
    pub fn is_exceeded(&self) -> bool {
        !self.position.is_free() && self.headroom() == Pages::ZERO
    }
}
