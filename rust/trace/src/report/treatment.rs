// SPDX-License-Identifier: GPL-2.0
//! A device's treatment and its reason in plain words, and what a user can do about them.

use super::cause::Cause;

/// The module's words are far shorter.
const LONGEST_WORD: usize = 32;

/// The words of the module's `treatment` and `reason` files. Unknown ones are shown as they are.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Treated {
    treatment: String,
    reason: String,
}

/// Why the stock kernel's code decided for a device although the module was loaded.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Handover {
    Policy,
    Watchdog,
}

impl Handover {
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Policy => {
                "Under the policy kernel the stock code decides, so the time bound does not apply, and \
                 causes are inferred from the events. wbpace set --policy adaptive gives the device \
                 back to wbpace."
            }
            Self::Watchdog => {
                "The watchdog steps in when wbpace holds writers for seconds, by no rule, while their \
                 device has nothing to write. From then on the stock code decides, and causes are \
                 inferred from the events. The kernel's log has the state that led there; please \
                 report it with this recording. wbpace rearm takes the device back."
            }
        }
    }
}

impl Treated {
    pub fn new(treatment: &str, reason: &str) -> Self {
        let [treatment, reason] =
            [treatment, reason].map(|word| word.chars().take(LONGEST_WORD).collect());
        Self { treatment, reason }
    }

    pub fn handover(&self) -> Option<Handover> {
        match (self.treatment.as_str(), self.reason.as_str()) {
            ("kernel", "watchdog") => Some(Handover::Watchdog),
            ("kernel", _) => Some(Handover::Policy),
            _ => None,
        }
    }

    pub fn name(&self) -> &str {
        match self.treatment.as_str() {
            "time" => "held to the time bound",
            "memory" => "bounded by memory",
            "kernel" => "left to the stock kernel",
            other => other,
        }
    }

    /// Completes "because ...".
    pub fn reason(&self) -> String {
        let words = match self.reason.as_str() {
            "all" => "the bound was set to hold every writer",
            "removable" => "a stream was written to a removable device",
            "stream" => "a stream had outlasted its burst",
            "untried" => "the device had never completed a write",
            "burst" => "nobody else paid for the backlog, or the device kept up with its writers",
            "cache" => "most data was rewritten, scattered or mapped",
            "stalled" => "the device had stopped, and the others needed its memory",
            "shares" => "cgroups with unequal shares competed for the device",
            "commits" if self.treatment == "time" => "another task waited for the device",
            // These three are in recordings of release 0.1.0.
            "temporary" => "data had lately been deleted before it was written",
            "commits" => "a program kept waiting for fsync",
            "readers" => "writeback kept yielding to readers",
            "off" => "the time bound was switched off",
            "watchdog" => "the watchdog found writers held with nothing to write",
            "policy" if self.handover().is_some() => "its policy was kernel",
            "policy" => "the policy was not adaptive",
            other => return format!("of \"{other}\""),
        };
        words.to_owned()
    }

    /// What would change the pauses that `cause` made under this treatment.
    pub fn advice(&self, cause: Cause) -> Option<&'static str> {
        Some(match (cause, self.reason.as_str()) {
            (Cause::Backlog, "all") => {
                "The bound held every writer, as it does once a backlog is set. If they rewrite or \
                 scatter their data, wbpace set --scope streams gives them the cache back."
            }
            (Cause::Backlog, "removable") => {
                "The device is removable, so a stream gets no burst. If nobody will pull it out, \
                 wbpace set --removable off allows one."
            }
            (Cause::Backlog, "stream") => {
                "A stream outlasted its burst. A longer backlog would not get it to the device any \
                 sooner."
            }
            (Cause::Backlog, "commits") => {
                "Another task waited for the device, in fsync or sync, so streams were kept to a short \
                 backlog. If their speed matters more, wbpace set --backlog off lifts that."
            }
            (Cause::Backlog, "shares") => {
                "Cgroups with unequal shares competed for the device. Their shares hold only while \
                 streams have a short backlog."
            }
            (Cause::Backlog | Cause::Stalled, "stalled") => {
                "The device had stopped completing writes. If that lasts, check the device or its server."
            }
            (Cause::Memory | Cause::Cgroup, "burst") => {
                "Nobody else paid for the backlog, so it had all the cache. For a short one all the \
                 same, use wbpace set --scope streams."
            }
            (Cause::Backlog | Cause::Stalled, "untried") => {
                "The device had never completed a write, so it had only a first allowance. If that \
                 lasts, check the device or its server."
            }
            (Cause::Memory | Cause::Cgroup, "cache" | "temporary" | "commits" | "readers") => {
                "The time bound did not apply, because these writers are faster without it. For a \
                 short backlog all the same, use wbpace set --scope all."
            }
            (Cause::Memory | Cause::Cgroup, "off") => {
                "The time bound was off. wbpace set --backlog default gives the device the module's, \
                 and wbpace load --backlog default gives the module its own back."
            }
            (Cause::Memory | Cause::Cgroup, "policy") => {
                "Only the adaptive policy has a time bound; wbpace set --policy adaptive chooses it."
            }
            _ => return None,
        })
    }
}
