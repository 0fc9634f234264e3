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
