// SPDX-License-Identifier: GPL-2.0
//! What a block device is, whatever name it has today: its bus, and its filesystem's UUID and label.

use std::fs;
use std::io::Read;
use std::process::Stdio;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{bail, ensure, Context, Error, Result};

use super::block::Block;
use super::topology::Topology;
use super::Host;
use crate::units::is_word;
use crate::wait;

pub const UDEV_DATABASE: &str = "/run/udev/data";
/// A dead device never answers, and must not keep the others from getting their settings.
const PROBE_TIME: Duration = Duration::from_secs(5);

/// How a device is attached, by the name that the kernel gives a step of its path in sysfs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bus(&'static str);

impl Bus {
    const ALL: [&str; 7] = ["usb", "mmc", "nbd", "nvme", "ata", "virtio", "loop"];

    /// Whether `block` is on this bus, or is built on a device that is.
    pub fn carries(self, topology: &Topology, block: &Block) -> bool {
        let steps = block.dir.iter().rev().filter_map(|step| step.to_str());
        let mut numbers = steps
            .take_while(|step| *step != "devices")
            .filter_map(|step| step.strip_prefix(self.0));
        let disk = topology.block_named(&block.disk).unwrap_or(block);
        numbers.any(|number| number.starts_with(|c: char| c.is_ascii_digit()))
            || disk
                .lower()
                .iter()
                .filter_map(|name| topology.block_named(name))
                .any(|lower| self.carries(topology, lower))
    }
}

impl FromStr for Bus {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // That is lsblk's word.
        let text = if is_word(text, &["sata"]) {
            "ata"
        } else {
            text
        };
        match Self::ALL.into_iter().find(|name| is_word(text, &[name])) {
            Some(name) => Ok(Self(name)),
            None => bail!("'{text}' is no bus; there are {}", Self::ALL.join(", ")),
        }
    }
}

/// What is written at the start of a filesystem.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Superblock {
    pub kind: Option<String>,
    pub uuid: Option<String>,
    pub label: Option<String>,
}

impl Superblock {
    /// Asks udev's database, and reads the device itself if that has nothing about it.
    pub fn of(host: &Host, block: &Block) -> Result<Self> {
        if block.empty {
            return Ok(Self::default());
        }
        if let Some(known) = Self::known_to_udev(host, block) {
            return Ok(known);
        }
        probe(host, block)
            .map(|text| Self::parse(text.lines()))
            .with_context(|| format!("cannot learn the UUID and label of {}", block.title()))
    }

    /// What udev's database has, which anyone can read without touching the device.
    pub fn known_to_udev(host: &Host, block: &Block) -> Option<Self> {
        let entry = fs::read(host.path(UDEV_DATABASE).join(format!("b{}", block.dev))).ok()?;
        let entry = String::from_utf8_lossy(&entry);
        let known = Self::parse(entry.lines().filter_map(|line| line.strip_prefix("E:")));
        let is_partitioned = entry.contains("E:ID_PART_TABLE_TYPE=") && block.is_disk();
        (known != Self::default() || is_partitioned).then_some(known)
    }

    fn parse<'a>(properties: impl Iterator<Item = &'a str>) -> Self {
        let mut found = Self::default();
        for (key, value) in properties.filter_map(|line| line.split_once('=')) {
            let field = match key {
                "ID_FS_TYPE" => &mut found.kind,
                "ID_FS_UUID_ENC" => &mut found.uuid,
                "ID_FS_LABEL_ENC" => &mut found.label,
                _ => continue,
            };
            *field = Some(unescape(value)).filter(|text| !text.is_empty());
        }
        found
    }
}

fn probe(host: &Host, block: &Block) -> Result<String> {
    host.require_root("read the device")?;
    let mut command = host.program("blkid")?;
    command.args(["-p", "-o", "udev"]).arg(block.node(host));
    let mut child = command
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    if !wait::until(PROBE_TIME, || !matches!(child.try_wait(), Ok(None))) {
        child.kill()?;
        // It can end only when the device answers.
        std::thread::spawn(move || child.wait());
        bail!("the device does not answer");
    }
    let status = child.wait()?;
    // 2 means that nothing was recognised.
    ensure!(
        matches!(status.code(), Some(0 | 2)),
        "blkid failed with {status}"
    );
    let mut output = Vec::new();
    child
        .stdout
        .context("blkid has no output")?
        .read_to_end(&mut output)?;
    Ok(String::from_utf8_lossy(&output).into_owned())
}

/// Undoes the `\x20` escapes of udev, lsblk and systemd.
pub fn unescape(text: &str) -> String {
    let mut pieces = text.split("\\x");
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece
            .get(..2)
            .and_then(|hex| u8::from_str_radix(hex, 16).ok())
        {
            Some(byte) => bytes.extend([&[byte], &piece.as_bytes()[2..]].concat()),
            None => bytes.extend([b"\\x", piece.as_bytes()].concat()),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
