// SPDX-License-Identifier: GPL-2.0
//! Makes a module that asks for a symbol which no kernel has.

use std::fs;
use std::path::PathBuf;

use anyhow::{ensure, Context, Result};

/// Copies a module with each OLD replaced by NEW, which is padded with zeros
#[derive(clap::Args)]
pub struct RenameSymbol {
    module: PathBuf,
    copy: PathBuf,
    old: String,
    new: String,
}

impl RenameSymbol {
    pub fn run(&self) -> Result<()> {
        let mut bytes = fs::read(&self.module)
            .with_context(|| format!("cannot read {}", self.module.display()))?;
        replace(&mut bytes, &self.old, &self.new)?;
        fs::write(&self.copy, bytes)
            .with_context(|| format!("cannot write {}", self.copy.display()))
    }
}

fn replace(bytes: &mut [u8], old: &str, new: &str) -> Result<()> {
    ensure!(
        !old.is_empty() && new.len() <= old.len(),
        "the old name must not be empty, or shorter than the new one"
    );
    let places: Vec<usize> = memchr::memmem::find_iter(bytes, old).collect();
    ensure!(!places.is_empty(), "the module does not mention {old}");
    for place in places {
        bytes[place..][..old.len()].fill(0);
        bytes[place..][..new.len()].copy_from_slice(new.as_bytes());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::replace;

    #[test]
    fn replaces_every_mention() {
        let mut bytes = *b"\0abc\0__abc";
        replace(&mut bytes, "abc", "abX").unwrap();
        assert_eq!(&bytes, b"\0abX\0__abX");
    }

    #[test]
    fn refuses_what_would_leave_the_module_working_or_corrupt() {
        let mut bytes = *b"abc";
        assert!(replace(&mut bytes, "xyz", "xyX").is_err());
        assert!(replace(&mut bytes, "abc", "abcd").is_err());
        assert_eq!(&bytes, b"abc");
    }
}
