// SPDX-License-Identifier: GPL-2.0
//! Reads a device's settings back from files that show only the values in force.

use anyhow::Result;

use super::{Knobs, Standing, Stock};
use crate::control::figures::bdi_dir;
use crate::control::module;
use crate::control::values::{Amount, Backlog, Override, Scope, Switch};
use crate::system::{read_number, read_text, Host};
use crate::units::{Ratio, Size};

/// The kernel keeps bytes as pages, and none is larger than this.
const LARGEST_PAGE: u64 = 64 << 10;

impl Knobs {
    /// The settings that would put a device back as it is now.
    ///
    /// The files show values in force. Where no other file tells a value's origin, one that equals
    /// the module's is taken to follow the module.
    pub fn read(host: &Host, bdi: &str) -> Result<Self> {
        fn own_if<T>(own: bool, value: T) -> Option<Override<T>> {
            Some(if own {
                Override::Own(value)
            } else {
                Override::Default
            })
        }
        let dir = bdi_dir(host, bdi).join("wbpace");
        let text = |name| read_text(dir.join(name));
        let stock = Stock::read(host, bdi)?;
        let limit = host.dirty_limit();
        let policy = Standing::read(host, bdi)?.setting;
        let backlog = Backlog(read_number(dir.join("backlog_ms"))?);
        let common = Self {
            policy: own_if(policy != module::policy(host)?.parse()?, policy),
            min: Some(as_written(stock.min_bytes, stock.min_ratio_fine, limit)),
            max: Some(as_written(stock.max_bytes, stock.max_ratio_fine, limit)),
            strict_limit: Some(Switch(stock.strict_limit)),
            ..Self::default()
        };
        let scope: Scope = text("backlog_scope")?.parse()?;
        let removable: Switch = text("removable")?.parse()?;
        Ok(Self {
            backlog: own_if(text("backlog_origin")? == "device", backlog),
            scope: own_if(scope != module::scope(host)?.parse()?, scope),
            removable: own_if(text("removable_origin")? == "device", removable),
            ..common
        })
    }

    /// Those of these settings that a device still has. The policy of a tripped device cannot be
    /// seen, and is taken to be unchanged.
    pub fn still_on(self, host: &Host, bdi: &str) -> Result<Self> {
        let dir = bdi_dir(host, bdi).join("wbpace");
        let now = Self::read(host, bdi)?;
        let standing = Standing::read(host, bdi)?;
        let stock = Stock::read(host, bdi)?;
        // An own value that equals the module's reads as one that follows the module.
        let shows =
            |file, own: Option<String>| own.is_some() && read_text(dir.join(file)).ok() == own;
        let is_at = |amount: &Amount, bytes: u64, parts| match *amount {
            Amount::Bytes(Size(given)) => given.abs_diff(bytes) < LARGEST_PAGE,
            Amount::Ratio(Ratio(given)) => given == parts,
        };
        Ok(Self {
            policy: self.policy.filter(|&policy| {
                standing.tripped
                    || now.policy == Some(policy)
                    || policy.own() == Some(standing.setting)
            }),
            backlog: self.backlog.filter(|&backlog| now.backlog == Some(backlog)),
            scope: self.scope.filter(|&scope| {
                let own = scope.own().map(|scope| scope.to_string());
                now.scope == Some(scope) || shows("backlog_scope", own)
            }),
            removable: self.removable.filter(|&flag| now.removable == Some(flag)),
            min: self
                .min
                .filter(|min| is_at(min, stock.min_bytes, stock.min_ratio_fine)),
            max: self
                .max
                .filter(|max| is_at(max, stock.max_bytes, stock.max_ratio_fine)),
            strict_limit: self
                .strict_limit
                .filter(|&flag| now.strict_limit == Some(flag)),
        })
    }
}

/// Tells which of a pair of files was written last. Bytes that merely follow a ratio match the
/// present dirty limit, and unless the ratio is a whole percentage they are no round number.
fn as_written(bytes: u64, parts: u64, dirty_limit: Option<u64>) -> Amount {
    let follows = dirty_limit.is_none_or(|limit| {
        let implied = u128::from(limit) * u128::from(parts) / u128::from(Ratio::WHOLE);
        implied.abs_diff(bytes.into()) <= implied / 100
    });
    let round = bytes % 1024 == 0 || bytes % 1000 == 0;
    if follows && (parts % Ratio::PERCENT == 0 || !round) {
        Amount::Ratio(Ratio(parts))
    } else {
        Amount::Bytes(Size(bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_that_were_written_are_told_from_bytes_that_follow_a_ratio() {
        let limit = Some(400 << 20);
        assert_eq!(
            as_written(400 << 20, Ratio::WHOLE, limit),
            Amount::Ratio(Ratio(Ratio::WHOLE))
        );
        assert_eq!(as_written(0, 0, limit), Amount::Ratio(Ratio(0)));
        assert_eq!(as_written(517_577, 1234, limit), Amount::Ratio(Ratio(1234)));
        assert_eq!(
            as_written(1 << 30, Ratio::WHOLE, limit),
            Amount::Bytes(Size(1 << 30))
        );
        assert_eq!(
            as_written(65 << 20, 162_500, limit),
            Amount::Bytes(Size(65 << 20))
        );
    }
}
