// SPDX-License-Identifier: GPL-2.0
//! Writes a recording: `trace_pipe` text, with comment lines for what the tracepoints do not say.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::time::{clock_gettime, ClockId};

use crate::event::{Line, FORMAT_VERSION};
use crate::instance::Instance;
use crate::parse::parse_line;

const READ_INTERVAL: Duration = Duration::from_millis(100);
const SAMPLE_INTERVAL: Duration = Duration::from_secs(1);
const CANNOT_WRITE: &str = "cannot write the recording";

/// What a recording holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Recorded {
    pub events: u64,
    /// Events that the kernel dropped before they were read.
    pub lost: u64,
    pub duration: Duration,
}

/// Saves the events of `instance` until `duration` is over or `stop` is set, as by a signal handler.
///
/// The caller creates the instance first, so that a missing privilege leaves no empty file behind.
pub fn record(
    mut instance: Instance,
    output: impl Write,
    duration: Option<Duration>,
    stop: &AtomicBool,
) -> Result<Recorded> {
    let mut recording = Recording::begin(output).context(CANNOT_WRITE)?;
    let start = Instant::now();
    let mut next_sample = start;
    while !stop.load(Ordering::Relaxed) && duration.is_none_or(|end| start.elapsed() < end) {
        let emptied = recording.copy(&mut instance)?;
        if Instant::now() >= next_sample {
            next_sample = Instant::now() + SAMPLE_INTERVAL;
            recording
                .sample(Path::new("/sys/class/bdi"), monotonic())
                .context(CANNOT_WRITE)?;
        }
        if emptied {
            thread::sleep(READ_INTERVAL);
        }
    }
    instance.stop()?;
    let duration = start.elapsed();
    while !recording.copy(&mut instance)? {}
    let lost = instance.lost()?;
    Ok(Recorded {
        events: recording.end(lost).context(CANNOT_WRITE)?,
        lost,
        duration,
    })
}

fn monotonic() -> Duration {
    Duration::try_from(clock_gettime(ClockId::Monotonic)).unwrap_or_default()
}

struct Recording<W: Write> {
    output: BufWriter<W>,
    events: u64,
}

impl<W: Write> Recording<W> {
    fn begin(output: W) -> io::Result<Self> {
        let mut output = BufWriter::with_capacity(1 << 16, output);
        let page_size = rustix::param::page_size();
        writeln!(
            output,
            "# wbpace-recording version={FORMAT_VERSION} page_size={page_size}"
        )?;
        output.flush()?;
        Ok(Self { output, events: 0 })
    }

    /// Returns whether the instance was emptied.
    fn copy(&mut self, instance: &mut Instance) -> Result<bool> {
        let mut written = Ok(());
        let emptied = instance.read_lines(|line| {
            if written.is_ok() {
                self.events += u64::from(matches!(parse_line(line), Line::Event(_)));
                written = writeln!(self.output, "{line}");
            }
        })?;
        written.context(CANNOT_WRITE)?;
        Ok(emptied)
    }

    /// Notes each device that has a backlog, and flushes, so that a killed recorder loses little.
    fn sample(&mut self, class: &Path, time: Duration) -> io::Result<()> {
        for bdi in fs::read_dir(class).into_iter().flatten().flatten() {
            if let Some(fields) = module_fields(&bdi.path().join("wbpace")) {
                writeln!(
                    self.output,
                    "# wbpace-sample time={}.{:06} bdi={} {fields}",
                    time.as_secs(),
                    time.subsec_micros(),
                    bdi.file_name().to_string_lossy()
                )?;
            }
        }
        self.output.flush()
    }

    fn end(mut self, lost: u64) -> io::Result<u64> {
        writeln!(self.output, "# wbpace-end lost={lost}")?;
        self.output.flush()?;
        Ok(self.events)
    }
}

/// `None` for an idle device, and when the device or the module is gone.
fn module_fields(directory: &Path) -> Option<String> {
    let read = |name| {
        let text = fs::read_to_string(directory.join(name)).ok()?;
        Some(text.trim().to_owned())
    };
    let backlog = read("backlog").filter(|bytes| bytes != "0")?;
    let (policy, bound, limit) = (read("policy")?, read("bound")?, read("limit")?);
    Some(format!(
        "policy={policy} bound={bound} limit={limit} backlog={backlog}"
    ))
}
