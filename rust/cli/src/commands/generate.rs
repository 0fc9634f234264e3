// SPDX-License-Identifier: GPL-2.0
//! `wbpace generate`: the manual page and shell completions, for packaging.

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;
use clap_mangen::roff::{bold, roman, Roff};
use clap_mangen::Man;

use crate::text;

const DESCRIPTION: &str = "\
The wbpace kernel module decides how long a task sleeps after it dirties the page cache. It holds a \
stream's backlog to seconds of the device's measured speed, lets memory bound other data, and paces \
writers evenly. A backlog that has been set binds every writer, unless the scope is streams. This \
tool loads the module, changes its settings and shows what it does. Changes need root.";

const SETTINGS: &str = "\
/etc/wbpace.toml begins with version = 1. A [module] table takes policy, backlog and scope. Each \
[[device]] table matches by mount, filesystem, uuid, label or bus, and takes policy, backlog, scope, \
removable, min_bytes, max_bytes, min_ratio, max_ratio and strict_limit. Each [[cgroup]] table has a \
path or a unit, in which * and ? match each cgroup on its own, and takes rate, weight and max_dirty. \
The files /etc/wbpace.toml.d/*.toml follow, in the order of their names. Later rules win, key by key. \
Removing a rule puts back the earlier values, which are kept in /run/wbpace, unless they have been \
set by hand since.";

const EXIT_STATUS: &str = "\
0 on success, 1 on failure, and 2 for a mistake in the arguments. run passes on the command's \
status, or 128 plus the signal that killed it; it gives 125 if the limit cannot be set, 126 if the \
command cannot be started, and 127 if it is not found.";

const EXAMPLES: &[(&str, &str)] = &[
    (
        "wbpace set /media/stick --backlog 1s --scope streams",
        "Keep at most a second of a copy to a stick in memory.",
    ),
    (
        "wbpace flush /media/stick",
        "Wait until it is safe to unplug.",
    ),
    (
        "wbpace run --rate 10M -- tar -xf big.tar",
        "Unpack at 10 MiB/s.",
    ),
    (
        "wbpace record --duration 30s && wbpace report",
        "Find out why writes were slow.",
    ),
];

#[derive(clap::Subcommand)]
pub enum What {
    /// The manual page wbpace(8)
    Man,
    /// Completions for a shell
    Completions { shell: Shell },
}

/// Describes `full`, the tool's whole command line.
pub fn run(what: &What, full: &Command) -> Result<()> {
    let mut output = Vec::new();
    match what {
        What::Man => manual(full, &mut output)?,
        What::Completions { shell } => {
            clap_complete::generate(*shell, &mut public(full), "wbpace", &mut output)
        }
    }
    text::print(&String::from_utf8(output)?)
}

/// The command line without its hidden subcommands, which completions would offer.
fn public(full: &Command) -> Command {
    Command::new("wbpace")
        .version(env!("CARGO_PKG_VERSION"))
        .about(full.get_about().cloned().unwrap_or_default())
        .subcommands(
            full.get_subcommands()
                .filter(|command| !command.is_hide_set())
                .cloned(),
        )
}

/// One page for all subcommands, where clap_mangen would write a page for each.
fn manual(full: &Command, page: &mut Vec<u8>) -> Result<()> {
    let values = full.get_after_help().cloned().unwrap_or_default();
    let mut top = public(full).disable_help_subcommand(true);
    top.build();
    let man = Man::new(top.clone())
        .section("8")
        .manual("System Manager's Manual");
    man.render_title(page)?;
    man.render_name_section(page)?;
    let mut roff = Roff::new();
    roff.control("SH", ["SYNOPSIS"])
        .text([bold("wbpace"), roman(" COMMAND [OPTIONS]")]);
    roff.control("SH", ["DESCRIPTION"])
        .text([roman(DESCRIPTION)])
        .control("PP", [])
        .text([roman(values.to_string())]);
    roff.control("SH", ["COMMANDS"]).to_writer(page)?;

    for command in top.get_subcommands() {
        let about = command
            .get_about()
            .map(|about| format!("{about}."))
            .unwrap_or_default();
        let usage = command.clone().render_usage().to_string();
        let mut roff = Roff::new();
        roff.control("SS", [command.get_name()])
            .text([bold(usage.trim_start_matches("Usage: "))]);
        roff.control("PP", [])
            .text([roman(about)])
            .to_writer(page)?;
        let mut options = Vec::new();
        Man::new(command.clone().mut_arg("help", |arg| arg.hide(true)))
            .render_options_section(&mut options)?;
        for line in String::from_utf8(options)?
            .lines()
            .filter(|line| !line.starts_with(".SH"))
        {
            page.extend([line, "\n"].concat().bytes());
        }
    }

    let mut roff = Roff::new();
    roff.control("SH", ["FILES"]).text([roman(SETTINGS)]);
    roff.control("SH", ["EXIT STATUS"])
        .text([roman(EXIT_STATUS)])
        .control("SH", ["EXAMPLES"]);
    for (command, purpose) in EXAMPLES {
        roff.control("TP", [])
            .text([bold(*command)])
            .text([roman(*purpose)]);
    }
    roff.control("SH", ["SEE ALSO"])
        .text([roman("ionice(1), sync(1), cgroups(7), modprobe(8)")]);
    Ok(roff.to_writer(page)?)
}
