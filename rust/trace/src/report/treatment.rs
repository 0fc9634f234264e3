// SPDX-License-Identifier: GPL-2.0
//! A device's treatment and its reason in plain words.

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
                 causes are inferred from the events."
            }
            Self::Watchdog => {
                "The watchdog steps in when wbpace holds writers for seconds, by no rule, while their \
                 device has nothing to write. From then on the stock code decides, and causes are \
                 inferred from the events."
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

    /// The module's own word for the reason.
    pub fn word(&self) -> &str {
        &self.reason
    }
}
