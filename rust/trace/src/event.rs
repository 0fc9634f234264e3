// SPDX-License-Identifier: GPL-2.0
//! What a line of a trace or a recording can hold.

use std::time::Duration;

/// The version of the recording format that this crate writes and reads.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// One line of `trace_pipe` text or of a recording.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Line<'a> {
    Event(Event<'a>),
    /// The kernel overwrote this many events here. A gap of unknown size counts as one.
    Lost(u64),
    /// The first line of a recording. Other versions need not state a page size.
    Header {
        version: u32,
        page_size: Option<u64>,
    },
    Machine(Machine<'a>),
    Wait(Wait<'a>),
    Writer(Writer<'a>),
    Sample(Sample<'a>),
    Treatment(Treatment<'a>),
    /// From here on the recording has every rule that can pause a writer.
    RulesFollow,
    Rule(Rule),
    /// What people call a bdi: its block device, or else its mount point.
    DeviceName {
        bdi: &'a str,
        name: &'a str,
    },
    CgroupName {
        inode: u64,
        path: &'a str,
    },
    /// The last line of a recording, with the number of events lost in all.
    End {
        lost: u64,
    },
    /// Names one of our events, but is cut short or damaged.
    Malformed,
    /// A comment or another tracepoint.
    Other,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Event<'a> {
    /// Chosen by the task itself: escape it before showing it.
    pub task: &'a str,
    /// The thread's id.
    pub pid: u32,
    /// On the trace's clock, which for an [`Instance`](crate::Instance) is `CLOCK_MONOTONIC`.
    pub time: Duration,
    /// The name under `/sys/class/bdi`.
    pub bdi: &'a str,
    /// The inode number of the writeback's cgroup, where the kernel prints one.
    pub cgroup: Option<u64>,
    pub kind: Kind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Balance(Balance),
    Ratelimit(Ratelimit),
}

/// `writeback:balance_dirty_pages`. Amounts are in pages, and rates in KiB/s.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Balance {
    /// Whether `limit` is the machine's, whichever limit binds. `setpoint` then still lies midway between it and the
    /// end of free running. The event of Linux 6.12 is so, and has the older names of the fields.
    pub hides_limit: bool,
    pub limit: u64,
    pub setpoint: u64,
    pub dirty: u64,
    pub wb_setpoint: u64,
    pub wb_dirty: u64,
    pub dirty_ratelimit: u64,
    pub task_ratelimit: u64,
    /// Pages that the task has dirtied since its last pause.
    pub dirtied: u64,
    pub dirtied_pause: u64,
    /// How long this call has lasted already. Above 0, `dirtied` repeats an earlier event's pages.
    pub paused_ms: u64,
    /// The coming pause. Below 0, the task is that much slower than its limit.
    pub pause_ms: i64,
    pub period_ms: u64,
    pub think_ms: i64,
}

impl Balance {
    /// How long the task sleeps after this event.
    pub fn sleep(&self) -> Duration {
        Duration::from_millis(self.pause_ms.try_into().unwrap_or(0))
    }

    /// The pages that no earlier event of the same call has reported.
    pub fn new_pages(&self) -> u64 {
        if self.paused_ms == 0 {
            self.dirtied
        } else {
            0
        }
    }
}

/// `writeback:bdi_dirty_ratelimit`. All in KiB/s.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Ratelimit {
    pub write_bw: u64,
    pub avg_write_bw: u64,
    pub dirty_rate: u64,
    pub dirty_ratelimit: u64,
    pub task_ratelimit: u64,
    pub balanced_dirty_ratelimit: u64,
}

/// Where and when a recording was made.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Machine<'a> {
    pub kernel: &'a str,
    /// As `2026-12-30T14:05:00Z`.
    pub date: &'a str,
    /// Bytes, or zero if it is not known.
    pub dirty_limit: u64,
    /// Whether the recording has every wait for `fsync` and `sync`.
    pub has_waits: bool,
}

/// One call of `fsync`, `fdatasync`, `syncfs` or `sync`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Wait<'a> {
    /// When it ended.
    pub time: Duration,
    /// None for `sync`, and where the kernel does not tell.
    pub bdi: Option<&'a str>,
    pub call: &'a str,
    pub length: Duration,
    /// Chosen by the task itself: escape it before showing it.
    pub task: &'a str,
}

/// What one thread has dirtied on one device in the second before `time`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Writer<'a> {
    pub time: Duration,
    pub bdi: &'a str,
    pub bytes: u64,
    pub pid: u32,
    /// The inode number of its cgroup, or zero if that is not known.
    pub cgroup: u64,
    /// Chosen by the task itself: escape it before showing it.
    pub task: &'a str,
}

/// What the module's files under `/sys/class/bdi/<bdi>/wbpace` read at one moment of a recording.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sample<'a> {
    pub time: Duration,
    pub bdi: &'a str,
    pub policy: &'a str,
    pub bound: &'a str,
    /// Bytes.
    pub limit: u64,
    /// Bytes.
    pub backlog: u64,
    /// Zero without a time bound, and in recordings of release 0.1.0.
    pub drain_ms: u64,
}

/// What a device's `treatment` and `reason` files read from this moment of a recording on.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Treatment<'a> {
    pub time: Duration,
    pub bdi: &'a str,
    pub treatment: &'a str,
    pub reason: &'a str,
}

/// A rule that was in force at some time of a recording. A key that is not set is 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rule {
    pub subject: Subject,
    /// Bytes per second.
    pub rate: u64,
    /// Bytes.
    pub max_dirty: u64,
}

/// Whom a rule is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Process(u32),
    /// By its inode number.
    Cgroup(u64),
}
