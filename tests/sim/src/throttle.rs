// SPDX-License-Identifier: GPL-2.0

//! The module's part: observe, keep the policy's state fresh, decide.

use std::iter::successors;

use wbpace_policy::{
    decide, follow_limit, tick, Account, Call, Caller, Decision, Domain, Fraction, Knobs, Level,
    Memory, Pages, Parties, Quota, Snapshot, Survey,
};

use crate::cache::{sum, CgroupId};
use crate::machine::Machine;

impl Machine {
    /// The page counts and recent completions of one cgroup.
    pub(crate) fn held_by(&self, cgroup: CgroupId) -> (Memory, Pages) {
        sum(self.wbs.iter().filter(|wb| wb.cgroup == cgroup))
    }

    pub(crate) fn observe(&self, wb: usize, caller: Caller) -> Snapshot {
        let wb = &self.wbs[wb];
        let domain = |cgroup: CgroupId, memory, completions: Pages| {
            Domain::new(
                self.sysctls,
                memory,
                self.available,
                self.cgroups[cgroup.0].dirty_limit,
                Fraction::new(wb.completions.0, completions.0.max(1)),
            )
        };
        let (mut machine, completions) = sum(self.wbs.iter());
        machine.available = self.available;
        let memcg = (wb.cgroup != CgroupId::ROOT).then(|| {
            let (own, completions) = self.held_by(wb.cgroup);
            let max = self.cgroups[wb.cgroup.0].settings.memory_max;
            let headroom = max.unwrap_or(Pages::MAX).minus(own.backlog());
            let memory =
                Memory::of_cgroup(machine, own.backlog(), headroom, own.dirty, own.writeback);
            domain(wb.cgroup, memory, completions)
        });
        let disk = &self.disks[wb.disk.0];
        Snapshot {
            now: self.now,
            global: domain(CgroupId::ROOT, machine, completions),
            memcg,
            wb: wb.counters,
            knobs: Knobs {
                scope: self.scope.unwrap_or(disk.model.knobs.scope),
                ..disk.model.knobs
            },
            waits: disk.waits,
            syncs: 0,
            caller,
        }
    }

    /// Charges `pages` to the disk of `wb`, and surveys it if that is due.
    fn survey(&mut self, wb: usize, pages: Pages) {
        let disk = &mut self.disks[self.wbs[wb].disk.0];
        if disk.device.claim_survey(self.now, pages) {
            let mut survey = Survey::default();
            for &member in &disk.members {
                survey.add(&self.wbs[member].counters);
            }
            disk.device.absorb(self.now, survey);
        }
    }

    /// Takes the survey and the tick that are due.
    pub(crate) fn refresh(&mut self, wb: usize, pages: Pages) {
        self.survey(wb, pages);
        if !self.wbs[wb].state.tick_due(self.now) {
            return;
        }
        let seen = self.observe(wb, Caller::default());
        let wb = &mut self.wbs[wb];
        let device = &mut self.disks[wb.disk.0].device;
        tick(self.policy.law(), &seen, device, &mut wb.state);
        for (cgroup, domain) in [(CgroupId::ROOT, Some(seen.global)), (wb.cgroup, seen.memcg)] {
            if let Some(domain) = domain {
                let cgroup = &mut self.cgroups[cgroup.0];
                cgroup.dirty_limit = follow_limit(&domain, self.now.minus(cgroup.followed));
                cgroup.followed = self.now;
            }
        }
    }

    /// Whether every call at `wb` needs a decision.
    pub(crate) fn is_strict(&self, wb: usize) -> bool {
        self.wbs[wb].exceeded || self.cgroups.iter().any(|cgroup| cgroup.settings.has_rule())
    }

    /// One turn of the throttle's loop, between [`Self::refresh`] and the sleep.
    pub(crate) fn throttle(
        &mut self,
        wb: usize,
        caller: Caller,
        call: &mut Call,
        account: &mut Account,
    ) -> Decision {
        let cgroup = self.wbs[wb].cgroup;
        let settings = self.cgroups[cgroup.0].settings;
        let caller = Caller {
            group_weight: settings.weight,
            cap: settings.io_max,
            quota: settings.max_dirty.map(|limit| Quota {
                backlog: self.held_by(cgroup).0.backlog(),
                limit,
            }),
            ..caller
        };
        let seen = self.observe(wb, caller);
        let own = &mut self.wbs[wb];
        let disk = &mut self.disks[own.disk.0];
        let mut path: Vec<_> =
            successors(Some(cgroup), |id| self.cgroups[id.0].settings.parent).collect();
        path.reverse();
        let level = |id: &CgroupId| Level {
            group: disk.groups.get(id).copied().unwrap_or_default(),
            weight: self.cgroups[id.0].settings.io_weight,
        };
        let mut lineage: Vec<_> = path.iter().map(level).collect();
        let parties = Parties {
            device: &mut disk.device,
            wb: &mut own.state,
            lineage: &mut lineage,
            account,
        };
        let decision = decide(self.policy.law(), &seen, call, parties);
        (disk.groups).extend(
            path.into_iter()
                .zip(lineage.iter().map(|level| level.group)),
        );
        own.exceeded = decision.recalls;
        self.wake_flushers(wb, decision.verdict.flush);
        decision
    }
}
