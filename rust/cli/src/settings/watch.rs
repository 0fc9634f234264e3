// SPDX-License-Identifier: GPL-2.0
//! Applies the rules whenever a match appears.
//!
//! The watcher writes only the values that differ from what the rules last gave each device and
//! cgroup. What someone has changed by hand therefore stays.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::thread::sleep;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::poll::{poll, PollFd, PollFlags};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use sd_notify::NotifyState;

use super::enact;
use super::ledger::Ledger;
use super::plan::{Plan, Reach};
use super::rule::Settings;
use super::source::Source;
use crate::control::figures::bdi_dir;
use crate::control::module;
use crate::system::cgroup::Hierarchy;
use crate::system::identity::UDEV_DATABASE;
use crate::system::mounts::{Mounts, MOUNTINFO};
use crate::system::selector::Search;
use crate::system::topology::BDI_CLASS;
use crate::system::{children, inode, Host};
use crate::text::{say, warn};
use crate::{service, wait};

/// Mounts and cgroups wake the watcher at once. The rest is looked at this often.
const PERIOD_MS: u16 = 1000;
/// While an editor saves a file, it may be missing or empty, which would undo its rules.
const SAVING_TIME: Duration = Duration::from_millis(200);

/// Runs until it is told to stop. Only a mistake in the files at the start is fatal.
pub fn watch(host: &Host, source: &Source) -> Result<()> {
    let mut editions = Edition::of_all(source);
    let mut watcher = Watcher {
        host,
        source,
        settings: source.read()?,
        ledger: Ledger::default(),
        started: false,
        explained: false,
        complaints: HashSet::new(),
    };
    host.require_root("apply settings")?;
    let stop = wait::stop_request()?;
    let alarm = Alarm::new(host)?;
    service::tend_removable_devices(host);
    service::mend_comparisons(host);
    let (mut seen, mut is_ready) = (None, false);
    if !module::is_loaded(host) {
        say("waiting for the wbpace module to be loaded")?;
    }
    while !stop.load(Ordering::Relaxed) {
        let present = Edition::of_all(source);
        if present != editions {
            sleep(SAVING_TIME);
            let read = source.read();
            if Edition::of_all(source) == present {
                editions = present;
                match read {
                    Ok(new) => {
                        (watcher.settings, watcher.explained, seen) = (new, false, None);
                        notify(NotifyState::Status(""));
                    }
                    Err(error) => {
                        let complaint = format!("{error:#}; keeping the earlier rules");
                        warn(&complaint);
                        // A further line would be taken for another message.
                        notify(NotifyState::Status(&complaint.replace('\n', " ")));
                    }
                }
            }
        }
        let updated = Scene::observe(host, &watcher.settings, &alarm).and_then(|scene| {
            let is_new = scene.module.is_some() && seen.as_ref() != Some(&scene);
            seen = Some(scene);
            is_new.then(|| watcher.update()).transpose()
        });
        if let Err(error) = updated {
            warn(&error);
        }
        if !std::mem::replace(&mut is_ready, true) {
            notify(NotifyState::Ready);
        }
        alarm.wait()?;
    }
    Ok(())
}

/// Tells the service manager, if there is one. Rules are applied without it too.
fn notify(state: NotifyState) {
    let _ = sd_notify::notify(false, &[state]);
}

struct Watcher<'a> {
    host: &'a Host,
    source: &'a Source,
    settings: Settings,
    ledger: Ledger,
    /// Every value has been written once.
    started: bool,
    /// The idle rules of these settings have been listed.
    explained: bool,
    /// What was wrong in the last round, and need not be said again.
    complaints: HashSet<String>,
}

impl Watcher<'_> {
    fn update(&mut self) -> Result<()> {
        let (host, source) = (self.host, self.source);
        let reach = if self.explained {
            Reach::Machine
        } else {
            Reach::Explained
        };
        let mut plan = Plan::make(host, &self.settings, reach)?;
        let mut outcome = enact::each(host, source, &mut plan, &mut self.ledger, !self.started)?;
        if !self.explained {
            outcome.done.extend(plan.idle_lines());
            self.complaints.clear();
        }
        (self.started, self.explained) = (true, true);

        let failures = plan.failures.iter().chain(&outcome.failures);
        let mut complaints: Vec<_> = failures.map(|error| format!("{error:#}")).collect();
        complaints.extend(plan.cautions(host));
        let said = std::mem::replace(&mut self.complaints, complaints.iter().cloned().collect());
        for complaint in complaints.iter().filter(|it| !said.contains(*it)) {
            warn(complaint);
        }
        outcome.done.iter().try_for_each(|line| say(line))
    }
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

    fn of_all(source: &Source) -> Vec<(Option<Self>, PathBuf)> {
        let files = source.files().into_iter();
        files.map(|path| (Self::of(&path), path)).collect()
    }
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
        let is_usable = module::is_usable(host)?;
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
            module: inode(&module::dir(host)).filter(|_| is_usable),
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
