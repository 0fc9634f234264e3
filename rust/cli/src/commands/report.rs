// SPDX-License-Identifier: GPL-2.0
//! `wbpace report`.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};

use super::record::DEFAULT_FILE;
use crate::text::{self, warn};

#[derive(clap::Args)]
pub struct Args {
    /// A recording or trace_pipe text; - is standard input
    #[arg(value_name = "FILE", default_value = DEFAULT_FILE)]
    input: PathBuf,
    /// Where to save the page; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = "wbpace.html")]
    output: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    let (input, output) = (args.input.display(), args.output.display());
    let report = if args.input.as_os_str() == "-" {
        wbpace_trace::report(io::stdin().lock(), "standard input")?
    } else {
        let file = File::open(&args.input).with_context(|| format!("cannot read {input}"))?;
        ensure!(
            identity(&args.input) != identity(&args.output),
            "the page would overwrite the trace {input}"
        );
        let title = args.input.file_name().unwrap_or_default().to_string_lossy();
        wbpace_trace::report(file, &title).with_context(|| input.to_string())?
    };
    if args.output.as_os_str() == "-" {
        text::print(&report.html)?;
    } else {
        fs::write(&args.output, &report.html).with_context(|| format!("cannot write {output}"))?;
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
