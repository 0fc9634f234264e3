// SPDX-License-Identifier: GPL-2.0
//! `wbpace-testtool phases`, on temporary files.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

/// Runs it on a file of 64 KiB of ones. Returns the words printed or the error, and the file.
fn run(arguments: &str) -> (Result<Vec<String>, String>, Vec<u8>) {
    let directory = TempDir::new().unwrap();
    let path = directory.path().join("file");
    fs::write(&path, vec![1; 64 << 10]).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_wbpace-testtool"))
        .arg("phases")
        .arg(&path)
        .args(arguments.split(' '))
        .output()
        .unwrap();
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    let words = match output.status.success() {
        true => Ok(text.split_whitespace().map(String::from).collect()),
        false => Err(text),
    };
    (words, fs::read(path).unwrap())
}

#[test]
fn each_kind_dirties_its_pages() {
    for (phases, pages, dirtied) in [
        ("stream,block=8,total=32", 24, 8),
        ("fsync,block=4,total=8", 18, 2),
        ("rewrite,block=8,region=32,total=96", 16, 8),
        ("scatter,block=4,region=64,total=20", 16, 5),
        ("mapping,block=16,region=48,total=96", 16, 12),
        ("scattered-mapping,block=8,region=64,total=24", 16, 6),
        ("temporary,block=4,region=16,total=40", 16, 0),
        ("stream,block=64,total=64 scatter,block=4,total=128", 32, 32),
    ] {
        let (words, file) = run(phases);
        assert_eq!(words.unwrap()[3], "-", "{phases}");
        assert_eq!(file.len(), pages * 4096, "{phases}");
        let found = file.iter().step_by(4096).filter(|byte| **byte == 0);
        assert_eq!(found.count(), dirtied, "{phases}");
    }
}

#[test]
fn a_steady_writer_keeps_to_its_rate() {
    let words = run("steady,block=4,total=40,rate=200").0.unwrap();
    let us: Vec<u64> = words.iter().map(|word| word.parse().unwrap()).collect();
    assert!(
        us[0] >= 200_000 && us[1] <= us[2] && us[1] == us[3],
        "{us:?}"
    );
}

#[test]
fn a_bad_phase_is_named_and_nothing_is_written() {
    for (phase, cause) in [
        ("flood,block=4,total=4", "unknown kind"),
        ("stream,block=4,size=4", "unknown setting"),
        ("stream,block=0,total=4", "not a size"),
        ("stream,block=4", "total is missing"),
        ("stream,block=8,total=12", "whole number"),
        ("stream,block=4,total=8,region=4", "no region"),
        ("steady,block=4,total=4", "rate is missing"),
        ("mapping,block=4,total=128", "shorter than the region"),
    ] {
        let (words, file) = run(phase);
        assert!(words.unwrap_err().contains(cause), "{phase}");
        assert_eq!(file, vec![1; 64 << 10]);
    }
}
