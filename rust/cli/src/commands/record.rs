// SPDX-License-Identifier: GPL-2.0
//! `wbpace record`.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::control::module;
use crate::system::Host;
use crate::text::warn;
use crate::units::Time;
use crate::wait;

pub const DEFAULT_FILE: &str = "wbpace.trace";

#[derive(clap::Args)]
pub struct Args {
    /// Where to save the recording; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = DEFAULT_FILE)]
    output: PathBuf,
    /// Stop after this time [default: at Ctrl-C]
    #[arg(short, long, value_name = "TIME")]
    duration: Option<Time>,
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    module::is_usable(host)?;
    let stop = wait::stop_request()?;
    let instance = host.trace()?;
    let shown = args.output.display();
    let output: Box<dyn Write> = if args.output.as_os_str() == "-" {
        Box::new(io::stdout())
    } else {
        Box::new(File::create(&args.output).with_context(|| format!("cannot create {shown}"))?)
    };
    if args.duration.is_none() {
        warn(&format!("recording to {shown}; stop with Ctrl-C"));
    }
    let recorded = wbpace_trace::record(instance, output, args.duration.map(Into::into), &stop)?;
    recorded.gaps.iter().for_each(|gap| warn(gap));
    let length = Time(recorded.duration.as_millis() as u64);
    warn(&format!(
        "recorded {} events in {length} to {shown}, {} lost",
        recorded.events, recorded.lost
    ));
    Ok(())
}
