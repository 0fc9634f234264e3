// SPDX-License-Identifier: GPL-2.0
//! Remembers what the rules have given to each target, and what it had before.
//!
//! The record is a file, because udev's `apply` gets to a new device before the watcher does, and
//! because the watcher may be restarted. It is under `/run`, so it ends with what it describes.

use std::collections::BTreeMap;
use std::fs::{self, File, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::fcntl::{Flock, FlockArg};
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use super::target::Target;
use super::values::Values;
use crate::control::figures::bdi_dir;
use crate::control::knobs::Knobs;
use crate::control::module;
use crate::system::{inode, read_if_present, Host};
use crate::text::warn;
use crate::wait;

const DIR: &str = "/run/wbpace";
const FILE: &str = "/run/wbpace/applied.json";
const LOCK: &str = "/run/wbpace/lock";
/// A process that is stopped while it has the lock must not keep devices from their settings.
const LOCK_TIME: Duration = Duration::from_secs(5);

/// Tells a target from all others, also from an earlier one of the same name.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Key {
    Module,
    Device { bdi: String, inode: Option<u64> },
    Cgroup(u64),
}

impl Key {
    pub fn of(host: &Host, target: &Target) -> Self {
        match target {
            Target::Module => Self::Module,
            Target::Device(device) => Self::of_bdi(host, &device.bdi),
            Target::Cgroup(cgroup) => Self::Cgroup(cgroup.id),
        }
    }

    pub fn of_bdi(host: &Host, bdi: &str) -> Self {
        Self::Device {
            bdi: bdi.to_owned(),
            inode: inode(&bdi_dir(host, bdi)),
        }
    }

    fn is_unplugged(&self, host: &Host) -> bool {
        matches!(self, Self::Device { bdi, .. } if *self != Self::of_bdi(host, bdi))
    }
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// The inode of the module's directory then, which is another after each load.
    pub load: Option<u64>,
    pub given: Values,
    /// For each key of `given`, what comes back when no rule has that key any more.
    pub before: Values,
}

impl Record {
    /// What may be left of `given`. Only the stock kernel's settings outlast the module.
    pub fn surviving(&self, host: &Host) -> Values {
        if self.load == inode(&module::dir(host)) {
            return self.given;
        }
        let Knobs {
            min,
            max,
            strict_limit,
            ..
        } = self.given.knobs;
        Knobs {
            min,
            max,
            strict_limit,
            ..Knobs::default()
        }
        .into()
    }
}

/// The records of one settings file.
pub type Book = BTreeMap<Key, Record>;

/// The books of all settings files, by their paths. Applying one file undoes nothing of another.
#[derive(Clone, Default, PartialEq)]
pub struct Ledger(pub BTreeMap<String, Book>);

impl Ledger {
    pub fn read(host: &Host) -> Result<Self> {
        let Some(text) = read_if_present(host.path(FILE))? else {
            return Ok(Self::default());
        };
        let books: Vec<(String, Vec<(Key, Record)>)> =
            serde_json::from_str(&text).with_context(|| format!("{FILE} is damaged"))?;
        let book = |(file, mut records): (String, Vec<(Key, Record)>)| {
            records.retain(|(key, _)| !key.is_unplugged(host));
            (file, Book::from_iter(records))
        };
        Ok(Self(books.into_iter().map(book).collect()))
    }

    fn write(&self, host: &Host) -> Result<()> {
        let books = self.0.iter();
        let books: Vec<_> = books
            .map(|(file, book)| (file, Vec::from_iter(book)))
            .collect();
        let mut draft = NamedTempFile::new_in(host.path(DIR))?;
        draft.write_all(&serde_json::to_vec(&books)?)?;
        draft.persist(host.path(FILE))?;
        Ok(())
    }

    /// Lets `change` work on the stored ledger, while no other process does. Settings matter more than
    /// their record, so where that cannot be kept, it works on `self` as it is.
    pub fn edit<T>(&mut self, host: &Host, change: impl FnOnce(&mut Self) -> T) -> T {
        let complain = |error: &anyhow::Error| {
            warn(&format!("{error:#}; removing a rule may not undo it"));
        };
        let lock = lock(host).inspect_err(complain);
        let stored = Self::read(host).inspect_err(complain).ok();
        if let Some(stored) = &stored {
            // Between edits, this holds only what could not be stored, which is newer.
            for (file, book) in &stored.0 {
                self.0.entry(file.clone()).or_insert_with(|| book.clone());
            }
        }
        let result = change(self);
        self.0.retain(|_, book| !book.is_empty());
        let write = || {
            self.write(host)
                .with_context(|| format!("cannot write {FILE}"))
        };
        if stored.as_ref() == Some(self) || lock.is_ok() && write().inspect_err(complain).is_ok() {
            self.0.clear();
        }
        result
    }
}

fn lock(host: &Host) -> Result<Flock<File>> {
    let mut options = OpenOptions::new();
    options.append(true).create(true).mode(0o600);
    let file = fs::create_dir_all(host.path(DIR))
        .and_then(|()| options.open(host.path(LOCK)))
        .with_context(|| format!("cannot open {LOCK}"))?;
    let mut lock = None;
    wait::until(LOCK_TIME, || {
        let copy = file.try_clone().ok();
        lock = copy.and_then(|file| Flock::lock(file, FlockArg::LockExclusiveNonblock).ok());
        lock.is_some()
    });
    lock.with_context(|| format!("another process holds {LOCK}"))
}

/// Notes values that have been set by hand, so that they stay also where they equal a rule's.
pub fn note_by_hand(host: &Host, keys: &[Key], values: impl Into<Values>) {
    if !host.path(FILE).exists() {
        return;
    }
    let values: Values = values.into();
    Ledger::default().edit(host, |ledger| {
        for book in ledger.0.values_mut() {
            for key in keys {
                book.entry(key.clone()).and_modify(|record| {
                    record.before = values.only(record.given).over(record.before);
                });
            }
        }
    });
}
