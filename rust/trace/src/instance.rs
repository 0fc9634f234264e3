// SPDX-License-Identifier: GPL-2.0
//! A tracefs instance of our own, so that nobody else's tracing is disturbed.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::process;
use std::time::{Duration, Instant};

use anyhow::{bail, Context, Result};
use rustix::fs::{Mode, OFlags};

use crate::event::{Event, Line};
use crate::lines::Lines;
use crate::parse::parse_line;

const MOUNTS: [&str; 2] = ["/sys/kernel/tracing", "/sys/kernel/debug/tracing"];
const EVENTS: [&str; 2] = ["balance_dirty_pages", "bdi_dirty_ratelimit"];
const PREFIX: &str = "wbpace-";

/// One read ends after this time, so that a flood of events cannot keep the caller from its work.
const LONGEST_READ: Duration = Duration::from_millis(250);

/// Collects both tracepoints from its creation on. Dropping it removes it from the kernel.
///
/// A signal that kills the process skips that; the next `create` then removes what was left.
pub struct Instance {
    // Declared first, since the directory cannot be removed while the pipe is open.
    pipe: File,
    directory: Directory,
    lines: Lines,
}

impl Instance {
    /// Needs root and a mounted tracefs. The error says which is missing.
    pub fn create() -> Result<Self> {
        let instances = find_instances(&MOUNTS)?;
        remove_orphans(&instances);
        let path = instances.join(format!("{PREFIX}{}", process::id()));
        Self::start(Directory::create(path)?)
    }

    fn start(directory: Directory) -> Result<Self> {
        let path = directory.0.join("trace_pipe");
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let pipe = rustix::fs::open(&path, flags, Mode::empty())
            .with_context(|| format!("cannot open {}", path.display()))?;
        let instance = Self {
            pipe: pipe.into(),
            directory,
            lines: Lines::default(),
        };
        instance.configure()?;
        Ok(instance)
    }

    fn configure(&self) -> Result<()> {
        self.directory.set("trace_clock", "mono")?;
        // An instance inherits the top level's options, some of which change the text.
        for option in ["raw", "hex", "bin", "latency-format", "fields"] {
            let file = format!("options/{option}");
            if self.directory.0.join(&file).exists() {
                self.directory.set(&file, "0")?;
            }
        }
        self.directory.set("options/context-info", "1")?;
        for event in EVENTS {
            self.enable(&format!("writeback/{event}"))?;
        }
        self.directory.set("tracing_on", "1")
    }

    /// `event` is `SYSTEM/NAME`.
    pub(crate) fn enable(&self, event: &str) -> Result<()> {
        self.directory.set(&format!("events/{event}/enable"), "1")
    }

    /// Defines a kprobe event, and enables it. The kernel's list of those is shared, so ours have a group of their own.
    pub(crate) fn add_probe(&self, name: &str, definition: &str) -> Result<()> {
        let group = probe_group(&self.directory.0);
        let list = probe_list(&self.directory.0);
        append(&list, &format!("p:{group}/{name} {definition}"))
            .with_context(|| format!("cannot write {}", list.display()))?;
        self.enable(&format!("{group}/{name}"))
    }

    pub(crate) fn trigger(&self, event: &str, command: &str) -> Result<()> {
        let path = self.directory.0.join(format!("events/{event}/trigger"));
        append(&path, command).with_context(|| format!("cannot write {}", path.display()))
    }

    pub(crate) fn histogram(&self, event: &str) -> Result<String> {
        let path = self.directory.0.join(format!("events/{event}/hist"));
        let bytes = fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Calls `each` for the events that have arrived since the last call. Never waits for more.
    ///
    /// The kernel buffers about ten thousand events for each CPU.
    pub fn read_events(&mut self, mut each: impl FnMut(&Event)) -> Result<()> {
        self.read_lines(|line| {
            if let Line::Event(event) = parse_line(line) {
                each(&event);
            }
        })?;
        Ok(())
    }

    /// How many events the kernel has dropped so far, because they were not read in time.
    pub fn lost(&self) -> Result<u64> {
        let cpus = self.directory.0.join("per_cpu");
        count_lost(&cpus).with_context(|| format!("cannot read {}", cpus.display()))
    }

    /// Returns whether the buffer was emptied.
    pub(crate) fn read_lines(&mut self, mut each: impl FnMut(&str)) -> Result<bool> {
        let start = Instant::now();
        let mut chunk = [0; 16384];
        while start.elapsed() < LONGEST_READ {
            match self.pipe.read(&mut chunk) {
                Ok(0) => return Ok(true),
                Ok(length) => self.lines.feed(&chunk[..length], &mut each),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(true),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error).context("cannot read trace_pipe"),
            }
        }
        Ok(false)
    }

    /// Takes no more events. Those in the buffer can still be read.
    pub(crate) fn stop(&self) -> Result<()> {
        self.directory.set("tracing_on", "0")
    }
}

struct Directory(PathBuf);

impl Directory {
    fn create(path: PathBuf) -> Result<Self> {
        match fs::create_dir(&path) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                bail!("tracing needs root: cannot create {}", path.display())
            }
            result => result.with_context(|| format!("cannot create {}", path.display()))?,
        }
        Ok(Self(path))
    }

    fn set(&self, file: &str, value: &str) -> Result<()> {
        let path = self.0.join(file);
        fs::write(&path, value).with_context(|| format!("cannot write {}", path.display()))
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        // If someone else holds a file of it open, a later `remove_orphans` gets it.
        remove(&self.0);
    }
}

/// Without appending, a write would first remove everything that the file lists.
fn append(path: &Path, line: &str) -> io::Result<()> {
    File::options()
        .append(true)
        .open(path)?
        .write_all(format!("{line}\n").as_bytes())
}

fn probe_group(instance: &Path) -> String {
    instance
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .replace('-', "_")
}

fn probe_list(instance: &Path) -> PathBuf {
    instance.with_file_name("../kprobe_events")
}

/// Removes an instance, and then its kprobe events if it has any.
fn remove(instance: &Path) {
    if fs::remove_dir(instance).is_ok() {
        let _ = append(
            &probe_list(instance),
            &format!("-:{}/", probe_group(instance)),
        );
    }
}

fn find_instances(mounts: &[impl AsRef<Path>]) -> Result<PathBuf> {
    for mount in mounts {
        let path = mount.as_ref().join("instances");
        match fs::metadata(&path) {
            Ok(_) => return Ok(path),
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                bail!("tracing needs root: cannot enter {}", path.display())
            }
            Err(_) => {}
        }
    }
    bail!("tracefs is not mounted; try: mount -t tracefs tracefs /sys/kernel/tracing")
}

/// Removes the instances of dead processes. The kernel refuses to remove one that is being read.
fn remove_orphans(instances: &Path) {
    for entry in fs::read_dir(instances).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let owner = name
            .to_str()
            .and_then(|name| name.strip_prefix(PREFIX)?.parse::<u32>().ok());
        if owner.is_some_and(|pid| pid == process::id() || !is_alive(pid)) {
            remove(&entry.path());
        }
    }
}

fn is_alive(pid: u32) -> bool {
    Path::new(&format!("/proc/{pid}")).exists()
}

fn count_lost(cpus: &Path) -> Result<u64> {
    let mut lost = 0;
    for cpu in fs::read_dir(cpus)? {
        for line in fs::read_to_string(cpu?.path().join("stats"))?.lines() {
            if let Some(("overrun" | "commit overrun" | "dropped events", count)) =
                line.split_once(": ")
            {
                lost += count.trim().parse::<u64>()?;
            }
        }
    }
    Ok(lost)
}

#[cfg(test)]
pub(crate) mod tests {
    use tempfile::TempDir;

    use super::*;

    /// An instance over ordinary files, whose pipe holds `text` and which has lost five events.
    pub fn fake(root: &Path, text: &str) -> Instance {
        for (file, content) in [
            ("trace_pipe", text),
            ("options/hex", "1"),
            ("events/writeback/balance_dirty_pages/enable", "0"),
            ("events/writeback/bdi_dirty_ratelimit/enable", "0"),
            ("per_cpu/cpu0/stats", "entries: 9\noverrun: 3\nbytes: 80\n"),
            ("per_cpu/cpu1/stats", "overrun: 0\ndropped events: 2\n"),
        ] {
            let path = root.join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        Instance::start(Directory(root.to_owned())).unwrap()
    }

    #[test]
    fn enables_both_events_and_delivers_each_line_once() {
        let root = TempDir::new().unwrap();
        let text =
            "k-3 [000] 7.5: bdi_dirty_ratelimit: bdi 8:0: write_bw=1 awrite_bw=2 dirty_rate=3 \
            dirty_ratelimit=4 task_ratelimit=5 balanced_dirty_ratelimit=6\nCPU:0 [LOST 3 EVENTS]\n";
        let mut instance = fake(root.path(), text);
        let read = |file: &str| fs::read_to_string(root.path().join(file)).unwrap();
        for event in EVENTS {
            assert_eq!(read(&format!("events/writeback/{event}/enable")), "1");
        }
        assert_eq!(read("options/hex"), "0");
        let mut pids = Vec::new();
        for _ in 0..2 {
            instance.read_events(|event| pids.push(event.pid)).unwrap();
        }
        assert_eq!((pids, instance.lost().unwrap()), (vec![3], 5));
    }

    #[test]
    fn an_instance_that_cannot_start_is_removed() {
        let root = TempDir::new().unwrap();
        let path = root.path().join("wbpace-1");
        let error = Instance::start(Directory::create(path.clone()).unwrap()).err();
        assert!(error.unwrap().to_string().contains("trace_pipe"));
        assert!(!path.exists());
    }

    #[test]
    fn only_our_instances_of_dead_processes_are_orphans() {
        let root = TempDir::new().unwrap();
        let names = ["wbpace-1", "wbpace-x", "other-99999999", "wbpace-99999999"];
        for name in names {
            fs::create_dir(root.path().join(name)).unwrap();
        }
        remove_orphans(root.path());
        let left = names.map(|name| root.path().join(name).exists());
        assert_eq!(left, [true, true, true, false]);
    }

    #[test]
    fn a_missing_tracefs_is_named() {
        let root = TempDir::new().unwrap();
        let error = find_instances(&[root.path()]).unwrap_err();
        assert!(error.to_string().starts_with("tracefs is not mounted"));
    }
}
