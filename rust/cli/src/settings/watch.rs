// SPDX-License-Identifier: GPL-2.0
//! Applies the rules whenever a match appears.
//!
//! The watcher remembers what the file last gave each device and cgroup, and writes only the values
//! that differ from that. What someone has changed by hand therefore stays.

use std::collections::HashMap;
use std::fs::{self, File};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::SystemTime;

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::poll::{poll, PollFd, PollFlags};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

use super::file::{Settings, Source};
use super::plan::{Change, Item, Plan};
use crate::control::figures::bdi_dir;
use crate::control::knobs::Knobs;
use crate::control::module::{self, Parameters};
use crate::control::rules::{Limits, Rules};
use crate::control::transaction;
use crate::system::cgroup::Hierarchy;
use crate::system::identity::UDEV_DATABASE;
use crate::system::mounts::{Mounts, MOUNTINFO};
use crate::system::selector::Search;
use crate::system::topology::BDI_CLASS;
use crate::system::{children, Host};
use crate::text::{say, warn};
use crate::wait;

/// Mounts and cgroups wake the watcher at once. The rest is looked at this often.
const PERIOD_MS: u16 = 1000;

/// Runs until it is told to stop. Only a mistake in the file at the start is fatal.
pub fn watch(host: &Host, source: &Source) -> Result<()> {
    let mut edition = Edition::of(&source.path);
    let mut settings = source.read()?;
    host.require_root("apply settings")?;
    let stop = wait::stop_request()?;
    let alarm = Alarm::new(host)?;
    let mut given = Given::default();
    let mut seen = None;
    if !module::is_loaded(host) {
        say("waiting for the wbpace module to be loaded")?;
    }
    while !stop.load(Ordering::Relaxed) {
        let present = Edition::of(&source.path);
        if present != edition {
            edition = present;
            match source.read() {
                Ok(new) => (settings, seen) = (new, None),
                Err(error) => warn(&format!("{error:#}; keeping the earlier rules")),
            }
        }
        let scene = Scene::observe(host, &settings, &alarm)?;
        if seen.as_ref() != Some(&scene) {
            if let Err(error) = given.update(host, &settings, &scene) {
                warn(&error);
            }
            seen = Some(scene);
        }
        alarm.wait()?;
    }
    Ok(())
}

/// Changes when a file or directory is replaced or written.
#[derive(PartialEq)]
struct Edition(u64, u64, Option<SystemTime>);

impl Edition {
    fn of(path: &Path) -> Option<Self> {
        fs::metadata(path)
            .ok()
            .map(|meta| Self(meta.ino(), meta.len(), meta.modified().ok()))
    }
}

/// sysfs does not reuse inode numbers, so they tell a device from an earlier one of the same name.
fn inode(path: &Path) -> Option<u64> {
    fs::metadata(path).ok().map(|meta| meta.ino())
}

/// All that can make a rule match, in a form that is cheap to get and to compare.
#[derive(PartialEq)]
struct Scene {
    module: Option<u64>,
    /// The bdis that the module has taken on.
    bdis: HashMap<String, u64>,
    mounts: Mounts,
    udev: Option<Edition>,
    /// The id of each cgroup that a rule matches, and whether it has the memory controller.
    cgroups: Vec<(u64, bool)>,
}

impl Scene {
    fn observe(host: &Host, settings: &Settings, alarm: &Alarm) -> Result<Self> {
        let mounts = Mounts::read(host)?;
        let hierarchy = Hierarchy::find(host, &mounts);
        let mut cgroups = Vec::new();
        for rule in &settings.cgroups {
            // The plan reports a rule that cannot be followed.
            let search = hierarchy
                .as_ref()
                .and_then(|it| rule.subject.search(it).ok());
            let Search { found, visited, .. } = search.unwrap_or_default();
            visited.iter().for_each(|dir| alarm.on_mkdir(dir));
            cgroups.extend(found.iter().map(|it| (it.id, it.has_memory_controller())));
        }
        let bdi =
            |name: String| inode(&bdi_dir(host, &name).join("wbpace")).map(|inode| (name, inode));
        Ok(Self {
            module: inode(&module::dir(host)),
            bdis: children(host.path(BDI_CLASS))
                .into_iter()
                .filter_map(bdi)
                .collect(),
            udev: Edition::of(&host.path(UDEV_DATABASE)),
            cgroups,
            mounts,
        })
    }
}

/// What the file has given to each thing that it still matches.
#[derive(Default)]
struct Given {
    /// The loaded module that all this went to.
    module: Option<u64>,
    parameters: Parameters,
    devices: HashMap<(String, u64), Knobs>,
    cgroups: HashMap<u64, Limits>,
}

impl Given {
    /// Each device is a transaction of its own, so one that refuses does not hold up the others.
    fn update(&mut self, host: &Host, settings: &Settings, scene: &Scene) -> Result<()> {
        if self.module != scene.module {
            *self = Self {
                module: scene.module,
                ..Self::default()
            };
        }
        if scene.module.is_none() {
            return Ok(());
        }
        let plan = Plan::make(host, settings, None)?;
        let rules = Rules::read(host)?;
        let write = |item: &Item| {
            let result = item
                .steps(host, &rules)
                .and_then(|steps| transaction::commit(&steps));
            result
                .and_then(|()| say(&item.describe()))
                .inspect(|()| item.caution(host))
                .inspect_err(|error| warn(error))
                .is_ok()
        };
        let earlier = std::mem::replace(
            self,
            Self {
                module: scene.module,
                ..Self::default()
            },
        );
        for mut item in plan.items {
            match &mut item.change {
                Change::Module(values) => {
                    let (wanted, done) = (*values, earlier.parameters);
                    *values = wanted.without(done);
                    self.parameters = if *values == Parameters::default() || write(&item) {
                        wanted
                    } else {
                        done
                    };
                }
                Change::Device(device, values) => {
                    let Some(&inode) = scene.bdis.get(&device.bdi) else {
                        continue;
                    };
                    let key = (device.bdi.clone(), inode);
                    let (wanted, done) = (
                        *values,
                        earlier.devices.get(&key).copied().unwrap_or_default(),
                    );
                    *values = wanted.without(done);
                    self.devices.insert(
                        key,
                        if *values == Knobs::default() || write(&item) {
                            wanted
                        } else {
                            done
                        },
                    );
                }
                Change::Cgroup(cgroup, values) => {
                    let key = cgroup.id;
                    let (wanted, done) = (
                        *values,
                        earlier.cgroups.get(&key).copied().unwrap_or_default(),
                    );
                    *values = wanted.without(done);
                    self.cgroups.insert(
                        key,
                        if *values == Limits::default() || write(&item) {
                            wanted
                        } else {
                            done
                        },
                    );
                }
            }
        }
        Ok(())
    }
}

/// Ends a wait early when the mount table changes or a cgroup is made.
struct Alarm {
    mountinfo: File,
    inotify: Option<Inotify>,
}

impl Alarm {
    fn new(host: &Host) -> Result<Self> {
        Ok(Self {
            mountinfo: File::open(host.path(MOUNTINFO)).context("cannot open the mount table")?,
            inotify: Inotify::init(InitFlags::IN_CLOEXEC | InitFlags::IN_NONBLOCK).ok(),
        })
    }

    fn on_mkdir(&self, parent: &Path) {
        if let Some(inotify) = &self.inotify {
            // Without the watch, the cgroup is found one period later.
            let _ = inotify.add_watch(parent, AddWatchFlags::IN_CREATE);
        }
    }

    fn wait(&self) -> Result<()> {
        let mut files = vec![PollFd::new(self.mountinfo.as_fd(), PollFlags::POLLPRI)];
        files.extend(
            self.inotify
                .iter()
                .map(|inotify| PollFd::new(inotify.as_fd(), PollFlags::POLLIN)),
        );
        match poll(&mut files, PERIOD_MS) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(error) => return Err(error).context("cannot wait for changes"),
        }
        while self
            .inotify
            .as_ref()
            .is_some_and(|inotify| inotify.read_events().is_ok())
        {}
        Ok(())
    }
}
