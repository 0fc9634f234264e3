// SPDX-License-Identifier: GPL-2.0
//! The settings of the module, a device or a cgroup as one type, which is combined key by key.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::control::knobs::Knobs;
use crate::control::module::Parameters;
use crate::control::rules::Limits;
use crate::control::values::{Backlog, Override, Policy, Scope};

/// Only the part that suits its owner has keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Values {
    #[serde(with = "StoredParameters")]
    pub parameters: Parameters,
    pub knobs: Knobs,
    pub limits: Limits,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Parameters")]
struct StoredParameters {
    policy: Option<Policy>,
    backlog: Option<Override<Backlog>>,
    scope: Option<Override<Scope>>,
}

impl Values {
    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// These values, and those of `earlier` where these have none.
    pub fn over(self, earlier: Self) -> Self {
        Self {
            parameters: Parameters {
                policy: self.parameters.policy.or(earlier.parameters.policy),
                backlog: self.parameters.backlog.or(earlier.parameters.backlog),
                scope: self.parameters.scope.or(earlier.parameters.scope),
            },
            knobs: self.knobs.over(earlier.knobs),
            limits: self.limits.over(earlier.limits),
        }
    }

    /// These values, without those that `done` has too.
    pub fn without(self, done: Self) -> Self {
        Self {
            parameters: self.parameters.without(done.parameters),
            knobs: self.knobs.without(done.knobs),
            limits: self.limits.without(done.limits),
        }
    }

    /// These values, without the keys that `other` has, whatever it gives them.
    pub fn except(self, other: Self) -> Self {
        other.over(self).without(other)
    }

    /// These values, for only the keys that `other` has.
    pub fn only(self, other: Self) -> Self {
        self.without(self.except(other))
    }
}

impl From<Parameters> for Values {
    fn from(parameters: Parameters) -> Self {
        Self {
            parameters,
            ..Self::default()
        }
    }
}

impl From<Knobs> for Values {
    fn from(knobs: Knobs) -> Self {
        Self {
            knobs,
            ..Self::default()
        }
    }
}

impl From<Limits> for Values {
    fn from(limits: Limits) -> Self {
        Self {
            limits,
            ..Self::default()
        }
    }
}

impl fmt::Display for Values {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}{}", self.parameters, self.knobs, self.limits)
    }
}
