// SPDX-License-Identifier: GPL-2.0

//! Whether a writer is bounded by time or by memory, and why.

/// Why a writer is bounded as it is. Each variant's comment begins with the kind of bound.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Treatment {
    /// Memory: the policy has no time bound.
    #[default]
    Policy,
    /// Memory: `backlog_ms` is zero.
    Off,
    /// Memory: nobody pays for the stream's backlog, or the stream is slower than the device.
    Burst,
    /// Memory: the backlog belongs to no stream.
    Cache,
    /// Time: `backlog_scope` covers every writer.
    All,
    /// Time: the device has never completed a write.
    Untried,
    /// Time: a stream to a device that someone may pull out.
    Removable,
    /// Time: a stream to a device for which another task waits.
    Commits,
    /// Time: a stream, while `backlog_scope` is `streams`.
    Stream,
    /// Time: a stream to a device that has stalled.
    Stalled,
    /// Time: a stream to a device for which cgroups with unequal shares compete.
    Shares,
}

impl Treatment {
    /// Whether the time bound applies.
    pub const fn is_timed(self) -> bool {
        !matches!(self, Self::Policy | Self::Off | Self::Burst | Self::Cache)
    }

    /// Whether it is the same for everyone on the device, whatever they write.
    pub const fn is_for_everyone(self) -> bool {
        matches!(self, Self::Policy | Self::Off | Self::All | Self::Untried)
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
            Self::All => "all",
            Self::Untried => "untried",
            Self::Removable => "removable",
            Self::Commits => "commits",
            Self::Stream => "stream",
            Self::Stalled => "stalled",
            Self::Shares => "shares",
        }
    }

    /// The word in the `payer` file: who would pay for a larger backlog.
    pub const fn payer(self) -> &'static str {
        match self {
            Self::Policy | Self::Off | Self::Burst | Self::Cache => "none",
            Self::All | Self::Stream => "operator",
            Self::Untried | Self::Stalled => "devices",
            Self::Removable => "unplugger",
            Self::Commits => "waiter",
            Self::Shares => "tenant",
        }
    }
}
