// SPDX-License-Identifier: GPL-2.0
//! `--publish`.

use std::fs;

use crate::lab::Lab;

const PAGE: &str = "Documentation/benchmarks.md";
const DATA: &str = "Documentation/benchmarks.json";
const PLOT: &str = "Documentation/plots/ratios.svg";

fn lab() -> Lab {
    let lab = Lab::new();
    fs::create_dir(lab.path("Documentation")).unwrap();
    let page = "before\n<!-- figures -->\nold\n<!-- /figures -->\nafter\n";
    fs::write(lab.path(PAGE), page).unwrap();
    lab.guest("kernel", &printing(32.91));
    lab.guest("adaptive", &printing(0.58));
    lab
}

fn printing(flush: f64) -> String {
    format!(
        "printf 'RESULT %s\\n' 'flush_s {flush}' 'total_s 64' 'peak_backlog_mib 9' \
         'worst_sync_s 1' 'unlisted 1'\n"
    )
}

fn published(lab: &Lab) -> [String; 3] {
    let (status, text) = lab.bench("--publish");
    assert_eq!(status, 0, "{text}");
    [DATA, PAGE, PLOT].map(|name| fs::read_to_string(lab.path(name)).unwrap())
}

#[test]
fn the_page_gets_a_line_for_each_configuration() {
    let lab = lab();
    lab.bench("--configs stock,adaptive slow-stick");
    lab.guest("adaptive", &printing(3.004));
    lab.bench("--configs bound slow-stick");
    let [data, page, plot] = published(&lab);
    assert_eq!(data.lines().count(), 5);
    assert!(!data.contains("unlisted") && !data.contains("unix"));
    assert!(page.starts_with("before\n<!-- figures -->\n\n| Variant"));
    let rest = "copy and flush 64 s (64), peak backlog 9 MiB (9) |";
    let end = format!(
        "| `slow-stick` | flush after the copy 0.58 s (32.9), {rest}
| `slow-stick`, bound | **flush after the copy 3.004 s (32.91), target ≤ 3**, {rest}

<!-- /figures -->\nafter\n"
    );
    assert!(page.ends_with(&end), "{page}");
    assert!(plot.contains("slow-stick") && !plot.contains("steady"));
}

#[test]
fn only_a_successful_run_replaces_what_is_published() {
    let lab = lab();
    lab.bench("--configs stock,adaptive slow-stick sync-beside-copy");
    let first = published(&lab);
    fs::remove_dir_all(lab.path("out")).unwrap();
    lab.guest("adaptive", &(printing(2.0) + "exit 1"));
    lab.bench("--configs adaptive slow-stick");
    assert_eq!(published(&lab), first);

    lab.guest("adaptive", &printing(2.0));
    lab.bench("--configs adaptive slow-stick");
    let [_, page, _] = published(&lab);
    assert!(page.contains("2 s (32.9)") && page.contains("sync-beside-copy"));
}

#[test]
fn a_refusal_names_its_cause_and_writes_nothing() {
    let refuses = |lab: &Lab, arguments, cause| {
        let (status, text) = lab.bench(arguments);
        assert!(status == 2 && text.contains(cause), "{text}");
        assert!(!lab.path(DATA).exists() && !lab.path(PLOT).exists());
    };
    refuses(&lab(), "--publish", "holds no runs");
    refuses(&lab(), "--publish slow-stick", "cannot be used with");
    for (run, cause) in [
        ("--configs stock --speed 2 slow-stick", "speeds × 2"),
        ("--configs stock --mem 2G sync-beside-copy", "--mem"),
    ] {
        let lab = lab();
        lab.bench(run);
        refuses(&lab, "--publish", cause);
    }
    let lab = lab();
    lab.bench("--configs stock slow-stick");
    fs::write(lab.path(PAGE), "<!-- figures -->\n").unwrap();
    refuses(&lab, "--publish", "<!-- /figures -->");
}
