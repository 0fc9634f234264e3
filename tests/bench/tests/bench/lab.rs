// SPDX-License-Identifier: GPL-2.0
//! A directory for the stand-in guests and the results.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub struct Lab(TempDir);

impl Lab {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn has_output(&self) -> bool {
        self.0.path().join("out").exists()
    }

    pub fn guest(&self, policy: &str, script: &str) {
        fs::write(self.0.path().join(policy), script).unwrap();
    }

    /// The exit status, and all that was printed.
    pub fn bench(&self, arguments: &str) -> (i32, String) {
        self.traced_bench("", arguments)
    }

    /// The same, with that value of `TRACE`.
    pub fn traced_bench(&self, trace: &str, arguments: &str) -> (i32, String) {
        let output = Command::new(env!("CARGO_BIN_EXE_wbpace-bench"))
            .arg("--vm")
            .arg(fs::canonicalize("tests/fake-vm").unwrap())
            .args(["--out", "out"])
            .args(arguments.split(' '))
            .env("GUESTS", self.0.path())
            .env("TRACE", trace)
            .current_dir(self.0.path())
            .output()
            .unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.code().unwrap(), text)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join("out").join(name)).unwrap()
    }

    pub fn comparison(&self, config: &str, figure: &str) -> Value {
        let json: Value = serde_json::from_str(&self.read("results.json")).unwrap();
        let mut all = json["comparisons"].as_array().unwrap().iter();
        let found = all.find(|c| c["config"] == config && c["figure"] == figure);
        found.cloned().unwrap_or(Value::Null)
    }
}
