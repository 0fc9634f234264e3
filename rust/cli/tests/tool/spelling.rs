// SPDX-License-Identifier: GPL-2.0
//! Values as people type and paste them.

use crate::tree::{Tree, FILE, RULES};

#[test]
fn megabits_stay_megabytes_with_a_warning() {
    let tree = Tree::new();
    let warning = "'80Mb/s' is taken as bytes, but a small b often means bits; \
        write 80MB/s for bytes, or 10MB/s for that many bits";
    tree.put(
        FILE,
        "version = 1\n[[cgroup]]\npath = '/batch'\nrate = '80Mb/s'",
    );
    for (line, place) in [
        ("apply", "line 4: "),
        ("limit --cgroup batch --rate 80Mb/s", ""),
    ] {
        tree.put(RULES, "");
        let said = tree.warnings(line);
        assert!(said.ends_with(&format!("{place}{warning}\n")), "{said}");
        assert_eq!(said.lines().count(), 1);
        assert!(tree.get(RULES).ends_with(" rate=80000000"));
    }
    assert!(tree.warnings("set sdb --max-bytes 64Mb").contains("bits"));
    assert_eq!(tree.knob("8:16", "max_bytes"), "64000000");
}

#[test]
fn a_slip_in_the_syntax_is_answered_with_what_to_write() {
    let tree = Tree::new();
    for (text, advice) in [
        (
            "[[module]]\npolicy = 'classic'",
            "line 2: write [module], once",
        ),
        ("[[module]]", "line 2: write [module], once"),
        ("[module]\n[module]", "line 3: [module] comes only once"),
        ("[Module]", "line 2: write [module]"),
        (
            "[cgroup]\npath = '/a'",
            "line 2: write [[cgroup]], in double",
        ),
        ("[[devices]]", "line 2: write [[device]]"),
        ("[[device]", "line 2: write [[device]]"),
        ("[[cgroup]]\nrate = 1.5G", r#"line 3: write rate = "1.5G""#),
        ("[[cgroup]]\nrate=10M # slow", r#"write rate = "10M""#),
        ("[[cgroup]]\npath = /batch", r#"write path = "/batch""#),
        ("[[cgroup]]\nweight: 50", "write weight = 50 "),
        ("[[cgroup]]\nweight =", "`weight` has no value"),
        ("[[device]]\nbus = usb", r#"write bus = "usb""#),
        ("[[device]]\nbus = \"usb", r#"write bus = "usb""#),
        ("[[device]]\nbus = “usb”", r#"straight; write bus = "usb""#),
        ("[[device]]\nbus = ['usb', 'mmc']", "repeat the rule"),
        (
            "[[device]]\nmax_ratio = 2.5%",
            r#"write max_ratio = "2.5%""#,
        ),
        (
            "[[device]]\nuuid = 1A2B-3C4D",
            r#"write uuid = "1A2B-3C4D""#,
        ),
        ("[[device]]\nlabel = 2024", "write one name, in quotes"),
        (
            "[[device]]\nmount = \"/my\\040disk\"",
            r"write mount = '/my\040disk'",
        ),
        ("[[device]]\nmount = 'LABEL=a'", r#"write label = "a""#),
        ("; note", "begin a comment with #"),
    ] {
        tree.put(FILE, &format!("version = 1\n{text}"));
        tree.fails("apply", advice);
    }
    tree.put(FILE, "version = '1'");
    tree.fails("apply", "a plain number, without quotes");
}
