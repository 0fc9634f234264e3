// SPDX-License-Identifier: GPL-2.0
//! The programs that are compared: four of our own, or the user's command.

use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::sleep;
use std::time::Duration;

use anyhow::{ensure, Context, Result};
use nix::sys::signal::{killpg, Signal};
use nix::unistd::Pid;

const CHUNK: u64 = 128 << 10;
/// Scattered writes have the size of a database's page.
const PAGE: u64 = 16 << 10;
const TEMPORARY_FILES: u64 = 8;

/// Those without commits come first, because the module remembers for half a minute that a task has waited.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum BuiltIn {
    Copy,
    Scatter,
    Temporary,
    Commits,
}

pub enum Workload {
    /// With the size of a copy.
    BuiltIn(BuiltIn, u64),
    Command {
        words: Vec<OsString>,
        with_commits: bool,
    },
}

pub fn ensure_wanted(stop: &AtomicBool) -> Result<()> {
    ensure!(!stop.load(Relaxed), "interrupted");
    Ok(())
}

impl Workload {
    /// In JSON, and for people. Neither has the command, which can name paths.
    pub fn names(&self) -> (&'static str, &'static str) {
        match self {
            Self::BuiltIn(BuiltIn::Copy, _) => ("copy", "A copy"),
            Self::BuiltIn(BuiltIn::Scatter, _) => ("scatter", "Scattered writes"),
            Self::BuiltIn(BuiltIn::Temporary, _) => ("temporary", "Temporary files"),
            Self::BuiltIn(BuiltIn::Commits, _) => ("commits", "Commits beside a copy"),
            Self::Command { .. } => ("command", "The command"),
        }
    }

    pub fn has_commits(&self) -> bool {
        matches!(
            self,
            Self::BuiltIn(BuiltIn::Commits, _)
                | Self::Command {
                    with_commits: true,
                    ..
                }
        )
    }

    /// What one run writes, if that is known.
    pub fn bytes(&self) -> Option<u64> {
        match *self {
            Self::BuiltIn(BuiltIn::Copy | BuiltIn::Commits, size) => Some(size),
            Self::BuiltIn(BuiltIn::Scatter | BuiltIn::Temporary, size) => Some(size / 4),
            Self::Command { .. } => None,
        }
    }

    /// Writes into `folder`, and ends early with an error once `stop` is set.
    pub fn run(&self, folder: &Path, stop: &AtomicBool) -> Result<()> {
        let (path, bytes) = (folder.join("data"), self.bytes().unwrap_or(0));
        match self {
            Self::BuiltIn(BuiltIn::Copy | BuiltIn::Commits, _) => {
                write(&path, CHUNK, 0..bytes / CHUNK, stop)
            }
            Self::BuiltIn(BuiltIn::Scatter, _) => {
                let mut order = Vec::from_iter(0..bytes / PAGE);
                fastrand::Rng::with_seed(1).shuffle(&mut order);
                write(&path, PAGE, order, stop)
            }
            Self::BuiltIn(BuiltIn::Temporary, _) => (0..TEMPORARY_FILES).try_for_each(|_| {
                write(&path, CHUNK, 0..bytes / TEMPORARY_FILES / CHUNK, stop)?;
                Ok(fs::remove_file(&path)?)
            }),
            Self::Command { words, .. } => execute(words, folder, stop),
        }
    }
}

/// Writes the blocks with these numbers into a new file. No filesystem can compress or share them.
fn write(
    path: &Path,
    block_size: u64,
    numbers: impl IntoIterator<Item = u64>,
    stop: &AtomicBool,
) -> Result<()> {
    let failed = || format!("cannot write {}", path.display());
    let file = File::create_new(path).with_context(failed)?;
    let mut block = vec![0; block_size as usize];
    fastrand::fill(&mut block);
    for number in numbers {
        ensure_wanted(stop)?;
        for page in block.chunks_mut(4096) {
            page[..8].copy_from_slice(&number.to_le_bytes());
        }
        file.write_all_at(&block, number * block_size)
            .with_context(failed)?;
    }
    Ok(())
}

fn execute(words: &[OsString], folder: &Path, stop: &AtomicBool) -> Result<()> {
    let program = Path::new(&words[0]);
    // A relative path would be looked for in the new folder.
    let has_directory = program.components().count() > 1;
    let mut command = Command::new(if has_directory {
        std::path::absolute(program)?
    } else {
        program.into()
    });
    command
        .args(&words[1..])
        .current_dir(folder)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .process_group(0);
    let mut child = command
        .spawn()
        .with_context(|| format!("cannot run {}", program.display()))?;
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if stop.load(Relaxed) {
            killpg(Pid::from_raw(child.id() as i32), Signal::SIGKILL)?;
            break child.wait()?;
        }
        sleep(Duration::from_millis(2));
    };
    ensure_wanted(stop)?;
    ensure!(status.success(), "the command has ended with {status}; it runs in a new, empty folder, so name its input by an absolute path");
    Ok(())
}
