// SPDX-License-Identifier: GPL-2.0
//! Works out what to write to one target, from what the rules want and what they gave it earlier.
//!
//! | A key that | Is |
//! | --- | --- |
//! | the rules give a new value | written, and what it had is kept, unless that came from the rules too |
//! | the rules give the same value | left alone, so a change by hand stays, unless all is to be rewritten |
//! | no rule has any more | put back, unless someone has changed it since |

use anyhow::{Context, Result};

use super::ledger::Record;
use super::plan::Item;
use super::values::Values;
use crate::control::knobs::Knobs;
use crate::control::module;
use crate::control::rules::Rules;
use crate::control::transaction::Step;
use crate::control::values::Amount;
use crate::system::{inode, Host};

/// What all changes of one round have in common.
pub struct Round<'a> {
    pub host: &'a Host,
    pub rules: Rules,
    /// Write also the values that have been given before.
    pub rewrite: bool,
}

pub struct Change<'a> {
    pub item: &'a Item,
    fresh: Values,
    undone: Values,
    /// What holds once the change has been made.
    pub record: Record,
}

impl<'a> Change<'a> {
    /// The change for a target that has no record, without a look at the target.
    pub fn first(item: &'a Item) -> Self {
        Self {
            item,
            fresh: item.wanted(),
            undone: Values::default(),
            record: Record::default(),
        }
    }

    pub fn new(round: &Round, item: &'a Item, named: Values, earlier: Record) -> Result<Self> {
        let Round { host, rules, .. } = round;
        let load = inode(&module::dir(host));
        let reloaded = earlier.load != load;
        let given = earlier.surviving(host);
        let wanted = if item.partial {
            named.over(given)
        } else {
            named
        };
        let fresh = match (reloaded, round.rewrite) {
            (true, _) => wanted,
            (false, true) => named,
            (false, false) => named.without(given),
        };
        let dropped = given.except(wanted);
        let (mut before, mut undone) = (earlier.before, Values::default());
        if !fresh.over(dropped).is_empty() {
            let mut held = item.target.still_has(host, rules, given)?;
            if reloaded {
                held = held.over(in_bytes(given));
            }
            undone = before.only(dropped.only(held)).without(given);
            before = item
                .target
                .read(host, rules)?
                .only(fresh.except(held))
                .over(before);
        }
        let record = Record {
            load,
            given: wanted,
            before: before.only(wanted),
        };
        Ok(Self {
            item,
            fresh,
            undone,
            record,
        })
    }

    pub fn check(&self) -> Result<()> {
        let target = &self.item.target;
        let order = self.record.given.knobs.check_order();
        order
            .with_context(|| target.title())
            .and_then(|()| target.check(self.fresh))
            .with_context(|| self.item.origin())
    }

    pub fn steps(&self, round: &Round) -> Result<Vec<Step>> {
        self.check()?;
        let values = self.fresh.over(self.undone);
        let mut steps = self.item.target.steps(round.host, &round.rules, values)?;
        for step in &mut steps {
            step.action += &format!(" ({})", self.item.origin());
        }
        Ok(steps)
    }

    /// A line for what is written, and one for what is put back.
    pub fn describe(&self) -> impl Iterator<Item = String> {
        let (title, Self { fresh, undone, .. }) = (self.item.target.title(), self);
        [
            (!fresh.is_empty()).then(|| format!("{title}: {fresh} ({})", self.item.origin())),
            (!undone.is_empty()).then(|| format!("{title}: back to {undone} (no rule any more)")),
        ]
        .into_iter()
        .flatten()
    }
}

/// Unloading turns these into the nearest ratios, in which they cannot be recognised.
fn in_bytes(values: Values) -> Values {
    let [min, max] = [values.knobs.min, values.knobs.max]
        .map(|end| end.filter(|amount| matches!(amount, Amount::Bytes(_))));
    Knobs {
        min,
        max,
        ..Knobs::default()
    }
    .into()
}
