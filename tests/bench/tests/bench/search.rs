// SPDX-License-Identifier: GPL-2.0
//! `--search`.

use crate::lab::Lab;

/// A guest whose writers take 10 s, but for what the shell's `case` arms set by draw. `$draw` has the run too.
fn guest(arms: &str) -> String {
    format!(
        r#"total=10
        draw=${{OUT##*/draw-}}
        case ${{draw%%.*}} in {arms} esac
        printf 'RESULT %s\n' 'work_s 4' 'flush_s 6' "total_s $total" 'written_mib 100'
        for n in 1 2 3; do
            for key in s p99_ms max_ms steady_p99_ms; do echo "RESULT writer${{n}}_$key $total"; done
        done
        echo "memory $MEM""#
    )
}

fn lab(stock: &str, adaptive: &str) -> Lab {
    let lab = Lab::new();
    lab.guest("kernel", &guest(stock));
    lab.guest("adaptive", &guest(adaptive));
    lab
}

/// Each draw of a ranking and its verdict, as "3 HARM".
fn verdicts(text: &str) -> Vec<String> {
    let rows = text.lines().filter(|line| line.contains("--draw"));
    rows.map(|row| {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        format!("{} {}", cells[1], cells[2]).trim().to_owned()
    })
    .collect()
}

#[test]
fn the_worst_draw_comes_first_and_harm_fails_the_check() {
    let lab = lab(
        "5) exit 1 ;;",
        "1) total=10 ;; 2) total=30 ;; 3) total=5 ;; 4) total=15 ;;",
    );
    let (status, text) = lab.bench("--search 5 --seed 9");
    assert_eq!(status, 0, "{text}");
    assert_eq!(
        verdicts(&text),
        ["2 HARM", "4 HARM", "1", "3", "5 stock failed"]
    );
    assert!(text.contains("10 → 30 (3.00×)") && text.contains("BENCH='--seed 9 --draw 2'"));
    assert_eq!(verdicts(&lab.read("ranking.md")), verdicts(&text));
    assert_eq!(lab.bench("--search 5 --seed 9 --resume --check").0, 1);

    lab.guest("adaptive", &guest(""));
    assert_eq!(
        lab.bench("--search 5 --seed 9 --configs adaptive --check")
            .0,
        0
    );
}

#[test]
fn a_draw_that_fails_once_is_judged_by_three_runs() {
    let lab = lab(
        "",
        "2) case $draw in 2.[23].*) ;; *) total=30 ;; esac ;; 4) case $draw in 4.3.*) ;; *) total=30 ;; esac ;;",
    );
    let text = lab.bench("--search 4 --seed 9").1;
    assert_eq!(verdicts(&text)[0], "4 HARM");
    assert!(text.contains("Harmed: 1."), "{text}");
    assert!(
        text.contains("draw-2.3") && !text.contains("draw-1.2"),
        "{text}"
    );
}

#[test]
fn a_failure_is_harm_if_it_is_on_wbpace_alone() {
    let lab = lab("1) exit 1 ;;", "1 | 3) exit 125 ;;");
    let (status, text) = lab.bench("--search 3");
    assert_eq!(status, 1);
    assert_eq!(
        verdicts(&text),
        ["3 HARM: wbpace failed", "2", "1 both failed"]
    );
}

#[test]
fn a_search_is_resumed_extended_and_repeated_in_part() {
    let lab = lab("", "");
    let (status, text) = lab.bench("--search 2 --configs stock --check");
    assert!(
        status == 1 && verdicts(&text) == ["1 incomplete", "2 incomplete"],
        "{text}"
    );
    for (arguments, guests) in [
        ("--search 2 --resume", 2),
        ("--search 2 --resume", 0),
        ("--search 3 --resume", 2),
        ("--search 3 --configs adaptive", 3),
        ("--draw 2", 2),
    ] {
        let (status, text) = lab.bench(&format!("--check {arguments}"));
        let expected = format!("Guests to run: {guests},");
        assert!(
            status == 0 && text.contains(&expected),
            "{arguments}: {text}"
        );
    }
    assert_eq!(verdicts(&lab.read("ranking.md")).len(), 3);

    let (status, text) = lab.bench("--seed 2 --draw 7");
    assert!(status == 2 && text.contains("another --out"), "{text}");
}

#[test]
fn both_sides_get_the_listed_draw_and_only_wbpace_is_traced() {
    let lab = lab("", "");
    let listed = lab.bench("--draw 4 --list").1;
    assert!(!lab.has_output());
    let description = listed.strip_prefix("draw-4").unwrap().trim();
    let script = |config| lab.read(&format!("runs/draw-4.{config}/script.sh"));
    assert_eq!(lab.bench("--draw 4").0, 0);
    assert!(script("stock").contains(description));
    assert_eq!(script("stock"), script("adaptive"));
    let memory = description.split([' ', ':']).nth(2).unwrap();
    assert!(lab
        .read("runs/draw-4.stock/output.txt")
        .contains(&format!("memory {memory}")));

    assert_eq!(lab.traced_bench("1", "--draw 4").0, 0);
    assert!(script("adaptive").contains("trace.sh") && !script("stock").contains("trace.sh"));
}

#[test]
fn bad_options_are_named_and_nothing_is_written() {
    let lab = Lab::new();
    for (arguments, cause) in [
        ("--search 0", "--search"),
        ("--search 4000000000", "--search"),
        ("--draw 0", "--draw"),
        ("--search 2 --seed x", "--seed"),
        ("--seed 2", "--search"),
        ("--search 2 --draw 1", "cannot be used with"),
        ("--search 2 steady", "cannot be used with"),
        ("--search 2 --mem 1G", "cannot be used with"),
        ("--draw 2 --speed 2", "cannot be used with"),
        ("--search 2 --configs classic", "only on stock and adaptive"),
    ] {
        let (status, text) = lab.bench(arguments);
        assert!(status == 2 && text.contains(cause), "{arguments}: {text}");
    }
    assert!(!lab.has_output());
}
