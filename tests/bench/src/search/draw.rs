// SPDX-License-Identifier: GPL-2.0
//! One combination of disk, filesystem, memory and writers, as words and as a guest's script.

use std::fmt;

use crate::catalogue::timings;
use crate::figure::Unit::{Ms, Seconds};
use crate::figure::{number, Figure};
use crate::variant::Variant;

pub const MOST_WRITERS: usize = 3;

/// A draw that shows harm in its first run is judged by the median of this many.
pub const RUNS: u32 = 3;

#[derive(Debug, Clone, PartialEq)]
pub struct Draw {
    pub index: u32,
    pub disk: &'static str,
    pub filesystem: &'static str,
    pub memory_mib: u32,
    pub writers: Vec<Writer>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Writer {
    pub delay_ms: u32,
    pub cgroup: Option<Cgroup>,
    pub file: Preparation,
    /// One, or two if it changes midway.
    pub phases: Vec<Phase>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cgroup {
    Plain,
    MemoryMax { mib: u32 },
    IoMax { mib_per_s: u32 },
}

/// What a writer's file holds when the clock starts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Preparation {
    Nothing,
    Filled { mib: u32 },
    Reserved { mib: u32 },
}

/// As `wbpace-testtool phases` takes it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Phase {
    pub kind: Kind,
    pub block_kib: u32,
    pub total_kib: u32,
    pub region_mib: Option<u32>,
    pub kib_per_s: Option<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Stream,
    Steady,
    Fsync,
    Rewrite,
    Scatter,
    Mapping,
    ScatteredMapping,
    Temporary,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Stream => "stream",
            Self::Steady => "steady",
            Self::Fsync => "fsync",
            Self::Rewrite => "rewrite",
            Self::Scatter => "scatter",
            Self::Mapping => "mapping",
            Self::ScatteredMapping => "scattered-mapping",
            Self::Temporary => "temporary",
        }
    }
}

/// What draw-lib.sh's `report_writer` prints. Only a writer with a steady phase has the last.
fn writer_figures(index: usize) -> [Figure; 4] {
    macro_rules! figures {
        ($($n:literal),*) => {
            [$([
                (concat!("writer", $n, "_s"), concat!("writer ", $n), Seconds),
                (concat!("writer", $n, "_p99_ms"), "its 99th percentile", Ms),
                (concat!("writer", $n, "_max_ms"), "its worst write", Ms),
                (concat!("writer", $n, "_steady_p99_ms"), "its 99th percentile while steady", Ms),
            ]),*]
        };
    }
    let all: [_; MOST_WRITERS] = figures!(1, 2, 3);
    all[index].map(|(key, label, unit)| Figure::new(key, label, unit))
}

impl Draw {
    pub fn name(&self) -> String {
        format!("draw-{}", self.index)
    }

    /// The index that `name` has made this name from.
    pub fn index_in(name: &str) -> Option<u32> {
        name.strip_prefix("draw-")?.parse().ok()
    }

    /// The name of its `run`, counted from one.
    pub fn name_of_run(&self, run: u32) -> String {
        match run {
            1 => self.name(),
            _ => format!("{}.{run}", self.name()),
        }
    }

    pub fn variant(&self, run: u32) -> Variant {
        let mut figures = timings().to_vec();
        for (index, writer) in self.writers.iter().enumerate() {
            let [always @ .., steady] = writer_figures(index);
            figures.extend(always);
            figures.extend(writer.ever(Kind::Steady).then_some(steady));
        }
        Variant::drawn(self.name_of_run(run), self.script(), figures).memory(self.memory_mib)
    }

    /// The figure for how long each writer takes, and whether that writer waits for the disk.
    pub fn writer_times(&self) -> impl Iterator<Item = (&'static str, bool)> + '_ {
        self.writers.iter().enumerate().map(|(index, writer)| {
            let [time, ..] = writer_figures(index);
            (time.key, writer.ever(Kind::Fsync))
        })
    }

    pub fn is_removable(&self) -> bool {
        self.disk == "stick"
    }

    /// Whether a writer makes temporary files, or writes a file twice in order.
    pub fn looks_like_a_copy_and_is_none(&self) -> bool {
        let kinds = [Kind::Temporary, Kind::Rewrite];
        (self.writers.iter()).any(|writer| kinds.iter().any(|kind| writer.ever(*kind)))
    }

    fn script(&self) -> String {
        let writers = || (1..).zip(&self.writers);
        let mut lines = vec![
            format!("# {self}"),
            ". /tests/workloads/draw-lib.sh".into(),
            format!("volume {} {}", self.disk, self.filesystem),
        ];
        lines.extend(writers().flat_map(|(n, writer)| writer.preparation(n)));
        lines.extend(["sync".into(), "mix() {".into()]);
        lines.extend(writers().map(|(n, writer)| format!("\t{}", writer.command(n))));
        lines.extend(["\tawait_writers", "}", "timed mix"].map(String::from));
        lines.extend(writers().map(|(n, _)| format!("report_writer {n}")));
        lines.join("\n")
    }
}

impl Writer {
    fn ever(&self, kind: Kind) -> bool {
        self.phases.iter().any(|phase| phase.kind == kind)
    }

    /// The limit comes last, so that it does not slow the preparation.
    fn preparation(&self, n: u32) -> impl Iterator<Item = String> {
        let file = match self.file {
            Preparation::Nothing => None,
            Preparation::Filled { mib } => Some(format!("fill {n} {mib}")),
            Preparation::Reserved { mib } => Some(format!("reserve {n} {mib}")),
        };
        let limit = match self.cgroup {
            None | Some(Cgroup::Plain) => None,
            Some(Cgroup::MemoryMax { mib }) => Some(format!("limit_memory {n} {mib}")),
            Some(Cgroup::IoMax { mib_per_s }) => Some(format!("limit_io {n} {mib_per_s}")),
        };
        let cgroup = self.cgroup.map(|_| format!("confine {n}"));
        [cgroup, file, limit].into_iter().flatten()
    }

    fn command(&self, n: u32) -> String {
        let phases: Vec<_> = self.phases.iter().map(Phase::argument).collect();
        format!(
            "start_writer {n} --delay {} --seed {n} {}",
            self.delay_ms,
            phases.join(" ")
        )
    }
}

impl Phase {
    fn argument(&self) -> String {
        let settings = [
            ("block", Some(self.block_kib)),
            ("total", Some(self.total_kib)),
            ("region", self.region_mib.map(|mib| mib << 10)),
            ("rate", self.kib_per_s),
        ];
        let words = settings
            .iter()
            .filter_map(|(key, kib)| Some(format!(",{key}={}", (*kib)?)));
        self.kind.name().to_owned() + &words.collect::<String>()
    }
}

impl fmt::Display for Draw {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let writers: Vec<_> = self.writers.iter().map(Writer::to_string).collect();
        let Self {
            disk,
            filesystem,
            memory_mib,
            ..
        } = self;
        write!(
            f,
            "{disk}, {filesystem}, {memory_mib}M: {}",
            writers.join("; ")
        )
    }
}

impl fmt::Display for Writer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.delay_ms > 0 {
            write!(f, "after {} s ", f64::from(self.delay_ms) / 1000.0)?;
        }
        let phases: Vec<_> = self.phases.iter().map(Phase::to_string).collect();
        f.write_str(&phases.join(", then "))?;
        match self.cgroup {
            None => Ok(()),
            Some(Cgroup::Plain) => write!(f, " [cgroup]"),
            Some(Cgroup::MemoryMax { mib }) => write!(f, " [memory.max {mib}M]"),
            Some(Cgroup::IoMax { mib_per_s }) => write!(f, " [io.max {mib_per_s}M/s]"),
        }
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mib = |kib| number(f64::from(kib) / 1024.0);
        write!(
            f,
            "{} {}M by {}K",
            self.kind.name(),
            mib(self.total_kib),
            self.block_kib
        )?;
        if let Some(region) = self.region_mib {
            write!(f, " over {region}M")?;
        }
        match self.kib_per_s {
            Some(rate) => write!(f, " at {}M/s", mib(rate)),
            None => Ok(()),
        }
    }
}
