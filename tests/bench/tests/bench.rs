// SPDX-License-Identifier: GPL-2.0
//! The whole program, with shell scripts in place of guests.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

struct Lab(TempDir);

impl Lab {
    fn new() -> Self {
        let lab = Self(TempDir::new().unwrap());
        lab.guest("kernel", &stick(30.0, 64.0));
        lab
    }

    fn guest(&self, policy: &str, script: &str) {
        fs::write(self.0.path().join(policy), script).unwrap();
    }

    /// The exit status, and all that was printed.
    fn bench(&self, arguments: &str) -> (i32, String) {
        let output = Command::new(env!("CARGO_BIN_EXE_wbpace-bench"))
            .args([
                "--vm",
                concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fake-vm"),
            ])
            .args(["--out", "out"])
            .args(arguments.split(' '))
            .env("GUESTS", self.0.path())
            .current_dir(self.0.path())
            .output()
            .unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.code().unwrap(), text)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join("out").join(name)).unwrap()
    }

    fn comparison(&self, config: &str, figure: &str) -> Value {
        let json: Value = serde_json::from_str(&self.read("results.json")).unwrap();
        let mut all = json["comparisons"].as_array().unwrap().iter();
        let found = all.find(|c| c["config"] == config && c["figure"] == figure);
        found.cloned().unwrap_or(Value::Null)
    }
}

fn stick(flush: f64, total: f64) -> String {
    format!(
        "printf 'RESULT %s\\r\\n' 'flush_s {flush}' 'total_s {total}' 'peak_backlog_mib 9'
         printf '1.0 8:0 2048 4096 2048\\n2.0 8:0 3072 4096 9000\\n' >\"$OUT/backlog\"
         echo '{{ pause:   12 }} hitcount:   5' >\"$OUT/pauses\"\n"
    )
}

#[test]
fn a_later_run_is_compared_with_an_earlier_one() {
    let lab = Lab::new();
    lab.guest("adaptive", &stick(1.5, 70.0));
    assert_eq!(lab.bench("--configs adaptive slow-stick").0, 0);
    assert_eq!(lab.comparison("adaptive", "total_s")["verdict"], "open");

    assert_eq!(lab.bench("--configs stock slow-stick").0, 0);
    assert_eq!(
        lab.comparison("adaptive", "flush_s")["ratio_to_stock"],
        0.05
    );
    assert_eq!(lab.comparison("adaptive", "flush_s")["verdict"], "met");
    assert!(lab.read("results.md").contains("≤ 1.03 × stock: MISSED"));
    assert_eq!(lab.bench("--check --configs adaptive slow-stick").0, 1);

    lab.guest("adaptive", &stick(1.5, 65.0));
    assert_eq!(lab.bench("--check --configs adaptive slow-stick").0, 0);
    for kind in ["backlog", "progress", "pauses"] {
        let plot = lab.read(&format!("plots/slow-stick-{kind}.svg"));
        assert!(
            plot.contains("stock") && plot.contains("adaptive"),
            "{kind}"
        );
    }
}

#[test]
fn a_failed_guest_counts_for_nothing_and_spoils_no_other() {
    let lab = Lab::new();
    lab.guest("classic", &(stick(1.0, 60.0) + "exit 125"));
    lab.guest("threshold", "echo RESULT flush_s nan");
    lab.guest("adaptive", &stick(1.5, 64.0));
    let (status, text) = lab.bench("slow-stick");
    assert_eq!(status, 1);
    assert!(text.contains("exit status: 125") && text.contains("no number for flush_s"));
    assert_eq!(lab.comparison("classic", "flush_s"), Value::Null);
    assert_eq!(lab.comparison("adaptive", "flush_s")["value"], 1.5);
    assert!(lab.read("results.md").contains("FAILED"));

    lab.guest("classic", &stick(1.0, 60.0));
    lab.guest("threshold", &stick(1.0, 60.0));
    lab.guest("kernel", "exit 1");
    assert_eq!(lab.bench("--resume slow-stick").0, 0);
}

#[test]
fn the_guest_gets_the_conditions_and_other_conditions_are_kept_apart() {
    let lab = Lab::new();
    lab.guest(
        "kernel",
        &(stick(1.0, 2.0) + "echo $MEM $CLOCK; cat \"$SCRIPT\""),
    );
    assert_eq!(
        lab.bench("--configs tuned --mem 8g --speed 0.1 slow-stick")
            .0,
        0
    );
    let output = lab.read("runs/slow-stick.tuned/output.txt");
    for line in ["8192M virtual", "SPEED_PERMILLE=100", "HAND_TUNED=1"] {
        assert!(output.lines().any(|found| found == line), "{line}");
    }
    let (status, text) = lab.bench("--configs tuned slow-stick");
    assert!(status == 2 && text.contains("another --out"), "{text}");
    assert_eq!(lab.read("runs/slow-stick.tuned/output.txt"), output);
}

#[test]
fn the_demo_shows_both_sides() {
    let lab = Lab::new();
    let dead = |rate| {
        format!("printf 'RESULT %s\\n' 'healthy_rate_mib {rate}' 'healthy_max_latency_ms 1' 'dead_backlog_mib 2'")
    };
    lab.guest("kernel", &(stick(30.0, 64.0) + &dead(0.5)));
    lab.guest("adaptive", &(stick(1.5, 64.0) + &dead(95.0)));
    let (status, text) = lab.bench("demo");
    assert_eq!(status, 0);
    let row = text
        .lines()
        .find(|l| l.starts_with("| dead-device"))
        .unwrap();
    let cells: Vec<_> = row.split('|').map(str::trim).collect();
    assert_eq!(cells[3..6], ["0.5", "95 (190×)", "adaptive ≥ 90: met"]);
}

#[test]
fn bad_arguments_are_named_and_nothing_is_written() {
    let lab = Lab::new();
    for (arguments, cause) in [
        ("stedy", "no scenario \"stedy\""),
        ("--configs stock weights", "do not run on"),
        ("--speed 0", "0.01 to 100"),
        ("--speed nan", "0.01 to 100"),
        ("--mem 2", "512M or 2G"),
        ("--jobs 0", "--jobs"),
    ] {
        let (status, text) = lab.bench(arguments);
        assert!(status == 2 && text.contains(cause), "{arguments}: {text}");
    }
    assert!(!lab.0.path().join("out").exists());
}
