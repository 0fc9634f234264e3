// SPDX-License-Identifier: GPL-2.0

//! Reads the kernel's counters into a snapshot, and keeps the slower readings fresh on the way: the
//! device's survey, the memory cgroup's sample and the tick of the `bdi_writeback`.

use crate::state::{
    CgroupReading, DeviceData, DeviceState, Found, Habits, Owner, Sample, State, WbState,
};
use crate::sys::{self, Bdi, WbDomain, Writeback};
use kernel::sync::Arc;
use wbpace_policy::{
    self as policy, follow_limit, Caller, Counters, Domain, Fraction, Memory, Nanos, Pages,
    PolicyKind, Snapshot, Survey, Sysctls, TICK,
};

/// Sums the counters of a device.
pub(crate) fn survey(bdi: &Bdi) -> Survey {
    let mut survey = Survey::default();
    bdi.for_each_writeback(|wb| survey.add(&wb.exact_counters()));
    survey
}

/// The result of [`Observer::observe`].
pub(crate) struct Seen {
    pub(crate) snapshot: Snapshot,
    pub(crate) policy: PolicyKind,
    /// Whether this observation surveyed the device.
    pub(crate) surveyed: bool,
    /// Whether the flusher should find out what the device is stacked on.
    pub(crate) wants_look: bool,
}

/// A `bdi_writeback` with its state.
pub(crate) struct Observer<'a> {
    habits: &'a Habits,
    wb: &'a Writeback,
    found: Found,
    may_sleep: bool,
}

impl<'a> Observer<'a> {
    pub(crate) fn new(module: &'a State, wb: &'a Writeback, may_sleep: bool) -> Self {
        Self {
            habits: &module.habits,
            wb,
            found: module.registry.find(wb),
            may_sleep,
        }
    }

    pub(crate) fn state(&self) -> &WbState {
        &self.found.state
    }

    /// The state of the device, unless the spare one stands in for it.
    pub(crate) fn own_device(&self) -> Option<&Arc<DeviceState>> {
        (self.found.owner != Owner::Spare).then_some(&self.state().device)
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

    /// Takes a snapshot for an ordinary caller that has just dirtied `pages`.
    pub(crate) fn observe(&self, pages: Pages) -> Seen {
        let now = sys::now();
        let (policy, knobs, removable, survey_due, tick_due) = self.with_state(|device, wb| {
            let survey_due =
                device.control.claim_survey(now, pages) || self.found.owner == Owner::Spare;
            let tick_due = wb.tick_due(now) && self.found.owner == Owner::Own;
            (
                device.settings.policy(),
                device.settings.knobs(self.wb.bdi()),
                device.settings.removable,
                survey_due,
                tick_due,
            )
        });
        if survey_due {
            let survey = survey(self.wb.bdi());
            let ended = sys::now();
            self.state()
                .device
                .data
                .lock()
                .control
                .absorb(ended, survey);
        }
        let wb = if tick_due {
            self.wb.exact_counters()
        } else {
            self.wb.counters()
        };
        let (sysctls, machine) = (sys::sysctls(), sys::machine_memory());
        let domain = |of: WbDomain<'_>, memory| {
            let read = || {
                Domain::new(
                    sysctls,
                    memory,
                    machine.available,
                    of.dirty_limit(),
                    of.completions(),
                )
            };
            if tick_due {
                let before = read();
                of.update_dirty_limit(TICK.scaled(1, 2), |elapsed| follow_limit(&before, elapsed));
            }
            read()
        };
        let snapshot = Snapshot {
            now,
            global: domain(WbDomain::global(self.wb), machine),
            memcg: WbDomain::of_cgroup(self.wb)
                .map(|of| domain(of, self.cgroup_memory(now, pages, &wb, sysctls, machine))),
            wb,
            knobs,
            commits: self.habits.has_commits(self.wb.bdi(), now),
            caller: Caller::default(),
        };
        sys::trace_state(&snapshot.global);
        if tick_due {
            self.tick(policy, &snapshot);
        }
        Seen {
            snapshot,
            policy,
            surveyed: survey_due,
            wants_look: self.found.owner != Owner::Spare && removable.wants_look(wb.dirty),
        }
    }

    /// The kernel gathers a memory cgroup's counts only every two seconds, which is too old to steer by,
    /// and gathering them costs too much for every call. So they are gathered each tick, and moved along
    /// with the counters of the `bdi_writeback` in between.
    fn cgroup_memory(
        &self,
        now: Nanos,
        pages: Pages,
        wb: &Counters,
        sysctls: Sysctls,
        machine: Memory,
    ) -> Memory {
        let is_own = self.found.owner == Owner::Own;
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

    fn tick(&self, kind: PolicyKind, snapshot: &Snapshot) {
        let tick = self.with_state(|device, wb| {
            device
                .settings
                .follow(self.wb.bdi(), snapshot.global.thresh);
            policy::tick(kind.law(), snapshot, &mut device.control, wb)
        });
        let Some(tick) = tick else {
            return;
        };
        self.wb.publish(&tick);
        if tick.dirty_rate.0 > 0 {
            sys::trace_tick(self.wb, &tick);
        }
    }
}
