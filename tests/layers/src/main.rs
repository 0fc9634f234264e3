// SPDX-License-Identifier: GPL-2.0
//! The part of `make lint` that keeps imports pointing one way.
//!
//! A file depends on the file that defines a name which it imports or spells out. It reads names and
//! no types, so it does not see a method called on a value whose type the file never names.

#![forbid(unsafe_code)]

mod circles;
mod layers;
mod module;
mod resolve;
mod tree;

use std::env;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{bail, Result};

use crate::layers::Layers;

const USAGE: &str = "usage: wbpace-layers DIRECTORY LOWEST_LAYER... ROOT_FILE.rs";

fn main() -> ExitCode {
    match check(&env::args().skip(1).collect::<Vec<_>>()) {
        Ok(faults) if faults.is_empty() => ExitCode::SUCCESS,
        Ok(faults) => {
            eprintln!("{}", faults.join("\n"));
            ExitCode::FAILURE
        }
        Err(error) => {
            eprintln!("wbpace-layers: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn check(arguments: &[String]) -> Result<Vec<String>> {
    let [directory, .., root] = arguments else {
        bail!(USAGE);
    };
    let directory = Path::new(directory);
    let tree = tree::read(directory, root)?;
    let dependencies = resolve::dependencies(&tree);
    let layers = Layers {
        directory,
        names: &arguments[1..],
    };
    let mut faults = layers.strays()?;
    faults.extend(layers.upward(&dependencies));
    faults.extend(circles::find(&dependencies));
    Ok(faults)
}
