// SPDX-License-Identifier: GPL-2.0

//! Whether a writer is bounded by time or by memory, and why.

/// How a writer is treated. Each variant is a reason.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Treatment {
    /// Memory: the policy has no time bound.
    #[default]
    Policy,
    /// Memory: `backlog_ms` is zero.
    Off,
    /// Memory: a burst is being absorbed, or the writer is slower than the device.
    Burst,
    /// Memory: the cache is saving work.
    Cache,
    /// Memory: files have lately been deleted before they were written.
    Temporary,
    /// Memory: a program keeps waiting for the device, and would wait longer if that were kept busy.
    Commits,
    /// Memory: writeback yields to readers, and will be faster when they have done.
    Readers,
    /// Time: the scope is every writer.
    All,
    /// Time: the device has never completed a write.
    Untried,
    /// Time: a stream to a device that someone may pull out.
    Removable,
    /// Time: a stream has outlasted its burst.
    Stream,
}

impl Treatment {
    /// Whether the time bound applies.
    pub const fn is_timed(self) -> bool {
        matches!(
            self,
            Self::All | Self::Untried | Self::Removable | Self::Stream
        )
    }

    /// Whether it is the same for everyone on the device, whatever they write.
    pub const fn is_for_everyone(self) -> bool {
        matches!(self, Self::Policy | Self::Off | Self::All | Self::Untried)
    }

    /// Whether it depends on what each writer does, so that only the pages of streams are timed.
    pub(crate) const fn is_selective(self) -> bool {
        !self.is_for_everyone()
    }

    /// Whether writeback may fill the device's queue. Commits would have to wait behind it.
    pub(crate) const fn allows_deep_queue(self) -> bool {
        !matches!(self, Self::Commits)
    }

    /// The word in the `treatment` file.
    pub const fn name(self) -> &'static str {
        if self.is_timed() {
            "time"
        } else {
            "memory"
        }
    }

    /// The word in the `reason` file.
    pub const fn reason(self) -> &'static str {
        match self {
            Self::Policy => "policy",
            Self::Off => "off",
            Self::Burst => "burst",
            Self::Cache => "cache",
            Self::Temporary => "temporary",
            Self::Commits => "commits",
            Self::Readers => "readers",
            Self::All => "all",
            Self::Untried => "untried",
            Self::Removable => "removable",
            Self::Stream => "stream",
        }
    }
}
