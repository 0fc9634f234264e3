// SPDX-License-Identifier: GPL-2.0
//! A stand-in machine, which `WBPACE_ROOT` points the tool at.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::Write;
use std::os::unix::fs::{symlink, MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::process::{Child, Command, Output};
use std::thread::sleep;
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub const FILE: &str = "etc/wbpace.toml";
pub const RULES: &str = "proc/fs/wbpace/rules";
pub const USB: &str = "pci0000:00/0000:00:14.0/usb2/2-1/host6/block";

pub const PARAMETERS: &str = "sys/module/wbpace/parameters";

pub struct Tree {
    root: TempDir,
}

impl Tree {
    /// A machine with the module loaded and these devices:
    ///
    /// | Device | bdi | Mount |
    /// | --- | --- | --- |
    /// | sda1, ext4 | 8:0 | / |
    /// | sda2, btrfs | btrfs-1 | data |
    /// | sdb1, vfat, USB | 8:16 | media/my stick |
    /// | sdc1, fuseblk, USB | 8:33-fuseblk | media/ntfs |
    /// | NFS | 0:50 | net |
    /// | loop0, empty | 7:0 | |
    pub fn new() -> Self {
        let root = TempDir::new().unwrap();
        let tree = Self { root };
        tree.put("proc/sys/kernel/osrelease", "7.3.4");
        tree.put("proc/self/cgroup", "0::/user");
        tree.put(
            "proc/self/mountinfo",
            "1 1 8:1 / / rw - ext4 /dev/sda1 rw\n2 1 0:25 / /sys/fs/cgroup rw - cgroup2 none rw",
        );
        tree.put("sys/fs/cgroup/user/cgroup.controllers", "io");
        tree.put("sys/fs/cgroup/batch/cgroup.controllers", "io memory");
        tree.load_module();
        tree.disk("pci0000:00/0000:00:17.0/ata1/host0/block", "sda", (8, 0), 2);
        tree.disk(USB, "sdb", (8, 16), 1);
        tree.disk(USB, "sdc", (8, 32), 1);
        tree.disk("virtual/block", "loop0", (7, 0), 0);
        tree.put("sys/class/block/loop0/size", "0");
        tree.btrfs("btrfs-1", "sda2");
        tree.bdi("8:33-fuseblk");
        tree.bdi("0:50");
        tree.mount("0:31", "data", "btrfs /dev/sda2 rw");
        tree.mount("8:17", "media/my stick", "vfat /dev/sdb1 rw");
        tree.mount("8:33", "media/ntfs", "fuseblk /dev/sdc1 rw");
        tree.mount("0:50", "net", "nfs4 server:/export rw");
        tree.mount("0:26", "scratch", "tmpfs tmpfs rw");
        tree
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.root.path().canonicalize().unwrap().join(path)
    }

    /// Replaces a file in one step, as the kernel's files change.
    pub fn put(&self, path: &str, text: &str) {
        let (path, draft) = (self.path(path), self.path("draft"));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(
            &draft,
            if text.is_empty() {
                String::new()
            } else {
                format!("{text}\n")
            },
        )
        .unwrap();
        fs::rename(draft, path).unwrap();
    }

    /// Writes the settings file.
    pub fn rules(&self, text: &str) {
        self.put(FILE, &format!("version = 1\n{text}"));
    }

    pub fn get(&self, path: &str) -> String {
        fs::read_to_string(self.path(path))
            .unwrap()
            .trim_end()
            .to_owned()
    }

    pub fn knob(&self, bdi: &str, file: &str) -> String {
        self.get(&format!("sys/class/bdi/{bdi}/{file}"))
    }

    pub fn set_knob(&self, bdi: &str, file: &str, value: &str) {
        self.put(&format!("sys/class/bdi/{bdi}/{file}"), value);
    }

    pub fn parameter(&self, name: &str) -> String {
        self.get(&format!("{PARAMETERS}/{name}"))
    }

    pub fn set_parameter(&self, name: &str, value: &str) {
        self.put(&format!("{PARAMETERS}/{name}"), value);
    }

    /// Makes a file read as a number and refuse every write, also root's.
    pub fn jam(&self, bdi: &str, file: &str) {
        let path = format!("sys/class/bdi/{bdi}/{file}");
        fs::remove_file(self.path(&path)).unwrap();
        symlink("/proc/self/oom_score", self.path(&path)).unwrap();
    }

    /// Hands a device that was under `policy` to the stock code, as the watchdog does.
    pub fn trip(&self, bdi: &str, policy: &str) {
        self.set_knob(bdi, "wbpace/watchdog_policy", policy);
        self.set_knob(bdi, "wbpace/watchdog", "tripped");
        self.set_knob(bdi, "wbpace/policy", "kernel");
    }

    pub fn remove(&self, dir: &str) {
        fs::remove_dir_all(self.path(dir)).unwrap();
    }

    pub fn link(&self, from: &str, to: &str) {
        fs::create_dir_all(self.path(from).parent().unwrap()).unwrap();
        symlink(self.path(to), self.path(from)).unwrap();
    }

    /// Installs a shell script, which runs in the tree, as a system program.
    pub fn program(&self, name: &str, script: &str) {
        let path = self.path("sbin").join(name);
        fs::create_dir_all(self.path("sbin")).unwrap();
        // Were the file open here while another test forks, running it would give ETXTBSY.
        let text = format!("#!/bin/sh\ncd \"$WBPACE_ROOT\"\n{script}\n");
        let copy = Command::new("sh")
            .args(["-c", "printf %s \"$1\" >\"$0\""])
            .arg(&path)
            .arg(text)
            .status();
        assert!(copy.unwrap().success());
        fs::set_permissions(path, Permissions::from_mode(0o755)).unwrap();
    }

    pub fn load_module(&self) {
        self.put(RULES, "");
        self.put("sys/kernel/livepatch/wbpace/enabled", "1");
        self.put("sys/kernel/livepatch/wbpace/transition", "0");
        self.put("staging/parameters/policy", "adaptive");
        self.put("staging/parameters/backlog_ms", "2000");
        self.put("staging/parameters/backlog_scope", "auto");
        self.put("staging/parameters/backlog_origin", "default");
        self.put("staging/parameters/watchdog_count", "0");
        self.put("staging/version", env!("CARGO_PKG_VERSION"));
        self.put("staging/initstate", "live");
        self.publish("sys/module/wbpace");
    }

    pub fn unload_module(&self) {
        self.remove("sys/module/wbpace");
        self.remove("sys/kernel/livepatch/wbpace");
    }

    /// Makes the directory `staging` appear whole at `path`.
    fn publish(&self, path: &str) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::rename(self.path("staging"), self.path(path)).unwrap();
    }

    pub fn bdi(&self, name: &str) {
        let files = "min_bytes=0 min_ratio=0 min_ratio_fine=0 max_bytes=419430400 max_ratio=100 \
            max_ratio_fine=1000000 strict_limit=0 wbpace/policy=adaptive wbpace/backlog_ms=2000 \
            wbpace/bandwidth=0 wbpace/backlog=0 wbpace/written=0 wbpace/limit=16777216 \
            wbpace/bound=none wbpace/pos_ratio=1024 wbpace/dirty_ratelimit=0 wbpace/pause_count=0 \
            wbpace/pause_total_ms=0 wbpace/payer=none wbpace/drain_ms=0 \
            wbpace/backlog_scope=auto wbpace/backlog_origin=default wbpace/removable=0 \
            wbpace/removable_origin=default wbpace/treatment=memory wbpace/reason=burst \
            wbpace/watchdog=armed wbpace/watchdog_count=0 wbpace/watchdog_policy=none \
            wbpace/watchdog_bound=none wbpace/watchdog_backlog=0 wbpace/watchdog_limit=0 \
            wbpace/watchdog_held_ms=0 wbpace/removable_reason=fixed wbpace/system_use=none \
            wbpace/pending=none wbpace/finish_state=off wbpace/change_count=0 wbpace/synced_count=0 \
            wbpace/write_errors=0 wbpace/filesystem_count=0";
        for (file, value) in files.split(' ').filter_map(|pair| pair.split_once('=')) {
            self.put(&format!("staging/{file}"), value);
        }
        self.publish(&format!("sys/class/bdi/{name}"));
    }

    pub fn disk(&self, place: &str, name: &str, (major, minor): (u32, u32), partitions: u32) {
        let disk = format!("sys/devices/{place}/{name}");
        for number in 0..=partitions {
            let (mut name, mut dir) = (name.to_owned(), disk.clone());
            if number > 0 {
                name += &number.to_string();
                dir += &format!("/{name}");
                self.put(&format!("{dir}/partition"), &number.to_string());
            }
            self.put(
                &format!("{dir}/dev"),
                &format!("{major}:{}", minor + number),
            );
            self.put(&format!("{dir}/size"), "2048");
            self.put(&format!("dev/{name}"), "");
            self.link(&format!("sys/class/block/{name}"), &dir);
        }
        self.bdi(&format!("{major}:{minor}"));
    }

    /// Builds the device-mapper device `vault`, bdi 253:0, on a partition.
    pub fn stack_on(&self, partition: &str) {
        self.disk("virtual/block", "dm-0", (253, 0), 0);
        self.put("sys/class/block/dm-0/dm/name", "vault");
        self.put(&format!("sys/class/block/dm-0/slaves/{partition}"), "");
        self.put(&format!("sys/class/block/{partition}/holders/dm-0"), "");
    }

    pub fn btrfs(&self, bdi: &str, member: &str) {
        self.bdi(bdi);
        self.put(&format!("sys/fs/btrfs/uuid-of-{bdi}/devices/{member}"), "");
        self.link(
            &format!("sys/fs/btrfs/uuid-of-{bdi}/bdi"),
            &format!("sys/class/bdi/{bdi}"),
        );
    }

    pub fn mount(&self, dev: &str, point: &str, tail: &str) {
        fs::create_dir_all(self.path(point)).unwrap();
        let id = self.get("proc/self/mountinfo").lines().count() + 1;
        let point = self.path(point).display().to_string().replace(' ', "\\040");
        let mut table = OpenOptions::new()
            .append(true)
            .open(self.path("proc/self/mountinfo"))
            .unwrap();
        table
            .write_all(format!("{id} 1 {dev} / {point} rw - {tail}\n").as_bytes())
            .unwrap();
    }

    pub fn process(&self, pid: u32, name: &str) {
        self.put(&format!("proc/{pid}/comm"), name);
        self.put(&format!("proc/{pid}/status"), &format!("Tgid:\t{pid}"));
        self.put(&format!("proc/{pid}/task/{pid}/comm"), name);
    }

    pub fn cgroup(&self, name: &str) {
        self.put(&format!("sys/fs/cgroup/{name}/cgroup.controllers"), "io");
    }

    pub fn cgroup_id(&self, name: &str) -> u64 {
        fs::metadata(self.path("sys/fs/cgroup").join(name))
            .unwrap()
            .ino()
    }

    /// The tool, in the tree's top directory. `line` is split at spaces, and `+` is a space.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wbpace"));
        command.args(line.split(' ').map(|word| word.replace('+', " ")));
        command
            .env("WBPACE_ROOT", self.path(""))
            .current_dir(self.path(""));
        command
    }

    /// The output of a command that must succeed.
    pub fn ok(&self, line: &str) -> String {
        let Output {
            status,
            stdout,
            stderr,
        } = self.command(line).output().unwrap();
        assert!(
            status.success(),
            "{line}: {}",
            String::from_utf8_lossy(&stderr)
        );
        String::from_utf8(stdout).unwrap()
    }

    /// What a command that must succeed says on standard error.
    pub fn warnings(&self, line: &str) -> String {
        let Output { status, stderr, .. } = self.command(line).output().unwrap();
        let message = String::from_utf8(stderr).unwrap();
        assert!(status.success(), "{line}: {message}");
        message
    }

    /// Starts the watcher, with all its output in the file `log`.
    pub fn watch(&self) -> Background {
        let log = File::create(self.path("log")).unwrap();
        let mut command = self.command("apply --watch");
        command.stdout(log.try_clone().unwrap()).stderr(log);
        Background(command.spawn().unwrap())
    }

    /// Waits until the watcher has said `text`.
    #[track_caller]
    pub fn logged(&self, text: &str) {
        eventually(|| self.get("log").contains(text));
    }

    /// Asserts that a command fails, without a crash, and names its cause.
    #[track_caller]
    pub fn fails(&self, line: &str, cause: &str) {
        let Output { status, stderr, .. } = self.command(line).output().unwrap();
        let message = String::from_utf8(stderr).unwrap();
        assert!(
            matches!(status.code(), Some(1 | 2 | 125)),
            "{line}: {status}: {message}"
        );
        assert!(
            message.contains(cause),
            "{line}: no '{cause}' in: {message}"
        );
    }

    /// The content of every file that the tool could change.
    pub fn settings(&self) -> Vec<(PathBuf, String)> {
        let mut pending = ["sys/class/bdi", "sys/module", RULES]
            .map(|path| self.path(path))
            .to_vec();
        let mut files = Vec::new();
        while let Some(path) = pending.pop() {
            match fs::read_dir(&path) {
                Ok(entries) => pending.extend(entries.map(|entry| entry.unwrap().path())),
                Err(_) => files.push((path.clone(), fs::read_to_string(path).unwrap())),
            }
        }
        files.sort();
        files
    }
}

/// The line that has `word`, with single spaces.
pub fn row(table: &str, word: &str) -> String {
    let line = table
        .lines()
        .find(|line| line.contains(word))
        .unwrap_or_else(|| panic!("no {word} in {table}"));
    line.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A process that does not outlive its test.
pub struct Background(pub Child);

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(
            start.elapsed() < Duration::from_secs(60),
            "the condition never came true"
        );
        sleep(Duration::from_millis(10));
    }
}
