// SPDX-License-Identifier: GPL-2.0
//! Writes to several kernel files that happen together or not at all.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Write as _};
use std::path::PathBuf;

use anyhow::{anyhow, Error, Result};

/// One line for one kernel file.
pub struct Write {
    pub path: PathBuf,
    pub line: String,
    /// The file takes commands, and does not hold just the last value.
    pub append: bool,
}

impl Write {
    pub fn value(path: PathBuf, value: impl ToString) -> Self {
        Self {
            path,
            line: value.to_string(),
            append: false,
        }
    }

    fn open(&self, truncate: bool) -> io::Result<File> {
        OpenOptions::new()
            .write(true)
            .append(self.append)
            .truncate(truncate)
            .open(&self.path)
    }

    pub fn perform(&self) -> io::Result<()> {
        self.open(!self.append)?
            .write_all(format!("{}\n", self.line).as_bytes())
    }
}

/// A write, and the write that takes it back.
pub struct Step {
    /// Completes "cannot ...".
    pub action: String,
    pub write: Write,
    pub undo: Write,
    /// What an error number means for this file.
    pub explain: fn(i32) -> Option<&'static str>,
}

impl Step {
    fn refusal(&self, error: &io::Error) -> Error {
        let cause = match error.raw_os_error().and_then(self.explain) {
            Some(cause) => cause.to_owned(),
            None if error.kind() == ErrorKind::PermissionDenied => {
                "only root can do that".to_owned()
            }
            None => format!("{}: {error}", self.write.path.display()),
        };
        anyhow!("cannot {}: {cause}", self.action)
    }
}

/// Performs all steps in order. If the kernel refuses one, those before it are taken back.
pub fn commit(steps: &[Step]) -> Result<()> {
    for step in steps {
        step.write
            .open(false)
            .map_err(|error| step.refusal(&error))?;
    }
    for (done, step) in steps.iter().enumerate() {
        let Err(error) = step.write.perform() else {
            continue;
        };
        let refusal = step.refusal(&error);
        let stuck = steps[..done]
            .iter()
            .rev()
            .filter(|step| step.undo.perform().is_err());
        let stuck: Vec<_> = stuck.map(|step| step.action.as_str()).collect();
        return Err(match &stuck[..] {
            [] => anyhow!("{refusal}; nothing was changed"),
            _ => anyhow!("{refusal}; could not take back: {}", stuck.join(", ")),
        });
    }
    Ok(())
}
