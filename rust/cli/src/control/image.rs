// SPDX-License-Identifier: GPL-2.0
//! Finds the module's file.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};

use crate::system::{read_text, Host};

/// Where the module comes from.
pub enum Image {
    /// Under `/lib/modules` for the running kernel, where modprobe finds it.
    Installed(PathBuf),
    File(PathBuf),
}

impl Image {
    /// The named file, or else the installed module, `/wbpace.ko` or `./wbpace.ko`.
    pub fn find(host: &Host, named: Option<&Path>) -> Result<Self> {
        if let Some(path) = named {
            ensure!(path.is_file(), "there is no module file {}", path.display());
            // An absolute path cannot be mistaken for an option.
            return Ok(Self::File(std::path::absolute(path)?));
        }
        let release = host.release()?;
        let modules = host.path("/lib/modules").join(&release);
        let index = read_text(modules.join("modules.dep")).unwrap_or_default();
        let mut files = index
            .lines()
            .filter_map(|line| Some(line.split_once(':')?.0));
        let is_ours = |file: &&str| {
            file.rsplit('/')
                .next()
                .is_some_and(|name| name.starts_with("wbpace.ko"))
        };
        if let Some(file) = files.find(is_ours) {
            return Ok(Self::Installed(modules.join(file)));
        }
        [host.path("/wbpace.ko"), "./wbpace.ko".into()]
            .into_iter()
            .find(|path| path.is_file())
            .map(Self::File)
            .with_context(|| {
                format!(
                    "the module is not installed for kernel {release}, and there is no /wbpace.ko \
                     or ./wbpace.ko; build it, or name it with --module"
                )
            })
    }

    pub fn path(&self) -> &Path {
        let (Self::Installed(path) | Self::File(path)) = self;
        path
    }

    /// What the file says about itself, unless it is compressed.
    pub fn inspect(&self) -> Option<Stamp> {
        const KEY: &[u8] = b"vermagic=";
        let bytes = fs::read(self.path())
            .ok()
            .filter(|bytes| bytes.starts_with(b"\x7fELF"))?;
        let vermagic = bytes
            .split(|&byte| byte == 0)
            .find_map(|text| text.strip_prefix(KEY))?;
        let release = vermagic.split(|&byte| byte == b' ').next()?;
        Some(Stamp {
            release: String::from_utf8_lossy(release).into_owned(),
            signed: bytes.ends_with(b"~Module signature appended~\n"),
        })
    }
}

/// The kernel that a module file was built for, and whether it has a signature.
pub struct Stamp {
    pub release: String,
    pub signed: bool,
}
