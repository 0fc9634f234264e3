// SPDX-License-Identifier: GPL-2.0
//! `wbpace notify`.
//!
//! [`stick`] reads a removable device, [`story`] decides what to say of it, and [`desktop`] says that.

mod desktop;
mod stick;
mod story;

use std::fs::File;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::poll::{poll, PollFd, PollFlags};

use crate::control::module;
use crate::system::mounts::MOUNTINFO;
use crate::system::sync::Worker;
use crate::system::Host;
use desktop::{Desktop, Popup};
use stick::Stick;
use story::{Reading, Step, Story};

/// How long to sleep while a device is being written, while one is only mounted, and without any. A change of the
/// mount table ends the sleep.
const BUSY_MS: u16 = 250;
const IDLE_MS: u16 = 1000;
const VACANT_MS: u16 = 30_000;

/// A device can also become removable without any change of the mount table.
const SEARCH_PERIOD: Duration = Duration::from_millis(VACANT_MS as u64);

/// A device that is being followed.
struct Followed {
    stick: Stick,
    story: Story,
    popup: Popup,
    worker: Option<Worker>,
}

impl Followed {
    /// Does what follows from a `reading`, which is `None` if the device has gone.
    fn step(&mut self, desktop: &Desktop, reading: Option<Reading>) -> Result<()> {
        let outcome = Worker::reap(&mut self.worker);
        let step = match reading {
            Some(reading) => self.story.next(Instant::now(), reading, outcome),
            None => self.story.end(),
        };
        if let Some(worker) = self.worker.take_if(|_| !self.story.is_syncing()) {
            worker.abandon();
        }
        match step {
            Step::Wait => {}
            Step::Sync => self.worker = Some(self.stick.job.start()?),
            Step::Show(message) => desktop.show(&mut self.popup, &self.stick.label, &message),
            Step::Withdraw => desktop.close(&mut self.popup),
        }
        Ok(())
    }
}

/// Adds the devices that have been mounted, and brings the mounts of the others up to date.
fn search(host: &Host, followed: &mut Vec<Followed>) -> Result<()> {
    let mut found = Stick::all_mounted(host)?;
    for known in followed.iter_mut() {
        match found.iter().position(|it| it.is_same(&known.stick)) {
            Some(index) => known.stick = found.swap_remove(index),
            None => known.stick.note_unmounted(),
        }
    }
    followed.extend(found.into_iter().filter_map(|stick| {
        Some(Followed {
            story: Story::new(stick.read(host)?),
            stick,
            popup: Popup::default(),
            worker: None,
        })
    }));
    Ok(())
}

/// Runs until the session ends, or the module goes.
pub fn run(host: &Host) -> Result<()> {
    module::require(host)?;
    let desktop = Desktop::connect()?;
    let mountinfo = File::open(host.path(MOUNTINFO)).context("cannot open the mount table")?;
    let (mut followed, mut next_search) = (Vec::new(), Instant::now());
    loop {
        if Instant::now() >= next_search {
            search(host, &mut followed)?;
            next_search = Instant::now() + SEARCH_PERIOD;
        }
        for mut device in std::mem::take(&mut followed) {
            let reading = device.stick.read(host);
            if reading.is_none() && device.stick.is_plugged_in(host) {
                // It is the module's files that have gone.
                device.story.forget();
            }
            device.step(&desktop, reading)?;
            if reading.is_some_and(|it| it.is_mounted || it.is_dirty || device.story.is_busy()) {
                followed.push(device);
            }
        }
        if followed.is_empty() {
            module::require(host)?;
        }
        desktop.check()?;
        let sleep = match followed.iter().map(|it| it.story.is_busy()).max() {
            Some(true) => BUSY_MS,
            Some(false) => IDLE_MS,
            None => VACANT_MS,
        };
        match poll(
            &mut [PollFd::new(mountinfo.as_fd(), PollFlags::POLLPRI)],
            sleep,
        ) {
            Ok(0) | Err(Errno::EINTR) => {}
            Ok(_) => next_search = Instant::now(),
            Err(error) => return Err(error).context("cannot wait for changes"),
        }
    }
}
