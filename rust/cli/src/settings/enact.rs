// SPDX-License-Identifier: GPL-2.0
//! Makes the changes of a plan: all together or none, or else each that can be made.

use std::collections::HashSet;

use anyhow::{Error, Result};

use super::change::{Change, Round};
use super::ledger::{Book, Key, Ledger, Record};
use super::plan::{Item, Plan};
use super::source::Source;
use super::target::Target;
use super::values::Values;
use crate::control::figures::bdi_dir;
use crate::control::rules::Rules;
use crate::control::{module, transaction};
use crate::system::Host;

/// What [`all`] would say, with nothing changed.
pub fn preview(host: &Host, source: &Source, plan: &mut Plan) -> Result<Vec<String>> {
    // Only root can see what would be undone, and only while the module is loaded.
    let known = Ledger::read(host).ok().zip(Rules::read(host).ok());
    let known = known.filter(|_| module::is_loaded(host));
    let changes = match known {
        Some((mut ledger, rules)) => {
            let book = book(&mut ledger, source);
            add_former_cgroups(plan, book);
            changes(
                &Round {
                    host,
                    rules,
                    rewrite: true,
                },
                plan,
                book,
            )?
        }
        None => plan.items.iter().map(Change::first).collect(),
    };
    changes.iter().try_for_each(|change| change.check())?;
    Ok(changes.iter().flat_map(Change::describe).collect())
}

/// Writes every value in one transaction, and tells what it did.
pub fn all(host: &Host, source: &Source, plan: &mut Plan) -> Result<Vec<String>> {
    Ledger::default().edit(host, |ledger| {
        let book = book(ledger, source);
        add_former_cgroups(plan, book);
        let round = Round {
            host,
            rules: Rules::read(host)?,
            rewrite: true,
        };
        let changes = changes(&round, plan, book)?;
        let mut steps = Vec::new();
        for change in &changes {
            steps.extend(change.steps(&round)?);
        }
        transaction::commit(&steps)?;
        changes.iter().for_each(|change| enter(host, book, change));
        Ok(changes.iter().flat_map(Change::describe).collect())
    })
}

/// What [`each`] did, and what it could not do.
#[derive(Default)]
pub struct Outcome {
    pub done: Vec<String>,
    pub failures: Vec<Error>,
}

/// Writes what is new, or with `rewrite` everything. A rule that is refused holds up no other.
pub fn each(
    host: &Host,
    source: &Source,
    plan: &mut Plan,
    ledger: &mut Ledger,
    rewrite: bool,
) -> Result<Outcome> {
    ledger.edit(host, |ledger| {
        let book = book(ledger, source);
        add_former_cgroups(plan, book);
        let round = Round {
            host,
            rules: Rules::read(host)?,
            rewrite,
        };
        let mut outcome = Outcome::default();
        for item in plan.items.iter().filter(|item| is_taken_on(host, item)) {
            match make(&round, book, item, item.wanted()) {
                Ok(done) => outcome.done.extend(done),
                Err(_) => one_by_one(&round, book, item, &mut outcome)?,
            }
        }
        Ok(outcome)
    })
}

/// Undoes what no rule has any more, and then tries the rules of an item from the last to the first.
fn one_by_one(round: &Round, book: &mut Book, item: &Item, outcome: &mut Outcome) -> Result<()> {
    let host = round.host;
    let afresh = |rewrite| {
        Rules::read(host).map(|rules| Round {
            host,
            rules,
            rewrite,
        })
    };
    let kept = earlier(host, book, item)
        .surviving(host)
        .only(item.wanted());
    let mut note = |result: Result<Vec<String>>| {
        let done = result.map_err(|error| outcome.failures.push(error));
        done.map(|done| outcome.done.extend(done)).is_ok()
    };
    note(make(&afresh(false)?, book, item, kept));

    let mut taken = Values::default();
    for rule in item.rules.iter().rev() {
        let alone = Item {
            target: item.target.clone(),
            rules: vec![rule.clone()],
            partial: true,
        };
        let values = rule.1.except(taken);
        if note(make(&afresh(round.rewrite)?, book, &alone, values)) {
            taken = taken.over(values);
        }
    }
    Ok(())
}

fn make(round: &Round, book: &mut Book, item: &Item, wanted: Values) -> Result<Vec<String>> {
    let change = Change::new(round, item, wanted, earlier(round.host, book, item))?;
    transaction::commit(&change.steps(round)?)?;
    enter(round.host, book, &change);
    Ok(change.describe().collect())
}

/// A new bdi gets the module's files a moment after it appears.
fn is_taken_on(host: &Host, item: &Item) -> bool {
    match &item.target {
        Target::Device(device) => bdi_dir(host, &device.bdi).join("wbpace").exists(),
        _ => true,
    }
}

fn changes<'a>(round: &Round, plan: &'a Plan, book: &Book) -> Result<Vec<Change<'a>>> {
    let change = |item| {
        Change::new(
            round,
            item,
            Item::wanted(item),
            earlier(round.host, book, item),
        )
    };
    plan.items.iter().map(change).collect()
}

fn book<'a>(ledger: &'a mut Ledger, source: &Source) -> &'a mut Book {
    let path = std::path::absolute(&source.path).unwrap_or_else(|_| source.path.clone());
    ledger.0.entry(path.display().to_string()).or_default()
}

fn earlier(host: &Host, book: &Book, item: &Item) -> Record {
    book.get(&Key::of(host, &item.target))
        .copied()
        .unwrap_or_default()
}

fn enter(host: &Host, book: &mut Book, change: &Change) {
    let key = Key::of(host, &change.item.target);
    if change.record.given.is_empty() {
        book.remove(&key);
    } else {
        book.insert(key, change.record);
    }
}

/// Adds the cgroups that no rule matches any more to the plan, and forgets those that have gone.
fn add_former_cgroups(plan: &mut Plan, book: &mut Book) {
    let Some(hierarchy) = &plan.hierarchy else {
        return;
    };
    let mut former: HashSet<_> = (book.keys())
        .filter_map(|key| match key {
            Key::Cgroup(id) => Some(*id),
            _ => None,
        })
        .collect();
    for item in &plan.items {
        if let Target::Cgroup(cgroup) = &item.target {
            former.remove(&cgroup.id);
        }
    }
    let names = hierarchy.names(&former);
    for id in former {
        let cgroup = names.get(&id).and_then(|name| hierarchy.get(name).ok());
        match cgroup.filter(|cgroup| cgroup.id == id) {
            Some(cgroup) => plan.items.push(Item::new(Target::Cgroup(cgroup))),
            None => drop(book.remove(&Key::Cgroup(id))),
        }
    }
}
