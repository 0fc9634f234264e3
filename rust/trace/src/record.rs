// SPDX-License-Identifier: GPL-2.0
//! Writes a recording: `trace_pipe` text, with comment lines for what the tracepoints do not say.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result};
use rustix::time::{clock_gettime, ClockId};

use crate::event::{Line, FORMAT_VERSION};
use crate::instance::Instance;
use crate::names::Names;
use crate::parse::{parse_line, stamp, MACHINE};
use crate::rules::Rules;
use crate::treatments::Treatments;
use crate::waits::{self, Waits};
use crate::writers::Writers;

const READ_INTERVAL: Duration = Duration::from_millis(100);
const SAMPLE_INTERVAL: Duration = Duration::from_secs(1);
const TREATMENT_INTERVAL: Duration = Duration::from_millis(200);
const CANNOT_WRITE: &str = "cannot write the recording";

/// What a recording holds.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Recorded {
    pub events: u64,
    /// Events that the kernel dropped before they were read.
    pub lost: u64,
    pub duration: Duration,
    /// What this kernel cannot tell, as plain sentences.
    pub gaps: Vec<&'static str>,
}

/// Saves the events of `instance` until `duration` is over or `stop` is set, as by a signal handler.
///
/// The caller creates the instance first, so that a missing privilege leaves no empty file behind.
pub fn record(
    instance: Instance,
    output: impl Write,
    duration: Option<Duration>,
    stop: &AtomicBool,
) -> Result<Recorded> {
    let mut recording = Recording::begin(Path::new("/"), output).context(CANNOT_WRITE)?;
    let has_waits = waits::enable_calls(&instance).is_ok();
    let has_devices = has_waits && waits::enable_devices(&instance).is_ok();
    recording.writers = Writers::enable(recording.root, &instance).ok();
    let gaps = [
        (!has_waits).then_some(
            "waits for fsync are left out, because the kernel lacks CONFIG_FTRACE_SYSCALLS",
        ),
        (has_waits && !has_devices).then_some(
            "waits for fsync have no device, because the kernel lacks BTF or kprobe events",
        ),
        (recording.writers.is_none()).then_some(
            "only throttled writers are seen, because the kernel lacks CONFIG_HIST_TRIGGERS",
        ),
    ];
    recording.note_machine(has_waits).context(CANNOT_WRITE)?;
    Ok(Recorded {
        gaps: gaps.into_iter().flatten().collect(),
        ..fill(recording, instance, duration, stop)?
    })
}

fn fill(
    mut recording: Recording<impl Write>,
    mut instance: Instance,
    duration: Option<Duration>,
    stop: &AtomicBool,
) -> Result<Recorded> {
    let start = Instant::now();
    let (mut next_sample, mut next_treatments) = (start, start);
    while !stop.load(Ordering::Relaxed) && duration.is_none_or(|end| start.elapsed() < end) {
        let emptied = recording.copy(&mut instance)?;
        let now = Instant::now();
        // A sample counts for the treatment that was noted last, so that must be fresh.
        if now >= next_treatments.min(next_sample) {
            next_treatments = now + TREATMENT_INTERVAL;
            recording
                .note_treatments(monotonic())
                .context(CANNOT_WRITE)?;
        }
        if now >= next_sample {
            next_sample = now + SAMPLE_INTERVAL;
            recording.note_writers(&instance)?;
            recording.sample(monotonic()).context(CANNOT_WRITE)?;
        }
        if emptied {
            thread::sleep(READ_INTERVAL);
        }
    }
    instance.stop()?;
    let duration = start.elapsed();
    while !recording.copy(&mut instance)? {}
    recording.note_writers(&instance)?;
    let lost = instance.lost()?;
    Ok(Recorded {
        events: recording.end(lost).context(CANNOT_WRITE)?,
        lost,
        duration,
        gaps: Vec::new(),
    })
}

fn monotonic() -> Duration {
    Duration::try_from(clock_gettime(ClockId::Monotonic)).unwrap_or_default()
}

struct Recording<'a, W: Write> {
    /// Where `sys` and `proc` are.
    root: &'a Path,
    names: Names,
    rules: Rules,
    treatments: Treatments,
    waits: Waits,
    writers: Option<Writers>,
    output: BufWriter<W>,
    events: u64,
}

impl<'a, W: Write> Recording<'a, W> {
    fn begin(root: &'a Path, output: W) -> io::Result<Self> {
        let mut output = BufWriter::with_capacity(1 << 16, output);
        let page_size = rustix::param::page_size();
        writeln!(
            output,
            "# wbpace-recording version={FORMAT_VERSION} page_size={page_size}"
        )?;
        output.flush()?;
        Ok(Self {
            root,
            names: Names::default(),
            rules: Rules::default(),
            treatments: Treatments::default(),
            waits: Waits::default(),
            writers: None,
            output,
            events: 0,
        })
    }

    /// Returns whether the instance was emptied.
    fn copy(&mut self, instance: &mut Instance) -> Result<bool> {
        let mut written = Ok(());
        let emptied = instance.read_lines(|line| {
            if written.is_ok() {
                written = self.add_line(line);
            }
        })?;
        written.context(CANNOT_WRITE)?;
        Ok(emptied)
    }

    fn add_line(&mut self, line: &str) -> io::Result<()> {
        match parse_line(line) {
            Line::Event(event) => {
                self.events += 1;
                self.names.notice(&event);
            }
            Line::Lost(_) => self.waits.forget(),
            _ if self.waits.add(line, &mut self.names, &mut self.output)? => return Ok(()),
            _ => {}
        }
        writeln!(self.output, "{line}")
    }

    fn note_machine(&mut self, has_waits: bool) -> io::Result<()> {
        let read = |path| fs::read_to_string(self.root.join(path)).unwrap_or_default();
        let (kernel, vmstat) = (read("proc/sys/kernel/osrelease"), read("proc/vmstat"));
        let pages = vmstat.lines().find_map(|line| {
            line.strip_prefix("nr_dirty_threshold ")?
                .parse::<usize>()
                .ok()
        });
        writeln!(
            self.output,
            "{MACHINE}kernel={} date={} dirty_limit={} waits={}",
            kernel.trim(),
            humantime::format_rfc3339_seconds(SystemTime::now()),
            pages
                .unwrap_or(0)
                .saturating_mul(rustix::param::page_size()),
            u8::from(has_waits)
        )
    }

    fn note_writers(&mut self, instance: &Instance) -> Result<()> {
        let Some(writers) = &mut self.writers else {
            return Ok(());
        };
        let histogram = Writers::take_histogram(instance)?;
        (writers.write(
            self.root,
            &histogram,
            monotonic(),
            &mut self.names,
            &mut self.output,
        ))
        .context(CANNOT_WRITE)
    }

    fn note_treatments(&mut self, time: Duration) -> io::Result<()> {
        self.treatments
            .write_changes(self.root, time, &mut self.output)
    }

    fn note_rules(&mut self) -> io::Result<()> {
        self.rules
            .write_new(self.root, &mut self.names, &mut self.output)
    }

    /// Notes each device that has a backlog, and flushes, so that a killed recorder loses little.
    fn sample(&mut self, time: Duration) -> io::Result<()> {
        // A report judges the pauses so far when it comes to a sample, and needs the rules by then.
        self.note_rules()?;
        let class = self.root.join("sys/class/bdi");
        for bdi in fs::read_dir(class).into_iter().flatten().flatten() {
            if let Some(fields) = module_fields(&bdi.path().join("wbpace")) {
                let name = bdi.file_name().to_string_lossy().into_owned();
                self.names.notice_device(&name);
                writeln!(
                    self.output,
                    "# wbpace-sample time={} bdi={name} {fields}",
                    stamp(time),
                )?;
            }
        }
        self.names.write_new(self.root, &mut self.output)?;
        self.output.flush()
    }

    fn end(mut self, lost: u64) -> io::Result<u64> {
        std::mem::take(&mut self.waits).end(monotonic(), &mut self.output)?;
        self.note_rules()?;
        self.names.write_new(self.root, &mut self.output)?;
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
    let (payer, drain_ms) = (read("payer")?, read("drain_ms")?);
    Some(format!(
        "policy={policy} bound={bound} limit={limit} backlog={backlog} payer={payer} drain_ms={drain_ms}"
    ))
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::{symlink, MetadataExt};

    use tempfile::TempDir;

    use super::*;
    use crate::instance::tests::fake;

    fn pause(bdi: &str, cgroup: u64) -> String {
        format!(
            "dd-9 [000] 7.5: balance_dirty_pages: bdi {bdi}: limit=9 setpoint=8 dirty=8 wb_setpoint=8 \
             wb_dirty=8 dirty_ratelimit=4 task_ratelimit=4 dirtied=1 dirtied_pause=1 paused=0 pause=8 \
             period=8 think=0 cgroup_ino={cgroup}\n"
        )
    }

    #[test]
    fn a_recording_has_events_names_and_samples_and_makes_a_report() {
        let directory = TempDir::new().unwrap();
        let root = directory.path();
        let module = root.join("sys/class/bdi/8:16/wbpace");
        let cgroup = root.join("sys/fs/cgroup/a/<b>\u{1b}");
        let block = root.join("sys/dev/block");
        for path in [&module, &cgroup, &block, &root.join("proc/self")] {
            fs::create_dir_all(path).unwrap();
        }
        for (file, value) in [
            ("policy", "adaptive"),
            ("bound", "backlog"),
            ("limit", &(9 * rustix::param::page_size()).to_string()),
            ("backlog", "32768"),
            ("payer", "operator"),
            ("drain_ms", "2000"),
        ] {
            fs::write(module.join(file), format!("{value}\n")).unwrap();
        }
        symlink("../../block/sdb", block.join("8:16")).unwrap();
        fs::write(root.join("proc/self/mountinfo"), "31 1 0:44 / /srv rw\n").unwrap();
        let inode = cgroup.metadata().unwrap().ino();
        let ruled = pause("0:44", inode).replace("task_ratelimit=4", "task_ratelimit=64");
        let text = pause("8:16", inode).repeat(2) + &ruled;
        let rule = format!("cgroup {inode} rate=65536 weight=0 max_dirty=0\n");
        fs::create_dir_all(root.join("proc/fs/wbpace")).unwrap();
        fs::write(root.join("proc/fs/wbpace/rules"), rule).unwrap();

        let mut output = Vec::new();
        let mut recording = Recording::begin(root, &mut output).unwrap();
        recording.sample(Duration::from_secs(7)).unwrap();
        let instance = fake(&root.join("instance"), &text);
        let recorded = fill(recording, instance, None, &AtomicBool::new(true)).unwrap();
        assert_eq!((recorded.events, recorded.lost), (3, 5));

        let output = String::from_utf8(output).unwrap();
        assert!(output.contains(&text));
        assert_eq!(output.matches("-name ").count(), 3);
        let report = crate::report(output.as_bytes(), "").unwrap();
        assert_eq!((report.events, report.lost, report.malformed), (3, 5, 0));
        for words in [
            "sdb (8:16)",
            "/srv (0:44)",
            "/a/&lt;b&gt;\u{fffd}",
            "<b>the time bound</b>",
            "wbpace limit --cgroup '/a/&lt;b&gt;\u{fffd}' --rate",
        ] {
            assert!(report.html.contains(words), "{words}");
        }
    }

    /// Collects a recording, and ends it at its first sample.
    struct UntilSample<'a>(&'a mut Vec<u8>, &'a AtomicBool);

    impl Write for UntilSample<'_> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            if String::from_utf8_lossy(bytes).contains("# wbpace-sample") {
                self.1.store(true, Ordering::Relaxed);
            }
            self.0.write(bytes)
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn a_device_that_pauses_nobody_is_recorded_with_its_name_and_treatment() {
        let directory = TempDir::new().unwrap();
        let root = directory.path();
        let (module, block) = (
            root.join("sys/class/bdi/8:16/wbpace"),
            root.join("sys/dev/block"),
        );
        for path in [&module, &block] {
            fs::create_dir_all(path).unwrap();
        }
        let files = "policy=adaptive bound=none limit=9 backlog=9 treatment=time reason=commits \
            payer=waiter drain_ms=25";
        for (file, value) in files.split(' ').filter_map(|pair| pair.split_once('=')) {
            fs::write(module.join(file), format!("{value}\n")).unwrap();
        }
        symlink("../../block/sdb", block.join("8:16")).unwrap();

        let (mut output, stop) = (Vec::new(), AtomicBool::new(false));
        let recording = Recording::begin(root, UntilSample(&mut output, &stop)).unwrap();
        fill(recording, fake(&root.join("instance"), ""), None, &stop).unwrap();
        assert!(output.starts_with(b"# wbpace-recording version=1 "));
        let page = crate::report(&output[..], "").unwrap().html;
        assert!(page.contains("<h3>sdb (8:16)</h3>"));
        assert!(page.contains("100% of the samples with a backlog: <b>held to the time bound</b>"));
        assert!(page.contains("waited for the device. The backlog had to drain within 25 ms."));
    }

    #[test]
    fn a_full_disk_ends_the_recording() {
        let root = TempDir::new().unwrap();
        let instance = fake(root.path(), &pause("8:0", 1).repeat(9));
        let mut room = [0; 200];
        let recording = Recording::begin(root.path(), &mut room[..]).unwrap();
        let error = fill(recording, instance, None, &AtomicBool::new(false)).unwrap_err();
        assert_eq!(error.to_string(), CANNOT_WRITE);
    }
}
