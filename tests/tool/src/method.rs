// SPDX-License-Identifier: GPL-2.0
//! The system calls by which the writer dirties pages.

use std::fs::File;
use std::io::{IoSlice, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{ensure, Result};
use rustix::fs::{copy_file_range, futimens, Timespec, Timestamps, UTIME_NOW};
use rustix::io::{pwritev2, Errno, ReadWriteFlags};
use rustix::pipe::{fcntl_setpipe_size, pipe, splice, SpliceFlags};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Method {
    /// pwrite
    Write,
    /// pwritev2 with RWF_NOWAIT, tried again after EAGAIN; never a blocking write
    Nowait,
    /// splice from a pipe
    Splice,
    /// copy_file_range from a file in the same directory
    CopyRange,
    /// pwrite, cutting off the region each time it is full
    Truncate,
}

enum Source {
    Buffer,
    Pipe { reader: OwnedFd, writer: File },
    File(File),
}

pub struct Sink<'a> {
    method: Method,
    file: &'a File,
    block: Vec<u8>,
    source: Source,
}

impl<'a> Sink<'a> {
    pub fn new(method: Method, file: &'a File, block: usize) -> Result<Self> {
        let block = vec![0xa5; block];
        let source = match method {
            Method::Splice => {
                let (reader, writer) = pipe()?;
                fcntl_setpipe_size(&writer, block.len())?;
                let writer = writer.into();
                Source::Pipe { reader, writer }
            }
            Method::CopyRange => Source::File(neighbour(file, &block)?),
            Method::Write | Method::Nowait | Method::Truncate => Source::Buffer,
        };
        Ok(Sink {
            method,
            file,
            block,
            source,
        })
    }

    /// The work before a write that is not part of what is measured.
    pub fn prepare(&self, offset: u64, region_starts: bool) -> Result<()> {
        match self.method {
            Method::Truncate if region_starts => self.file.set_len(offset)?,
            // A filesystem refuses RWF_NOWAIT while the file's times are stale, before the throttle.
            Method::Nowait => {
                let now = Timespec {
                    tv_sec: 0,
                    tv_nsec: UTIME_NOW,
                };
                let times = Timestamps {
                    last_access: now,
                    last_modification: now,
                };
                futimens(self.file, &times)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Writes up to `length` bytes, and returns how many, or `None` for `EAGAIN`.
    pub fn write(&self, mut offset: u64, length: usize) -> Result<Option<usize>> {
        let data = &self.block[..length];
        let written = match (&self.source, self.method) {
            (Source::Pipe { reader, writer }, _) => {
                let mut writer: &File = writer;
                writer.write_all(data)?;
                let mut left = length;
                while left > 0 {
                    let flags = SpliceFlags::empty();
                    left -= splice(reader, None, self.file, Some(&mut offset), left, flags)?;
                }
                length
            }
            (Source::File(source), _) => {
                copy_file_range(source, Some(&mut 0), self.file, Some(&mut offset), length)?
            }
            (Source::Buffer, Method::Nowait) => {
                let flags = ReadWriteFlags::NOWAIT;
                match pwritev2(self.file, &[IoSlice::new(data)], offset, flags) {
                    Err(Errno::AGAIN) => return Ok(None),
                    other => other?,
                }
            }
            (Source::Buffer, _) => self.file.write_at(data, offset)?,
        };
        ensure!(written > 0, "nothing was written");
        Ok(Some(written))
    }
}

/// An unnamed file with `content` beside `file`: `copy_file_range` stays within one filesystem.
fn neighbour(file: &File, content: &[u8]) -> Result<File> {
    use rustix::fs::{open, Mode, OFlags};
    use std::os::fd::AsRawFd;

    let path = std::fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd()))?;
    let directory = path.parent().unwrap_or(Path::new("/"));
    let mut source = File::from(open(directory, OFlags::TMPFILE | OFlags::RDWR, Mode::RUSR)?);
    source.write_all(content)?;
    Ok(source)
}
