// SPDX-License-Identifier: GPL-2.0
//! Scenarios, workloads and the demo.

use serde_json::Value;

use crate::lab::Lab;

fn lab() -> Lab {
    let lab = Lab::new();
    lab.guest("kernel", &stick(30.0, 64.0));
    lab
}

fn stick(flush: f64, total: f64) -> String {
    format!(
        "printf 'RESULT %s\\r\\n' 'flush_s {flush}' 'total_s {total}' 'peak_backlog_mib 9'
         printf '1.0 8:0 2048 4096 2048\\n2.0 8:0 3072 4096 9000\\n' >\"$OUT/backlog\"
         echo '{{ pause:   12 }} hitcount:   5' >\"$OUT/pauses\"\n"
    )
}

fn timed(flush: f64, total: f64, written: u32) -> String {
    format!(
        "printf 'RESULT %s\\n' 'work_s {}' 'flush_s {flush}' 'total_s {total}' \
         'written_mib {written}' 'max_latency_ms 1'\n",
        total - flush
    )
}

#[test]
fn a_later_run_is_compared_with_an_earlier_one() {
    let lab = lab();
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
    let lab = lab();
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
    let lab = lab();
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
fn the_demo_shows_what_is_gained_and_what_is_kept() {
    let lab = lab();
    let dead = |rate| {
        format!("printf 'RESULT %s\\n' 'healthy_rate_mib {rate}' 'healthy_max_latency_ms 1' 'dead_backlog_mib 2' \
            'mean_ms 20' 'p99_ms 100' 'backup_s 10'")
    };
    lab.guest("kernel", &(timed(30.0, 35.0, 400) + &dead(0.5)));
    lab.guest("adaptive", &(timed(1.5, 35.0, 500) + &dead(95.0)));
    let (status, text) = lab.bench("demo");
    assert_eq!(status, 0, "{text}");
    let cells = |figure: &str| -> Vec<_> {
        let row = text
            .lines()
            .find(|l| l.starts_with('|') && l.contains(figure));
        row.unwrap()
            .split('|')
            .map(str::trim)
            .skip(4)
            .take(3)
            .collect()
    };
    assert_eq!(cells("on average"), ["20", "20 (1×)", "≤ 25: met"]);
    assert_eq!(cells("healthy disk"), ["0.5", "95 (190×)", "≥ 90: met"]);
    assert_eq!(cells("left to flush"), ["30", "1.5 (0.05×)", "≤ 3: met"]);
    assert_eq!(
        cells("written"),
        ["400", "500 (1.25×)", "≤ 1.1 × stock + 32: MISSED"]
    );
}

#[test]
fn a_workload_has_its_own_memory_unless_one_is_given() {
    let lab = lab();
    let show = "echo memory $MEM archive ${WORKLOADS:-no}";
    lab.guest("kernel", &(timed(1.0, 2.0, 3) + &stick(1.0, 2.0) + show));
    assert_eq!(lab.bench("--configs stock save =unpack slow-stick").0, 0);
    for (variant, line) in [
        ("save", "memory 3072M archive no"),
        ("unpack", "memory 3072M archive 1"),
        ("slow-stick", "memory 2048M archive no"),
    ] {
        let output = lab.read(&format!("runs/{variant}.stock/output.txt"));
        assert!(output.contains(line), "{output}");
    }
    assert!(lab
        .read("results.md")
        .contains("3072 MiB instead: unpack, save."));

    let (status, text) = lab.bench("--mem 2G --configs adaptive save");
    assert!(status == 2 && text.contains("another --out"), "{text}");
    assert_eq!(lab.bench("--mem 2G --configs stock after-scatter").0, 0);
    assert!(lab
        .read("runs/after-scatter.stock/output.txt")
        .contains("2048M"));
}

#[test]
fn a_kill_fails_every_workload_but_the_container() {
    let lab = lab();
    lab.guest("kernel", &(timed(1.0, 2.0, 3) + "echo RESULT kills 1"));
    assert_eq!(lab.bench("--configs stock container save").0, 0);
    assert!(lab.read("runs/save.stock/script.sh").contains("survived"));
    assert!(!lab
        .read("runs/container.stock/script.sh")
        .contains("survived"));
}

#[test]
fn bound_is_adaptive_with_a_backlog_and_no_target_for_rewriting() {
    let lab = lab();
    lab.guest("adaptive", &(stick(4.0, 64.0) + "echo RESULT rewrite_s 32"));
    assert_eq!(
        lab.bench("--configs adaptive,bound slow-stick =rewrite").0,
        0
    );
    assert!(lab
        .read("runs/rewrite.bound/script.sh")
        .contains("echo 2000 >"));
    assert_eq!(lab.comparison("bound", "flush_s")["verdict"], "missed");
    assert_eq!(lab.comparison("bound", "rewrite_s")["verdict"], Value::Null);
    assert_eq!(lab.comparison("adaptive", "rewrite_s")["verdict"], "missed");
}

#[test]
fn bad_arguments_are_named_and_nothing_is_written() {
    let lab = lab();
    for (arguments, cause) in [
        ("stedy", "no scenario \"stedy\""),
        ("--configs stock weights", "do not run on"),
        ("--configs tuned save", "do not run on"),
        ("--speed 2 workloads", "model disks"),
        ("--speed 0", "0.01 to 100"),
        ("--speed nan", "0.01 to 100"),
        ("--mem 2", "512M or 2G"),
        ("--jobs 0", "--jobs"),
    ] {
        let (status, text) = lab.bench(arguments);
        assert!(status == 2 && text.contains(cause), "{arguments}: {text}");
    }
    assert!(!lab.has_output());
}
