// SPDX-License-Identifier: GPL-2.0
//! `wbpace check`. It asks the running kernel, whose configuration file may be missing or stale.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;

use anyhow::{ensure, Context, Result};

use crate::control::hook::Hook;
use crate::control::image::Image;
use crate::control::{livepatch, module};
use crate::system::{read_text, Host};
use crate::text::say;

/// Symbols that show what the module needs, and what it means if one is missing.
const SYMBOLS: &[(&str, &str)] = &[
    (
        "ftrace_set_filter_ips",
        "the kernel is built without CONFIG_DYNAMIC_FTRACE",
    ),
    (
        "register_kprobe",
        "the kernel is built without CONFIG_KPROBES",
    ),
    (
        "global_wb_domain",
        "the kernel is built without CONFIG_KALLSYMS_ALL",
    ),
    (
        "mem_cgroup_wb_stats",
        "the kernel is built without CONFIG_CGROUP_WRITEBACK",
    ),
    (
        "balance_dirty_pages",
        "the compiler has inlined or renamed it, so it cannot be replaced",
    ),
];

#[derive(clap::Args)]
pub struct Args {
    /// The module's file [default: the one that load would take]
    #[arg(long, value_name = "PATH")]
    module: Option<PathBuf>,
}

enum Finding {
    Good(String),
    /// Worth knowing, but no fault of the kernel.
    Note(String),
    Bad(String),
}

fn judge(good: bool, if_good: &str, if_bad: &str) -> Finding {
    if good {
        Finding::Good(if_good.to_owned())
    } else {
        Finding::Bad(if_bad.to_owned())
    }
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    let release = host.release()?;
    let mut findings = kernel(host);
    findings.extend(
        module::is_usable(host)
            .err()
            .map(|error| Finding::Bad(error.to_string())),
    );
    findings.extend(symbols(host));
    findings.extend(image(host, args, &release));
    let mut causes = Vec::new();
    for finding in findings {
        match finding {
            Finding::Good(text) => say(&format!("ok    {text}"))?,
            Finding::Note(text) => say(&format!("note  {text}"))?,
            Finding::Bad(text) => {
                say(&format!("FAIL  {text}"))?;
                causes.push(text);
            }
        }
    }
    ensure!(
        causes.is_empty(),
        "kernel {release} cannot run wbpace: {}",
        causes.join("; ")
    );
    let (verb, hook) = if module::is_loaded(host) {
        ("is running", Hook::in_use(host))
    } else {
        ("can run", Hook::default_for(host))
    };
    say(&format!("Kernel {release} {verb} wbpace, through {hook}."))
}

fn kernel(host: &Host) -> Vec<Finding> {
    let sysctl = |name| read_text(host.path("/proc/sys/kernel").join(name)).ok();
    let mut findings = vec![
        match sysctl("modules_disabled").as_deref() {
            None => Finding::Bad("the kernel is built without CONFIG_MODULES".into()),
            Some(value) => judge(
                value == "0" || module::is_loaded(host),
                "modules can be loaded",
                "kernel.modules_disabled is set, which lasts until the next boot",
            ),
        },
        Finding::Good(match Hook::default_for(host) {
            Hook::Livepatch => "livepatch is available".into(),
            Hook::Ftrace => "the kernel has no livepatch, so ftrace is used".into(),
        }),
    ];
    if sysctl("ftrace_enabled").as_deref() == Some("0") {
        findings.push(Finding::Bad(
            "ftrace is switched off; set kernel.ftrace_enabled to 1".into(),
        ));
    }
    if let Some(other) = livepatch::busy_patch(host) {
        findings.push(Finding::Note(format!(
            "the livepatch {other} must finish its transition first"
        )));
    }
    findings
}

fn symbols(host: &Host) -> Vec<Finding> {
    match present_symbols(host) {
        Err(error) => vec![Finding::Bad(format!(
            "{error:#}; the kernel needs CONFIG_KALLSYMS_ALL"
        ))],
        Ok(present) => {
            let finding = |(name, cause): &(&str, &str)| {
                judge(
                    present.contains(name),
                    &format!("has {name}"),
                    &format!("no {name}: {cause}"),
                )
            };
            SYMBOLS.iter().map(finding).collect()
        }
    }
}

fn present_symbols(host: &Host) -> Result<HashSet<&'static str>> {
    let path = host.path("/proc/kallsyms");
    let context = || format!("cannot read {}", path.display());
    let mut reader = BufReader::new(File::open(&path).with_context(context)?);
    let mut present = HashSet::new();
    let mut line = String::new();
    while present.len() < SYMBOLS.len() && reader.read_line(&mut line).with_context(context)? > 0 {
        // A module's symbols end in its name in brackets, so they never match.
        let name = line
            .rsplit_once(' ')
            .map_or("", |(_, name)| name.trim_end());
        present.extend(
            SYMBOLS
                .iter()
                .map(|(wanted, _)| *wanted)
                .filter(|wanted| *wanted == name),
        );
        line.clear();
    }
    Ok(present)
}

fn image(host: &Host, args: &Args, release: &str) -> Vec<Finding> {
    let image = match Image::find(host, args.module.as_deref()) {
        Ok(image) => image,
        Err(error) if args.module.is_some() => return vec![Finding::Bad(error.to_string())],
        Err(error) => return vec![Finding::Note(error.to_string())],
    };
    let path = image.path().display();
    let says = |file, word| read_text(host.path(file)).is_ok_and(|text| text.contains(word));
    let lockdown = "/sys/kernel/security/lockdown";
    let needs_signature = says("/sys/module/module/parameters/sig_enforce", "Y")
        || says(lockdown, "[integrity]")
        || says(lockdown, "[confidentiality]");
    let stamp = image.inspect();
    let mut findings = vec![match (&stamp, &image) {
        (Some(stamp), _) => judge(
            stamp.release == release,
            &format!("{path} is built for this kernel"),
            &format!("{path} is built for kernel {}", stamp.release),
        ),
        (None, Image::Installed(_)) => Finding::Good(format!("{path} is installed")),
        (None, Image::File(file)) if file.extension().is_some_and(|end| end == "ko") => {
            Finding::Bad(format!("{path} is not a kernel module"))
        }
        (None, Image::File(_)) => {
            Finding::Note(format!("cannot tell which kernel {path} is built for"))
        }
    }];
    if needs_signature {
        findings.push(match stamp {
            Some(stamp) if !stamp.signed => Finding::Bad(format!(
                "the kernel takes only signed modules, and {path} is not signed"
            )),
            _ => Finding::Note("the kernel takes only modules signed with an enrolled key".into()),
        });
    }
    findings
}
