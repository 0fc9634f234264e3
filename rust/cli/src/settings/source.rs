// SPDX-License-Identifier: GPL-2.0
//! The files that hold the settings: the main one, and the drop-ins in the directory beside it.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};

use super::file::parse;
use super::rule::Settings;
use crate::text::warn;

pub const DEFAULT_PATH: &str = "/etc/wbpace.toml";
const MAX_SIZE: u64 = 1 << 20;
/// Endings that a drop-in gets by mistake. Others are those of backups, and are passed over in silence.
const MISNAMED: [&str; 3] = [".conf", ".toml", ".toml.txt"];

/// Where the settings are kept.
pub struct Source {
    pub path: PathBuf,
    /// A missing file is no mistake, but means that it has no rules.
    pub optional: bool,
}

impl Source {
    /// Reads all files. A mistake in one is a mistake in the whole.
    pub fn read(&self) -> Result<Settings> {
        let mut settings = match read(&self.path, None) {
            Err(error) if self.optional && is_missing(&error) => Settings::default(),
            result => result?,
        };
        let dir = self.directory();
        let entries = entries(&dir).with_context(|| format!("cannot read {}", dir.display()))?;
        for path in entries {
            let name = path.strip_prefix(dir.parent().unwrap_or(&dir))?;
            let name = name.display().to_string();
            if name.ends_with(".toml") {
                settings.append(read(&path, Some(name))?);
            } else if MISNAMED
                .iter()
                .any(|end| name.to_lowercase().ends_with(end))
            {
                let shown = path.display();
                warn(&format!(
                    "{shown} is not read, as its name does not end in .toml"
                ));
            }
        }
        Ok(settings)
    }

    /// Every file whose change may change the settings.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut files = entries(&self.directory()).unwrap_or_default();
        files.push(self.path.clone());
        files
    }

    fn directory(&self) -> PathBuf {
        let mut name = self.path.clone().into_os_string();
        name.push(".d");
        name.into()
    }
}

/// What is in a directory that need not exist, sorted by name and without what is hidden.
fn entries(dir: &Path) -> io::Result<Vec<PathBuf>> {
    let listing = match fs::read_dir(dir) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        result => result?,
    };
    let mut paths = Vec::new();
    for entry in listing {
        let name = entry?.file_name();
        if !name.as_encoded_bytes().starts_with(b".") {
            paths.push(dir.join(name));
        }
    }
    paths.sort();
    Ok(paths)
}

fn is_missing(error: &anyhow::Error) -> bool {
    error.downcast_ref().map(io::Error::kind) == Some(ErrorKind::NotFound)
}

fn read(path: &Path, drop_in: Option<String>) -> Result<Settings> {
    let shown = path.display();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_SIZE + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {shown}"))?;
    ensure!(
        bytes.len() as u64 <= MAX_SIZE,
        "{shown} is larger than the limit of 1 MiB"
    );
    let (settings, doubts) = parse(&bytes, drop_in).with_context(|| shown.to_string())?;
    for doubt in doubts {
        warn(&format!("{shown}: {doubt}"));
    }
    Ok(settings)
}
