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
        let lines = Vec::from_iter(said.lines().filter(|line| !line.contains("direct I/O")));
        assert!(lines[0].ends_with(&format!("{place}{warning}")), "{said}");
        assert_eq!(lines.len(), 1);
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
        ("```", "line 2: remove this line"),
        ("; note", "begin a comment with #"),
    ] {
        tree.put(FILE, &format!("version = 1\n{text}"));
        tree.fails("apply", advice);
    }
    tree.put(FILE, "version = '1'");
    tree.fails("apply", "a plain number, without quotes");
}

/// A machine whose stick, sdb1 at `media/my stick`, has a UUID and a label.
fn with_stick() -> Tree {
    let tree = Tree::new();
    tree.put(
        "run/udev/data/b8:17",
        "E:ID_FS_UUID_ENC=1A2B-3C4D\nE:ID_FS_LABEL_ENC=MY\\x20STICK",
    );
    tree.program("blkid", "exit 2");
    tree
}

/// What a dry run says about a rule with these conditions, in which `~` is the top of the tree.
fn plan(tree: &Tree, conditions: &str) -> String {
    let conditions = conditions.replace("~/", &tree.path("").display().to_string());
    tree.rules(&format!("[[device]]\nbacklog = 'off'\n{conditions}"));
    tree.ok("apply --dry-run")
}

#[test]
fn what_is_pasted_from_fstab_blkid_or_lsblk_finds_its_device() {
    let tree = with_stick();
    tree.mount("0:51", "remote", "fuse.sshfs host: rw");
    tree.bdi("0:51");
    for conditions in [
        "mount = '/dev/sdb1'",
        "mount = '~/media/my stick '",
        "mount = ' ~/media/my stick'",
        r"mount = '~/media/my\040stick'",
        r"mount = '~/media/my\x20stick'",
        "uuid = 'UUID=1A2B-3C4D'",
        "uuid = 'UUID=\"1A2B-3C4D\"'",
        "uuid = '/dev/disk/by-uuid/1A2B-3C4D'",
        r"label = 'LABEL=MY\040STICK'",
        r"label = '/dev/disk/by-label/MY\x20STICK'",
        "label = 'MY STICK '",
    ] {
        assert_eq!(
            plan(&tree, conditions),
            "sdb (8:16): backlog off (line 2)\n",
            "{conditions}"
        );
    }
    for (conditions, bdi) in [
        ("mount = '/dev/sda2'", "btrfs-1"),
        ("filesystem = 'sshfs'", "0:51"),
        ("bus = 'sata'", "8:0"),
    ] {
        assert!(
            plan(&tree, conditions).contains(&format!("({bdi})")),
            "{conditions}"
        );
    }
}

#[test]
fn a_name_that_exists_as_written_keeps_its_meaning() {
    let tree = with_stick();
    tree.mount("0:51", "data ", "nfs4 other:/ rw");
    tree.bdi("0:51");
    tree.put("run/udev/data/b8:1", r"E:ID_FS_LABEL_ENC=MY\x20STICK\x20");
    assert_eq!(
        plan(&tree, "mount = '~/data '"),
        "other:/ (0:51): backlog off (line 2)\n"
    );
    assert_eq!(
        plan(&tree, "label = 'MY STICK '"),
        "sda (8:0): backlog off (line 2)\n"
    );
}

#[test]
fn a_rule_that_matches_nothing_names_its_near_miss() {
    let tree = with_stick();
    tree.link("shortcut", "data");
    for (conditions, hint) in [
        ("mount = '/dev/sdb'", "nothing is mounted from sdb itself"),
        ("mount = '~/Media/ntsf'", "there is the mount point"),
        (
            "mount = '~/data/projects'",
            "is no mount point, but lies below",
        ),
        ("mount = '~/shortcut'", "links are not followed"),
        ("mount = '~/scratch'", "the tmpfs at"),
        ("mount = '~/data'\nbus = 'usb'", "fails another condition"),
        ("filesystem = 'ntfs'", "of the type fuseblk"),
        ("filesystem = 'FAT32'", "of the type vfat"),
        ("uuid = '1A2B3C4D'", r#"uuid = "1A2B-3C4D""#),
        ("uuid = 'LABEL=MY STICK'", r#"label = "MY STICK""#),
        ("uuid = 'PARTUUID=5e1f-01'", "PARTUUID names a partition"),
        ("label = 'my stick'", r#"label = "MY STICK""#),
        ("label = 'MY STICK'\nbus = 'ata'", "fails another condition"),
        ("label = 'ABSENT'", "matches nothing now\n"),
    ] {
        let said = plan(&tree, conditions);
        assert!(
            said.starts_with("the rule at line 2 matches nothing now"),
            "{said}"
        );
        assert!(said.contains(hint), "{conditions}: {said}");
    }
    tree.rules("[[cgroup]]\npath = '/bacth'\nweight = 5");
    let _watcher = tree.watch();
    tree.logged("matches nothing now; there is /batch");
}
