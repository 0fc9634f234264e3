// SPDX-License-Identifier: GPL-2.0
//! `wbpace run`.
//!
//! The command runs in a new cgroup, so that the rule covers its children. That is a scope in the
//! caller's slice, or one below the caller's own where a limit of the caller would not hold there.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{self, Child, Command, ExitCode};
use std::time::Duration;

use anyhow::{ensure, Context, Result};
use nix::sys::signal::{kill, SigSet, Signal};
use nix::sys::signalfd::SignalFd;
use nix::unistd::Pid;

use crate::control::rules::{Limits, Rules, Subject};
use crate::control::{module, transaction};
use crate::system::cgroup::{Cgroup, Hierarchy};
use crate::system::mounts::Mounts;
use crate::system::scope::Place;
use crate::system::{children, Host};
use crate::text::warn;
use crate::wait;

const PREFIX: &str = "wbpace-run-";
/// Time for children that were killed together with the command to leave the cgroup.
const LINGER: Duration = Duration::from_secs(1);
const FORWARDED: [Signal; 6] = [
    Signal::SIGHUP,
    Signal::SIGINT,
    Signal::SIGQUIT,
    Signal::SIGTERM,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
];

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    limits: Limits,
    /// Become the command, in a scope. The process that passes this stays behind and waits.
    #[arg(long, hide = true)]
    leave: bool,
    /// The command and its arguments
    #[arg(required = true, trailing_var_arg = true, value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

pub fn run(host: &Host, args: &Args) -> Result<ExitCode> {
    ensure!(
        args.limits != Limits::default(),
        "give --rate, --weight or --max-dirty"
    );
    module::require(host)?;
    let rules = Rules::read(host)?;
    args.limits.caution(host);
    // The command's own errors go there too, and a script's log should have nothing else.
    if !args.leave && std::io::IsTerminal::is_terminal(&std::io::stderr()) {
        args.limits.tell_what_escapes();
    }
    let limit =
        |subject| transaction::commit(&[rules.step(host, subject, "the command", args.limits)]);
    let mut command = Command::new(&args.command[0]);
    command.args(&args.command[1..]);

    let Some(hierarchy) = Hierarchy::find(host, &Mounts::read(host)?) else {
        ensure!(
            args.limits.max_dirty.is_none(),
            "--max-dirty needs cgroup v2, which is not mounted"
        );
        limit(Subject::Process(process::id()))?;
        warn(&"cgroup v2 is not mounted, so the limit does not cover the command's children");
        let error = command.exec();
        return Ok(not_started(&command, &error));
    };

    let home = hierarchy.own(host)?;
    let is_ruled = |cgroup: &Cgroup| rules.0.contains_key(&Subject::Cgroup(cgroup.id));
    let place = Place::beside(host, &hierarchy, &home)
        .filter(|place| !place.escapes_a_limit() && !place.left.iter().any(is_ruled));
    match place {
        // The caller's unit would end with its last process, so this one does not move.
        Some(_) if !args.leave => {
            let mut copy = Command::new(env::current_exe()?);
            let child = (copy.args(["run", "--leave"]).args(env::args_os().skip(2))).spawn();
            return supervise(child.context("cannot run wbpace")?, &catch_signals()?);
        }
        Some(place) => match place.enter(
            host,
            &hierarchy,
            &format!("{PREFIX}{}.scope", process::id()),
        ) {
            Ok(scope) => {
                limit(Subject::Cgroup(scope.id))?;
                let error = command.exec();
                return Ok(not_started(&command, &error));
            }
            Err(error) => warn(&error.context("systemd made no scope")),
        },
        None => {}
    }

    let transient = Transient::create(host, &hierarchy, &home)?;
    ensure!(
        !args.limits.caps_dirty() || transient.0.has_memory_controller(),
        "--max-dirty needs the memory controller, which the cgroup {} does not pass on to its \
         children; make a cgroup that has it, and use `wbpace limit --cgroup`",
        home.name.display()
    );
    limit(Subject::Cgroup(transient.0.id))?;

    // The command is born in the cgroup, so not one of its writes escapes the rule.
    enter(&transient.0)?;
    let child = command.spawn();
    let signals = catch_signals();
    if let Err(error) = enter(&home) {
        warn(&error);
    }
    match child {
        Err(error) => Ok(not_started(&command, &error)),
        Ok(child) => supervise(child, &signals?),
    }
}

/// Reports a command that could not be started, with a shell's exit status for that.
fn not_started(command: &Command, error: &io::Error) -> ExitCode {
    warn(&format!(
        "cannot run {}: {error}",
        Path::new(command.get_program()).display()
    ));
    ExitCode::from(if error.kind() == ErrorKind::NotFound {
        127
    } else {
        126
    })
}

fn enter(cgroup: &Cgroup) -> Result<()> {
    fs::write(cgroup.dir.join("cgroup.procs"), process::id().to_string())
        .with_context(|| format!("cannot enter the cgroup {}", cgroup.name.display()))
}

/// Called after the command has started, because it would inherit the blocked signals.
fn catch_signals() -> Result<SignalFd> {
    let set: SigSet = FORWARDED.into_iter().chain([Signal::SIGCHLD]).collect();
    set.thread_block()?;
    SignalFd::new(&set).context("cannot wait for signals")
}

/// Waits for the command, and passes on the signals that are meant for it.
fn supervise(mut child: Child, signals: &SignalFd) -> Result<ExitCode> {
    loop {
        if let Some(status) = child.try_wait()? {
            let code = status.code().or(status.signal().map(|signal| 128 + signal));
            return Ok(code.map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8)));
        }
        let Some(info) = signals.read_signal()? else {
            continue;
        };
        let signal = Signal::try_from(info.ssi_signo as i32)?;
        // The terminal sends its keys' signals to the command as well.
        let typed = info.ssi_code == nix::libc::SI_KERNEL && signal != Signal::SIGHUP;
        if signal != Signal::SIGCHLD && !typed {
            kill(Pid::from_raw(child.id() as i32), signal)?;
        }
    }
}

/// A cgroup that is removed, and its rule with it, when this is dropped.
struct Transient(Cgroup);

impl Transient {
    fn create(host: &Host, hierarchy: &Hierarchy, parent: &Cgroup) -> Result<Self> {
        let own = format!("{PREFIX}{}", process::id());
        for name in children(&parent.dir) {
            let owner = name.strip_prefix(PREFIX);
            if owner.is_some_and(|pid| name == own || !host.path("/proc").join(pid).exists()) {
                // Left by an earlier run. The kernel refuses while it has processes.
                let _ = fs::remove_dir(parent.dir.join(name));
            }
        }
        let dir = parent.dir.join(&own);
        fs::create_dir(&dir)
            .with_context(|| format!("cannot create the cgroup {}", dir.display()))?;
        hierarchy.get(&parent.name.join(own)).map(Self)
    }
}

impl Drop for Transient {
    fn drop(&mut self) {
        let dir = &self.0.dir;
        if !wait::until(LINGER, || fs::remove_dir(dir).is_ok() || !dir.exists()) {
            warn(&format!(
                "the command left processes behind; they stay limited in the cgroup {}",
                self.0.name.display()
            ));
        }
    }
}
