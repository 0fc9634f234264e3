// SPDX-License-Identifier: GPL-2.0
//! Turns the events of `fsync`, `fdatasync`, `syncfs` and `sync` into one line for each wait.
//!
//! The system call's own tracepoints give its beginning and its end. In between, a kprobe event names the device. That
//! needs the kernel's BTF, and without it the waits have no device.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use anyhow::Result;

use crate::instance::Instance;
use crate::names::Names;
use crate::parse::{stamp, word, Head, WAIT};

const CALLS: [&str; 4] = ["fsync", "fdatasync", "syncfs", "sync"];

/// The name and the definition of each kprobe event.
const PROBES: [(&str, &str); 2] = [
    (
        "wbpace_sync_file",
        "file_check_and_advance_wb_err bdi=file->f_inode->i_sb->s_bdi->dev_name:string",
    ),
    (
        "wbpace_sync_filesystem",
        "sync_filesystem bdi=sb->s_bdi->dev_name:string",
    ),
];

/// A task whose call ends in lost events stays here, so the table needs a bound.
const MOST_OPEN: usize = 1 << 16;

struct Open {
    began: Duration,
    call: &'static str,
    task: String,
    bdi: Option<String>,
}

/// The calls that have not returned, by thread.
#[derive(Default)]
pub struct Waits(BTreeMap<u32, Open>);

pub fn enable_calls(instance: &Instance) -> Result<()> {
    let events = CALLS
        .iter()
        .flat_map(|call| ["enter", "exit"].map(|end| format!("syscalls/sys_{end}_{call}")));
    events
        .into_iter()
        .try_for_each(|event| instance.enable(&event))
}

pub fn enable_devices(instance: &Instance) -> Result<()> {
    PROBES
        .iter()
        .try_for_each(|(name, definition)| instance.add_probe(name, definition))
}

/// What one line of the trace says.
enum Step<'a> {
    Enter(&'static str),
    Device(&'a str),
    Exit,
}

/// A task's name can look like an event, so the rightmost one counts.
fn step(line: &str) -> Option<(Head<'_>, Step<'_>)> {
    let start = line.rfind(": sys_").max(line.rfind(": wbpace_sync_"))? + 2;
    let (head, body) = line.split_at(start);
    let step = match body.strip_prefix("sys_") {
        Some(body) if body.contains(" -> ") => Step::Exit,
        Some(body) => Step::Enter(
            CALLS
                .into_iter()
                .find(|call| body.split('(').next() == Some(call))?,
        ),
        None => Step::Device(body.rsplit_once("bdi=")?.1.trim_matches('"')),
    };
    Some((Head::of_tracefs(head).ok()?, step))
}

impl Waits {
    /// Returns whether the line was one of these events.
    pub fn add(
        &mut self,
        line: &str,
        names: &mut Names,
        output: &mut impl Write,
    ) -> io::Result<bool> {
        let Some((Head { task, pid, time }, step)) = step(line) else {
            return Ok(false);
        };
        match step {
            Step::Enter(call) if self.0.len() < MOST_OPEN => {
                let (began, task) = (time, word(task));
                self.0.insert(
                    pid,
                    Open {
                        began,
                        call,
                        task,
                        bdi: None,
                    },
                );
            }
            Step::Enter(_) => {}
            Step::Device(bdi) => {
                let is_named = !bdi.is_empty() && bdi != "(fault)";
                if let Some(open) = self
                    .0
                    .get_mut(&pid)
                    .filter(|open| is_named && open.call != "sync")
                {
                    names.notice_device(bdi);
                    open.bdi = Some(bdi.to_owned());
                }
            }
            Step::Exit => self
                .0
                .remove(&pid)
                .map_or(Ok(()), |open| open.write(time, output))?,
        }
        Ok(true)
    }

    /// Notes the waits that outlast the recording, as far as they have come.
    pub fn end(self, time: Duration, output: &mut impl Write) -> io::Result<()> {
        self.0
            .values()
            .try_for_each(|open| open.write(time, output))
    }

    /// Forgets the open calls, whose ends may be among lost events.
    pub fn forget(&mut self) {
        self.0.clear();
    }
}

impl Open {
    fn write(&self, ended: Duration, output: &mut impl Write) -> io::Result<()> {
        let (Self { task, call, .. }, bdi) = (self, self.bdi.as_deref().unwrap_or("-"));
        let micros = ended.saturating_sub(self.began).as_micros();
        writeln!(
            output,
            "{WAIT}time={} bdi={bdi} task={task} call={call} us={micros}",
            stamp(ended)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_call_becomes_one_line() {
        let trace = "\
            postgres-7 [000] ..... 20.000000: sys_fdatasync(fd: 5)
            a: sys_sync(=-8 [001] ..... 20.100000: sys_sync()
            postgres-7 [000] ..... 20.435000: wbpace_sync_file: (file_check_and_advance_wb_err+0x0/0xe0) bdi=\"8:0\"
            postgres-7 [000] ..... 20.436000: sys_fdatasync -> 0x0
            late-9 [000] ..... 20.500000: sys_fsync -> 0x0
            a: sys_sync(=-8 [001] ..... 20.600000: wbpace_sync_file: (file_check_and_advance_wb_err+0x0/0xe0) bdi=\"8:0\"";
        let (mut waits, mut output) = (Waits::default(), Vec::new());
        for line in trace.lines() {
            assert!(
                waits.add(line, &mut Names::default(), &mut output).unwrap(),
                "{line}"
            );
        }
        waits.end(Duration::from_secs(21), &mut output).unwrap();
        assert_eq!(
            String::from_utf8(output).unwrap(),
            "# wbpace-sync-wait time=20.436000 bdi=8:0 task=postgres call=fdatasync us=436000\n\
             # wbpace-sync-wait time=21.000000 bdi=- task=a:_sys_sync(_ call=sync us=900000\n"
        );
    }
}
