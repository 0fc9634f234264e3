// SPDX-License-Identifier: GPL-2.0

//! One task on one device, with counters that the test sets.

use wbpace_policy::{
    assess, decide, tick, Account, Call, Caller, Counters, Decision, Device, Domain, Errand,
    Fraction, Knobs, Level, Memory, Nanos, Pages, Parties, PolicyKind, Rate, Scope, Setting,
    Snapshot, Survey, Sysctls, Tick, Verdict, Waits, Writeback, TICK,
};

use crate::flusher::Lists;

#[derive(Clone, Copy, Debug)]
pub struct Rig {
    pub policy: PolicyKind,
    pub now: Nanos,
    pub sysctls: Sysctls,
    pub available: Pages,
    /// The memory of the task's cgroup.
    pub memcg: Option<Pages>,
    /// The backlog of other devices.
    pub others: Pages,
    pub completions: Fraction,
    pub counters: Counters,
    pub knobs: Knobs,
    pub waits: Waits,
    pub syncs: u16,
    pub caller: Caller,
    pub device: Device,
    pub wb: Writeback,
    pub lineage: [Level; 1],
    pub account: Account,
}

impl Rig {
    /// A device that has completed nothing yet, under limits of 20% and 10% of `memory`.
    pub fn cold(policy: PolicyKind, memory: u64) -> Self {
        let percent = |percent| Setting { bytes: 0, percent };
        Self {
            policy,
            now: Nanos::SECOND,
            sysctls: Sysctls {
                dirty: percent(20),
                background: percent(10),
            },
            available: Pages::from_bytes(memory),
            memcg: None,
            others: Pages::ZERO,
            completions: Fraction::ALL,
            counters: Counters::default(),
            knobs: Knobs::default(),
            waits: Waits::default(),
            syncs: 0,
            caller: Caller::default(),
            device: Device::default(),
            wb: Writeback::default(),
            lineage: Default::default(),
            account: Account::new(Nanos::SECOND),
        }
    }

    /// A clean device that has written at `speed` for half a minute or more, and a new task.
    pub fn new(policy: PolicyKind, memory: u64, speed: u64) -> Self {
        let mut rig = Self::cold(policy, memory);
        let pages = Rate(speed).pages_in(TICK).plus(Pages(1));
        for _ in 0..160 {
            rig.pass(Rate(speed).time_for(pages.bytes()));
            rig.counters.written.0 += pages.0;
            rig.counters.writeback = Pages(2 * speed);
            rig.survey();
        }
        rig.hold(0);
        rig.account = Account::new(rig.now);
        rig
    }

    /// The same with the time bound on every writer.
    pub fn binding_all(mut self) -> Self {
        self.knobs.scope = Scope::All;
        self
    }

    /// The same with the time bound on every long stream.
    pub fn binding_streams(mut self) -> Self {
        self.knobs.scope = Scope::Streams;
        self
    }

    /// Lets `millis` pass so many `times`, and has another task wait for the device each time.
    pub fn wait_every(&mut self, millis: u64, times: u64) {
        for _ in 0..times {
            self.pass(Nanos::from_millis(millis));
            self.waits = self.waits.after_wait(self.now);
        }
    }

    pub fn pass(&mut self, time: Nanos) {
        self.now = self.now.plus(time);
    }

    pub fn survey(&mut self) {
        let mut survey = Survey::default();
        survey.add(&self.counters);
        self.device.absorb(self.now, survey);
    }

    /// Sets the backlog, all of it dirty.
    pub fn hold(&mut self, bytes: u64) {
        self.counters.dirty = Pages::from_bytes(bytes);
        self.counters.writeback = Pages::ZERO;
        self.survey();
    }

    pub fn seen(&self) -> Snapshot {
        let domain = |available, others| {
            let memory = Memory {
                available,
                dirty: self.counters.dirty.plus(others),
                writeback: self.counters.writeback,
            };
            Domain::new(
                self.sysctls,
                memory,
                self.available,
                Pages::ZERO,
                self.completions,
            )
        };
        Snapshot {
            now: self.now,
            global: domain(self.available, self.others),
            memcg: self.memcg.map(|available| domain(available, Pages::ZERO)),
            wb: self.counters,
            knobs: self.knobs,
            waits: self.waits,
            syncs: self.syncs,
            caller: self.caller,
        }
    }

    /// The verdict at a backlog of `bytes`.
    pub fn at(&mut self, bytes: u64) -> Verdict {
        self.hold(bytes);
        assess(self.policy.law(), &self.seen(), &self.device, &self.wb)
    }

    /// The task's rate at a backlog of `bytes`, without bound in free run.
    pub fn rate_at(&mut self, bytes: u64) -> Rate {
        let verdict = self.at(bytes);
        if verdict.position.is_free() {
            Rate::MAX
        } else {
            verdict.dirty_ratelimit.times(verdict.position.pos_ratio)
        }
    }

    pub fn flushes_at(&mut self, bytes: u64) -> bool {
        self.hold(bytes);
        self.errand() != Errand::Rest
    }

    /// The errand of a flusher whose lists are empty.
    pub fn errand(&mut self) -> Errand {
        Lists::new(self, []).errand()
    }

    pub fn tick(&mut self) -> Option<Tick> {
        tick(
            self.policy.law(),
            &self.seen(),
            &mut self.device,
            &mut self.wb,
        )
    }

    pub fn decide(&mut self, call: &mut Call) -> Decision {
        let seen = self.seen();
        let parties = Parties {
            device: &mut self.device,
            wb: &mut self.wb,
            lineage: &mut self.lineage,
            account: &mut self.account,
        };
        decide(self.policy.law(), &seen, call, parties)
    }

    /// The first decision on one write.
    pub fn write(&mut self, pages: Pages) -> Decision {
        self.decide(&mut Call::new(pages, Pages(1), true))
    }
}
