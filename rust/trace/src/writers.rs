// SPDX-License-Identifier: GPL-2.0
//! Notes who dirties pages on which device, also where nobody is throttled.
//!
//! `writeback_dirty_folio` fires too often to be saved, so the kernel counts it in a histogram by thread and device.
//! Folios differ in size, so the bytes come from the thread's `write_bytes`, divided as its folios are.

use std::collections::HashMap;
use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use crate::instance::Instance;
use crate::names::Names;
use crate::parse::{stamp, word, WRITER};

const EVENT: &str = "writeback/writeback_dirty_folio";
const HISTOGRAM: &str = "hist:keys=common_pid.execname,name";

/// So many are noted each time.
const MOST_NOTED: usize = 16;

/// What each thread had written when it was last seen.
pub struct Writers(HashMap<u32, u64>);

/// One line of the histogram.
#[derive(Debug, PartialEq)]
struct Entry<'a> {
    task: &'a str,
    pid: u32,
    bdi: &'a str,
    folios: u64,
}

impl<'a> Entry<'a> {
    /// Reads `{ common_pid: dd [ 161], name: 8:0 } hitcount: 12` from the right, since a task's name can be anything.
    fn parse(line: &'a str) -> Option<Self> {
        let (rest, folios) = line
            .strip_prefix("{ common_pid: ")?
            .rsplit_once("} hitcount:")?;
        let (rest, bdi) = rest.rsplit_once("], name: ")?;
        let (task, pid) = rest.rsplit_once('[')?;
        Some(Self {
            task: task.trim_end(),
            pid: pid.trim().parse().ok()?,
            bdi: bdi.trim(),
            folios: folios.trim().parse().ok()?,
        })
    }
}

fn write_bytes(thread: &Path) -> Option<u64> {
    let text = fs::read_to_string(thread.join("io")).ok()?;
    text.lines()
        .find_map(|line| line.strip_prefix("write_bytes: ")?.parse().ok())
}

fn cgroup(root: &Path, pid: u32) -> Option<u64> {
    let text = fs::read_to_string(root.join(format!("proc/{pid}/cgroup"))).ok()?;
    let path = text.lines().find_map(|line| line.strip_prefix("0::/"))?;
    Some(
        fs::metadata(root.join("sys/fs/cgroup").join(path))
            .ok()?
            .ino(),
    )
}

impl Writers {
    /// `root` is where `proc` and `sys` are.
    pub fn enable(root: &Path, instance: &Instance) -> Result<Self> {
        instance.trigger(EVENT, HISTOGRAM)?;
        let entries = |path: &Path| fs::read_dir(path).into_iter().flatten().flatten();
        let threads =
            entries(&root.join("proc")).flat_map(|process| entries(&process.path().join("task")));
        let known = threads.filter_map(|thread| {
            Some((
                thread.file_name().to_str()?.parse().ok()?,
                write_bytes(&thread.path())?,
            ))
        });
        Ok(Self(known.collect()))
    }

    /// The histogram since the last call.
    pub fn take_histogram(instance: &Instance) -> Result<String> {
        let text = instance.histogram(EVENT)?;
        instance.trigger(EVENT, &format!("{HISTOGRAM}:clear"))?;
        Ok(text)
    }

    /// Notes those of `histogram` that have dirtied most.
    pub fn write(
        &mut self,
        root: &Path,
        histogram: &str,
        time: Duration,
        names: &mut Names,
        output: &mut impl Write,
    ) -> io::Result<()> {
        let entries: Vec<_> = histogram.lines().filter_map(Entry::parse).collect();
        let mut folios = HashMap::new();
        for entry in &entries {
            *folios.entry(entry.pid).or_insert(0) += entry.folios;
        }
        let page = rustix::param::page_size() as u64;
        let bytes_per_folio = |(pid, folios): (u32, u64)| {
            let now = write_bytes(&root.join(format!("proc/{pid}/task/{pid}")));
            let new = now.map(|now| now.saturating_sub(self.0.insert(pid, now).unwrap_or(0)));
            // Of a thread that has ended, only the least is known.
            (pid, (new.unwrap_or(0) / folios.max(1)).max(page))
        };
        let sizes: HashMap<_, _> = folios.into_iter().map(bytes_per_folio).collect();
        let mut sized: Vec<_> = entries
            .iter()
            .map(|entry| (entry.folios * sizes[&entry.pid], entry))
            .collect();
        sized.sort_by_key(|(bytes, _)| std::cmp::Reverse(*bytes));
        for (bytes, Entry { task, pid, bdi, .. }) in sized.into_iter().take(MOST_NOTED) {
            let cgroup = cgroup(root, *pid)
                .inspect(|inode| names.notice_cgroup(*inode))
                .unwrap_or(0);
            names.notice_device(bdi);
            let (time, task) = (stamp(time), word(task));
            writeln!(
                output,
                "{WRITER}time={time} bdi={bdi} task={task} pid={pid} cgroup={cgroup} bytes={bytes}"
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;

    #[test]
    fn a_few_large_folios_outweigh_many_small_ones() {
        let root = TempDir::new().unwrap();
        let thread = root.path().join("proc/7/task/7");
        fs::create_dir_all(&thread).unwrap();
        fs::write(thread.join("io"), "wchar: 1\nwrite_bytes: 104858600\n").unwrap();
        let histogram = "# event histogram\n\
            { common_pid: a [1], name: x  [         9], name: 8:0    } hitcount:        100\n\
            { common_pid: dd              [         7], name: 8:0    } hitcount:         40\n\
            { common_pid: dd              [         7], name: 8:16   } hitcount:         10\n";
        let (mut writers, mut output) = (Writers(HashMap::from([(7, 1000)])), Vec::new());
        writers
            .write(
                root.path(),
                histogram,
                Duration::ZERO,
                &mut Names::default(),
                &mut output,
            )
            .unwrap();
        let output = String::from_utf8(output).unwrap();
        let lines: Vec<_> = output.lines().collect();
        assert!(
            lines[0].ends_with("bdi=8:0 task=dd pid=7 cgroup=0 bytes=83886080"),
            "{output}"
        );
        assert!(lines[1].ends_with("bdi=8:16 task=dd pid=7 cgroup=0 bytes=20971520"));
        assert!(lines[2].contains("task=a_[1],_name:_x pid=9 "));
    }
}
