// SPDX-License-Identifier: GPL-2.0
//! `wbpace load` and `wbpace unload`.

use std::fs::{File, OpenOptions};
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::{anyhow, bail, ensure, Context, Result};

use crate::control::hook::{self, Hook};
use crate::control::image::Image;
use crate::control::knobs::policy;
use crate::control::livepatch::{self, State};
use crate::control::module::{self, InForce, Parameters};
use crate::control::transaction;
use crate::settings::{note_by_hand, Key};
use crate::system::{read_number, Host};
use crate::text::{say, warn};
use crate::units::Time;
use crate::wait;

/// The kernel drops the patch's hold on the module shortly after the patch's directory has gone.
const RELEASE_TIME: Duration = Duration::from_secs(5);
/// After the last task has changed over, the kernel takes up to two seconds to notice, and then
/// waits for several RCU grace periods.
const COMPLETION_TIME: Duration = Duration::from_secs(30);
/// More tasks than this are counted, not named.
const MAX_NAMED: usize = 20;

#[derive(clap::Args)]
pub struct LoadArgs {
    /// The module's file [default: the installed module, else /wbpace.ko, else ./wbpace.ko]
    #[arg(long, value_name = "PATH")]
    module: Option<PathBuf>,
    /// How to take over the kernel's functions [default: livepatch if the kernel has it]
    #[arg(long, ignore_case = true)]
    hook: Option<Hook>,
    #[command(flatten)]
    parameters: Parameters,
    #[command(flatten)]
    wait: Wait,
}

#[derive(clap::Args)]
pub struct Wait {
    /// How long to wait for all tasks to change over, before naming those that have not
    #[arg(long, value_name = "TIME", default_value = "30s")]
    timeout: Time,
}

impl Wait {
    fn until(&self, host: &Host, goal: State) -> Result<()> {
        let arrived = || hook::state(host) == goal;
        if wait::until(self.timeout.into(), arrived) {
            return Ok(());
        }
        ensure!(
            Hook::in_use(host) == Hook::Livepatch,
            "another program is still loading or unloading the module after {}",
            self.timeout
        );
        let loading = goal == State::Active;
        let mut tasks = livepatch::stragglers(host, loading);
        if tasks.is_empty() && wait::until(COMPLETION_TIME, arrived) {
            return Ok(());
        }
        if tasks.len() > MAX_NAMED {
            let more = tasks.split_off(MAX_NAMED).len();
            tasks.push(format!("and {more} more"));
        }
        let cause = match &tasks[..] {
            [] => "no task that is visible here holds it up".to_owned(),
            _ => format!("it is held up by {}", tasks.join(", ")),
        };
        let (this, other) = if loading {
            ("load", "unload")
        } else {
            ("unload", "load")
        };
        bail!(
            "the livepatch transition is not complete after {}: {cause}. The kernel keeps trying; \
             `wbpace {this}` waits again, and `wbpace {other}` turns back",
            self.timeout
        )
    }
}

pub fn load(host: &Host, args: &LoadArgs) -> Result<()> {
    host.require_root("load the module")?;
    ensure!(
        args.hook != Some(Hook::Livepatch) || Hook::default_for(host) == Hook::Livepatch,
        "the kernel is built without CONFIG_LIVEPATCH; leave out --hook, and ftrace is used"
    );
    if is_being_removed(host) {
        args.wait.until(host, State::Inactive)?;
    }
    let state = module::is_loaded(host).then(|| hook::state(host));
    match state {
        None | Some(State::Inactive) => {
            let image = Image::find(host, args.module.as_deref())?;
            if state.is_some() {
                // A patch that has been disabled cannot be enabled again.
                remove(host)?;
            }
            insert(host, &image, args)?;
        }
        Some(state) => {
            ensure!(
                args.module.is_none() || state != State::Active,
                "a wbpace module is loaded already; run `wbpace unload` first"
            );
            let in_use = Hook::in_use(host);
            ensure!(
                args.hook.is_none_or(|hook| hook == in_use),
                "wbpace is loaded already, through {in_use}; run `wbpace unload` first"
            );
            module::require(host)?;
            let steps = args.parameters.steps(host)?;
            if state == State::Unloading {
                livepatch::enable(host, true)?;
            }
            transaction::commit(&steps)?;
            note_by_hand(host, &[Key::Module], args.parameters);
        }
    }
    args.wait.until(host, State::Active)?;
    module::require(host)?;
    let hook = Hook::in_use(host);
    if let Some(caution) = policy::module_caution(host, args.parameters) {
        warn(&caution);
    }
    let in_force = InForce::read(host)?;
    say(&format!("wbpace is active: {in_force} (through {hook})"))
}

/// Unlike a livepatch's transition, this cannot be turned back.
fn is_being_removed(host: &Host) -> bool {
    Hook::in_use(host) == Hook::Ftrace && hook::state(host) == State::Unloading
}

pub fn unload(host: &Host, wait: &Wait) -> Result<()> {
    ensure!(module::is_loaded(host), "the wbpace module is not loaded");
    host.require_root("unload the module")?;
    let hook = Hook::in_use(host);
    if is_being_removed(host) {
        wait.until(host, State::Inactive)?;
    } else if hook == Hook::Ftrace {
        wait.until(host, State::Active)?;
        rmmod(host).context("the module cannot be removed, and stays active")?;
    } else {
        if matches!(livepatch::state(host), State::Active | State::Loading) {
            livepatch::enable(host, false)?;
        }
        wait.until(host, State::Inactive)?;
        remove(host)?;
    }
    say(&format!(
        "wbpace is unloaded, and the kernel throttles writes itself (its {hook} hook is gone)"
    ))
}

fn insert(host: &Host, image: &Image, args: &LoadArgs) -> Result<()> {
    let mut command;
    match image {
        Image::Installed(_) => {
            command = host.program("modprobe")?;
            command.arg("wbpace");
        }
        Image::File(path) => {
            command = host.program("insmod")?;
            command.arg(path);
        }
    }
    let hook = args.hook.map(|hook| ("hook", hook.to_string()));
    let pairs = args.parameters.pairs().chain(hook);
    command.args(pairs.map(|(name, value)| format!("{name}={value}")));
    let log = KernelLog::open(host);
    execute(&mut command).map_err(|error| {
        let reasons = log.map(KernelLog::about_wbpace).unwrap_or_default();
        let hint = match &reasons[..] {
            [] => "`wbpace check` may tell why".to_owned(),
            _ => format!("the kernel says: {}", reasons.join("; ")),
        };
        anyhow!("cannot load {}: {error:#}; {hint}", image.path().display())
    })
}

fn remove(host: &Host) -> Result<()> {
    let users = module::dir(host).join("refcnt");
    wait::until(RELEASE_TIME, || {
        read_number(&users).map_or(true, |count| count == 0)
    });
    rmmod(host)
        .context("the kernel throttles writes itself again, but the module cannot be removed")
}

fn rmmod(host: &Host) -> Result<()> {
    execute(host.program("rmmod")?.arg("wbpace"))
}

/// Runs a program, whose complaint becomes the error.
fn execute(command: &mut Command) -> Result<()> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command
        .output()
        .with_context(|| format!("cannot run {name}"))?;
    match String::from_utf8_lossy(&output.stderr).trim() {
        _ if output.status.success() => Ok(()),
        "" => bail!("{name} failed with {}", output.status),
        complaint => bail!("{}", complaint.replace('\n', "; ")),
    }
}

/// The kernel's log from the moment it is opened. The reason for a refusal is only found there.
struct KernelLog(File);

impl KernelLog {
    fn open(host: &Host) -> Option<Self> {
        let mut options = OpenOptions::new();
        options.read(true).custom_flags(nix::libc::O_NONBLOCK);
        let mut file = options.open(host.path("/dev/kmsg")).ok()?;
        file.seek(SeekFrom::End(0)).ok()?;
        Some(Self(file))
    }

    fn about_wbpace(mut self) -> Vec<String> {
        let mut messages = Vec::new();
        // Each read returns one record, and fails unless all of it fits.
        let mut record = [0; 8192];
        loop {
            let length = match self.0.read(&mut record) {
                Ok(length @ 1..) => length,
                // Records were overwritten; the next read has the oldest that is left.
                Err(error) if error.kind() == ErrorKind::BrokenPipe => continue,
                _ => return messages,
            };
            let text = String::from_utf8_lossy(&record[..length]);
            let lines = text
                .lines()
                .filter_map(|line| Some(line.split_once(';')?.1));
            let ours = lines.filter(|line| line.contains("wbpace") && !line.contains("taint"));
            messages.extend(ours.map(str::to_owned));
        }
    }
}
