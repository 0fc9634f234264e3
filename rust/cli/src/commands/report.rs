// SPDX-License-Identifier: GPL-2.0
//! `wbpace report`.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};
use wbpace_trace::{report_with, Options};

use super::record::DEFAULT_FILE;
use crate::text::{self, warn};
use crate::units::Size;

#[derive(clap::Args)]
pub struct Args {
    /// A recording, or the text of trace_pipe, perf script or trace-cmd report; - is standard input
    #[arg(value_name = "FILE", default_value = DEFAULT_FILE)]
    input: PathBuf,
    /// Where to save the page; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = "wbpace.html")]
    output: PathBuf,
    /// The traced machine's page size, for text that does not state it [default: 4K]
    #[arg(long, value_name = "SIZE")]
    page_size: Option<Size>,
}

pub fn run(args: &Args) -> Result<()> {
    let (input, output) = (args.input.display(), args.output.display());
    let options = Options {
        page_size: args.page_size.map(|Size(bytes)| bytes),
    };
    let report = if args.input.as_os_str() == "-" {
        report_with(io::stdin().lock(), "standard input", options)?
    } else {
        let file = File::open(&args.input).with_context(|| format!("cannot read {input}"))?;
        ensure!(
            identity(&args.input) != identity(&args.output),
            "the page would overwrite the trace {input}"
        );
        let title = args.input.file_name().unwrap_or_default().to_string_lossy();
        report_with(file, &title, options).with_context(|| input.to_string())?
    };
    if args.output.as_os_str() == "-" {
        text::print(&report.html)?;
    } else {
        fs::write(&args.output, &report.html).with_context(|| format!("cannot write {output}"))?;
    }
    for caveat in &report.caveats {
        warn(caveat);
    }
    warn(&format!(
        "wrote {output} from {} events, {} lost, {} unreadable",
        report.events, report.lost, report.malformed
    ));
    Ok(())
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().map(|meta| (meta.dev(), meta.ino()))
}
