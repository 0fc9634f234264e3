// SPDX-License-Identifier: GPL-2.0
//! What `wbpace compare` changes on the machine: the policy of some devices, and one folder.
//!
//! Both are noted under `/run` before they are changed, and the running comparison holds a lock. So after a `SIGKILL`,
//! whoever gets the lock can undo them.

use std::ffi::OsString;
use std::fs::{self, DirBuilder, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};
use nix::fcntl::{Flock, FlockArg};
use serde::{Deserialize, Serialize};

use super::figures::module_dir;
use super::knobs::{Knobs, Standing};
use super::values::{Override, Policy};
use crate::system::topology::Device;
use crate::system::{inode, read_if_present, read_text, Host};
use crate::text::warn;

const DIR: &str = "/run/wbpace";
const NOTE: &str = "/run/wbpace/compare.json";
const LOCK: &str = "/run/wbpace/compare.lock";

#[derive(Serialize, Deserialize)]
struct Borrowed {
    bdi: String,
    /// That of the module's directory, which is another for a later device of the same name.
    inode: Option<u64>,
    /// What gives it its policy back, and that policy.
    setting: String,
    own: Policy,
}

#[derive(Serialize, Deserialize)]
struct Note {
    folder: OsString,
    devices: Vec<Borrowed>,
}

impl Note {
    fn restore_policies(&self, host: &Host) -> Result<()> {
        let is_present = |device: &&Borrowed| inode(&module_dir(host, &device.bdi)) == device.inode;
        let mut present = self.devices.iter().filter(is_present);
        present.try_for_each(|device| write_policy(host, &device.bdi, &device.setting))
    }

    /// The policies come first, because removing the folder can wait for the device.
    fn undo(&self, host: &Host) -> Result<()> {
        self.restore_policies(host)?;
        let folder = Path::new(&self.folder);
        let removed = match fs::remove_dir_all(folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            result => result.with_context(|| format!("cannot remove {}", folder.display())),
        };
        fs::remove_file(host.path(NOTE))?;
        removed
    }
}

fn write_policy(host: &Host, bdi: &str, name: &str) -> Result<()> {
    let path = module_dir(host, bdi).join("policy");
    fs::write(&path, format!("{name}\n"))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// None while another process has it.
fn lock(host: &Host) -> Result<Option<Flock<File>>> {
    fs::create_dir_all(host.path(DIR))?;
    let file = File::options()
        .create(true)
        .append(true)
        .mode(0o600)
        .open(host.path(LOCK));
    Ok(Flock::lock(
        file.context("cannot create the lock of comparisons")?,
        FlockArg::LockExclusiveNonblock,
    )
    .ok())
}

fn undo_leftover(host: &Host) -> Result<()> {
    let Some(text) = read_if_present(host.path(NOTE))? else {
        return Ok(());
    };
    serde_json::from_str::<Note>(&text)?.undo(host)?;
    warn(&"a comparison had been killed; its devices have their policies back, and its folder is gone");
    Ok(())
}

/// Whether a comparison is running, or has been killed.
pub fn is_noted(host: &Host) -> bool {
    host.path(NOTE).exists()
}

/// Undoes what a comparison that was killed has left.
pub fn mend(host: &Host) -> Result<()> {
    lock(host)?.map_or(Ok(()), |_lock| undo_leftover(host))
}

/// The right to change the devices' policy, and a new folder. Dropping it undoes both.
pub struct Comparison<'a> {
    host: &'a Host,
    note: Note,
    _lock: Flock<File>,
}

impl<'a> Comparison<'a> {
    /// `parent` is an absolute path.
    pub fn begin(host: &'a Host, parent: &Path, devices: &[Device]) -> Result<Self> {
        let _lock = lock(host)?.context("another comparison is running")?;
        undo_leftover(host)?;
        let borrow = |device: &Device| {
            let Standing {
                setting: own,
                tripped,
            } = Standing::read(host, &device.bdi)?;
            ensure!(
                !tripped,
                "the watchdog has handed {} to the stock code; `wbpace rearm` takes it back",
                device.title()
            );
            let setting = Knobs::read(host, &device.bdi)?
                .policy
                .unwrap_or(Override::Default);
            Ok(Borrowed {
                bdi: device.bdi.clone(),
                inode: inode(&module_dir(host, &device.bdi)),
                setting: setting.to_string(),
                own,
            })
        };
        let folder = parent.join(format!("wbpace-compare-{:016x}", fastrand::u64(..)));
        let note = Note {
            folder: folder.clone().into(),
            devices: devices.iter().map(borrow).collect::<Result<_>>()?,
        };
        let mut draft = tempfile::NamedTempFile::new_in(host.path(DIR))?;
        draft.write_all(&serde_json::to_vec(&note)?)?;
        draft.persist(host.path(NOTE))?;
        if let Err(error) = DirBuilder::new().mode(0o711).create(&folder) {
            fs::remove_file(host.path(NOTE))?;
            return Err(error)
                .with_context(|| format!("cannot create a folder in {}", parent.display()));
        }
        Ok(Self { host, note, _lock })
    }

    pub fn folder(&self) -> PathBuf {
        self.note.folder.clone().into()
    }

    /// That of the first device.
    pub fn own_policy(&self) -> Policy {
        self.note
            .devices
            .first()
            .map_or(Policy::Kernel, |device| device.own)
    }

    pub fn use_stock_code(&self) -> Result<()> {
        let mut devices = self.note.devices.iter();
        devices.try_for_each(|device| write_policy(self.host, &device.bdi, Policy::Kernel.name()))
    }

    pub fn use_own_policy(&self) -> Result<()> {
        self.note.restore_policies(self.host)
    }

    /// Fails unless each device is under the stock code, if `is_stock`, or else under its own policy.
    pub fn verify(&self, is_stock: bool) -> Result<()> {
        self.note.devices.iter().try_for_each(|device| {
            let wanted = if is_stock { Policy::Kernel } else { device.own };
            let found = read_text(module_dir(self.host, &device.bdi).join("policy"))?;
            ensure!(
                found == wanted.name(),
                "something else has changed the policy of {} to {found}",
                device.bdi
            );
            Ok(())
        })
    }
}

impl Drop for Comparison<'_> {
    fn drop(&mut self) {
        if let Err(error) = self.note.undo(self.host) {
            warn(&error);
        }
    }
}
