// SPDX-License-Identifier: GPL-2.0

//! Reads the kernel's counters into a snapshot for the policy.
//!
//! Costly readings are shared. One caller surveys the device every 4 ms, less often the more cgroups it has.
//! One caller runs the tick if the flusher has not, and the memory cgroup's counts are cached between ticks.

use crate::state::{CgroupReading, DeviceData, Found, Sample, State, WbState};
use crate::sys::{self, Bdi, WbDomain, Writeback};
use wbpace_policy::{
    self as policy, follow_limit, Caller, Counters, Domain, Fraction, Memory, Nanos, Pages, Policy,
    Regime, Snapshot, Survey, Sysctls, TICK,
};

/// [`Writeback::counters`] or [`Writeback::counters_to_show`].
type Reader = fn(&Writeback, Pages) -> Counters;

/// Sums the counters of all `bdi_writeback`s of a device, precisely enough to enforce `limit`.
fn survey(bdi: &Bdi, limit: Pages, read: Reader) -> Survey {
    let mut survey = Survey::default();
    bdi.for_each_writeback(|wb| survey.add(&read(wb, limit)));
    survey
}

/// Updates the domain's `dirty_limit`, unless the tick of another `bdi_writeback` has just done so.
fn follow(of: &WbDomain<'_>, seen: &Domain) {
    of.update_dirty_limit(TICK.scaled(1, 2), |elapsed| follow_limit(seen, elapsed));
}

/// The result of [`Observer::observe`].
pub(crate) struct Seen {
    pub(crate) snapshot: Snapshot,
    pub(crate) regime: Regime,
    pub(crate) law: &'static dyn Policy,
    /// The backlog limit for which the counters must be precise enough.
    pub(crate) limit: Pages,
    /// Whether this observation surveyed the device.
    pub(crate) surveyed: bool,
}

/// A `bdi_writeback` with its state.
pub(crate) struct Observer<'a> {
    module: &'a State,
    wb: &'a Writeback,
    found: Found,
    may_sleep: bool,
}

impl<'a> Observer<'a> {
    /// Returns `None` for a device without state.
    pub(crate) fn new(module: &'a State, wb: &'a Writeback, may_sleep: bool) -> Option<Self> {
        Some(Self {
            module,
            wb,
            found: module.registry.find(wb)?,
            may_sleep,
        })
    }

    pub(crate) fn wb(&self) -> &Writeback {
        self.wb
    }

    pub(crate) fn state(&self) -> &WbState {
        &self.found.state
    }

    /// Runs `action` under the locks of the device and the `bdi_writeback`.
    pub(crate) fn with_state<T>(
        &self,
        action: impl FnOnce(&mut DeviceData, &mut policy::Writeback) -> T,
    ) -> T {
        let mut device = self.state().device.data.lock();
        let mut wb = self.state().data.lock();
        action(&mut device, &mut wb.control)
    }

    /// Surveys the device if a survey is due, so that reading sysfs in a loop cannot cause extra work.
    pub(crate) fn refresh(&self) {
        let device = &self.state().device;
        if device
            .data
            .lock()
            .control
            .claim_survey(sys::now(), Pages::ZERO)
        {
            self.take_survey(Writeback::counters_to_show);
        }
    }

    fn take_survey(&self, read: Reader) {
        let limit = self.state().device.data.lock().control.allowed();
        let survey = survey(self.wb.bdi(), limit, read);
        let has_answered = survey.total.written == Pages::ZERO && self.wb.bdi().has_disk_written();
        let ended = sys::now();
        let control = &mut self.state().device.data.lock().control;
        control.absorb(ended, survey);
        if has_answered {
            control.note_direct_write();
        }
    }

    /// Takes a snapshot for a task that has just dirtied `pages`, with `caller` left at its default. Returns
    /// `None` and changes nothing if the stock code throttles the device.
    pub(crate) fn observe(&self, pages: Pages) -> Option<Seen> {
        let now = sys::now();
        let (regime, law, knobs, limit, survey_due, tick_due) = self.with_state(|device, wb| {
            Some((
                device.regime(),
                device.regime().law()?,
                device.settings.knobs(self.wb.bdi()),
                device.control.allowed().min(wb.allowed()),
                device.control.claim_survey(now, pages),
                wb.tick_due(now) && self.found.is_own,
            ))
        })?;
        if survey_due {
            self.take_survey(Writeback::counters);
        }
        let wb = self.wb.counters(limit);
        if tick_due {
            // The kernel resets `dirty_limit` when `memory.max` changes, and a cached reading would undo that.
            self.state().data.lock().cgroup = None;
        }
        let (sysctls, machine) = (sys::sysctls(), sys::machine_memory());
        let domain = |of: WbDomain<'_>, memory, may_rise: bool| {
            let read = || {
                Domain::new(
                    sysctls,
                    memory,
                    machine.available,
                    of.dirty_limit(),
                    of.completions(),
                )
            };
            let before = read();
            if !tick_due || !(may_rise || before.hard_limit > before.thresh) {
                return before;
            }
            follow(&of, &before);
            read()
        };
        let snapshot = Snapshot {
            now,
            global: domain(WbDomain::global(self.wb), machine, false),
            memcg: WbDomain::of_cgroup(self.wb).map(|of| {
                domain(
                    of,
                    self.cgroup_memory(now, pages, &wb, sysctls, machine),
                    true,
                )
            }),
            wb,
            knobs,
            waits: self.module.waiters.of(self.wb.bdi()),
            syncs: self.module.waiters.syncs(self.wb.bdi()),
            caller: Caller::default(),
        };
        sys::trace_state(&snapshot.global);
        if tick_due {
            self.tick(law, &snapshot);
        }
        Some(Seen {
            snapshot,
            regime,
            law,
            limit,
            surveyed: survey_due,
        })
    }

    /// Returns the page counts of the memory cgroup. The kernel flushes those statistics only every two
    /// seconds, which is too slow to throttle by, and a flush in every call would cost too much. So they are
    /// flushed in each tick, and adjusted in between by the change in the `bdi_writeback`'s counters.
    fn cgroup_memory(
        &self,
        now: Nanos,
        pages: Pages,
        wb: &Counters,
        sysctls: Sysctls,
        machine: Memory,
    ) -> Memory {
        let is_own = self.found.is_own;
        let kept = self
            .state()
            .data
            .lock()
            .cgroup
            .as_mut()
            .filter(|_| is_own)
            .and_then(|sample| {
                sample
                    .charge(now, pages, TICK, sample.value.thresh)
                    .then_some(sample.value)
            });
        if let Some(then) = kept {
            return Memory {
                available: then.memory.available,
                dirty: then.memory.dirty.minus(then.wb.dirty).plus(wb.dirty),
                writeback: then
                    .memory
                    .writeback
                    .minus(then.wb.writeback)
                    .plus(wb.writeback),
            };
        }
        let memory = self.wb.cgroup_memory(machine, self.may_sleep);
        if is_own && self.may_sleep {
            let thresh = Domain::new(
                sysctls,
                memory,
                machine.available,
                Pages::ZERO,
                Fraction::ALL,
            )
            .thresh;
            self.state().data.lock().cgroup = Some(Sample::new(
                CgroupReading {
                    memory,
                    wb: *wb,
                    thresh,
                },
                now,
            ));
        }
        memory
    }

    fn tick(&self, law: &dyn Policy, snapshot: &Snapshot) {
        let tick = self.with_state(|device, wb| {
            device
                .settings
                .follow(self.wb.bdi(), snapshot.global.thresh);
            policy::tick(law, snapshot, &mut device.control, wb)
        });
        let Some(tick) = tick else {
            return;
        };
        self.wb.publish(&tick);
        // The global `dirty_limit` also caps the flusher's chunk size, so it rises only while writers are
        // throttled, as in the stock kernel. Larger chunks would write more of a burst that is about to be
        // rewritten or deleted.
        if tick.is_throttling {
            follow(&WbDomain::global(self.wb), &snapshot.global);
        }
        if tick.dirty_rate.0 > 0 {
            sys::trace_tick(self.wb, &tick);
        }
    }
}
