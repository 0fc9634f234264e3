// SPDX-License-Identifier: GPL-2.0
//! Naming cgroups by unit, by pattern, and as systemd spells them.

use crate::tree::{Tree, FILE, RULES};

const BACKUP: &str = "system.slice/backup.service";
const DOCKER: [&str; 2] = ["system.slice/docker-1.scope", "system.slice/docker-2.scope"];
const ESCAPED: &str = r"system.slice/my\x2dapp.service";
const GETTY: &str = "system.slice/system-getty.slice/getty@tty1.service";
const USERS: &str = "user.slice/user-1000.slice/user@1000.service/app.slice/sync.service";

fn host() -> Tree {
    let tree = Tree::new();
    for name in [BACKUP, ESCAPED, GETTY, USERS, "system.slice/_cpu.service"] {
        tree.cgroup(name);
    }
    for name in DOCKER {
        tree.cgroup(&format!("{name}/backup.service"));
    }
    tree
}

/// Asserts that `line` gives the weight 50 to exactly these cgroups.
#[track_caller]
fn weighs(tree: &Tree, line: &str, cgroups: &[&str]) {
    tree.put(RULES, "");
    tree.ok(line);
    let rule = |name: &&str| format!("cgroup {} weight=50", tree.cgroup_id(name));
    let rules: Vec<_> = cgroups.iter().map(rule).collect();
    assert_eq!(tree.get(RULES), rules.join("\n"), "{line}");
}

#[test]
fn the_command_line_and_the_file_find_the_same_cgroups() {
    let tree = host();
    for (key, name, cgroups) in [
        ("unit", "backup.service", &[BACKUP][..]),
        ("unit", "backup", &[BACKUP]),
        ("unit", "cpu", &["system.slice/_cpu.service"]),
        ("unit", "getty@.service", &[GETTY]),
        ("unit", "user-1000.slice", &["user.slice/user-1000.slice"]),
        ("unit", "docker-*", &DOCKER),
        ("unit", r"my\x2dapp", &[ESCAPED]),
        ("path", "/system.slice/docker-*.scope", &DOCKER),
        ("path", "/sys/fs/cgroup/*/docker-?.scope", &DOCKER),
        ("path", "/*/backup.service", &[BACKUP]),
        ("path", r"/system.slice/my\x2d*", &[ESCAPED]),
        ("path", "0::/system.slice/backup.service", &[BACKUP]),
        (
            "path",
            "ControlGroup=/system.slice/backup.service",
            &[BACKUP],
        ),
        ("path", " CGroup: /system.slice/backup.service ", &[BACKUP]),
    ] {
        let (flag, word) = (key.replace("path", "cgroup"), name.replace(' ', "+"));
        weighs(
            &tree,
            &format!("limit --{flag} {word} --weight 50"),
            cgroups,
        );
        for quote in ['\'', '"'] {
            tree.put(
                FILE,
                &format!("version = 1\n[[cgroup]]\n{key} = {quote}{name}{quote}\nweight = 50"),
            );
            weighs(&tree, "apply", cgroups);
        }
    }
}

#[test]
fn an_escape_in_double_quotes_finds_its_cgroup_unless_another_has_the_plain_name() {
    let tree = host();
    tree.put(
        FILE,
        &format!("version = 1\n[[cgroup]]\npath = \"/{ESCAPED}\"\nweight = 50"),
    );
    weighs(&tree, "apply", &[ESCAPED]);
    tree.cgroup("system.slice/my-app.service");
    weighs(&tree, "apply", &["system.slice/my-app.service"]);
    let said = tree.warnings("apply --dry-run");
    assert!(said.contains(ESCAPED) && said.contains("single quotes"));
}

#[test]
fn a_unit_is_listed_and_cleared() {
    let tree = host();
    let (id, other) = (tree.cgroup_id(BACKUP), tree.cgroup_id("batch"));
    tree.put(
        RULES,
        &format!("cgroup {id} weight=200\ncgroup {other} weight=300"),
    );
    let table = tree.ok("limit --list --unit backup");
    assert!(
        table.contains(BACKUP) && !table.contains("batch"),
        "{table}"
    );
    tree.ok("limit --clear --unit backup");
    assert!(tree.get(RULES).ends_with(&format!("cgroup {id} clear")));
}

#[test]
fn a_name_that_finds_nothing_is_refused_with_what_is_near() {
    let tree = host();
    tree.put(
        &format!("sys/fs/cgroup/{}/cgroup.controllers", DOCKER[0]),
        "memory",
    );
    for (arguments, cause) in [
        ("--unit absent", "no unit absent.service is running"),
        ("--unit bakcup", "there is backup.service"),
        ("--unit docker-1", "the cgroup /system.slice/docker-1.scope"),
        ("--unit sync", USERS),
        ("--unit backup.timer", "name the service"),
        ("--unit /system.slice", "is a path"),
        ("--unit=-.slice", "root cgroup"),
        ("--unit backup --cgroup batch", "cannot be used with"),
        ("--cgroup backup.service", BACKUP),
        ("--cgroup /system.slice/myx2dapp.service", ESCAPED),
        ("--cgroup /**/backup.service", "one * for each level"),
        ("--cgroup /system.slice/docker-[12].scope*x", "only * and ?"),
        ("--unit docker-* --max-dirty 1G", "docker-2.scope lacks"),
    ] {
        tree.fails(&format!("limit --weight 50 {arguments}"), cause);
    }
    tree.put(
        FILE,
        "version = 1\n[[cgroup]]\npath = '/a'\nunit = 'a'\nweight = 50",
    );
    tree.fails("apply", "line 2: give `path` or `unit`, not both");
    assert_eq!(tree.get(RULES), "");
}

#[test]
fn the_watcher_gives_each_new_match_its_own_rule() {
    let tree = host();
    tree.put(
        FILE,
        "version = 1\n[[cgroup]]\npath = '/*/docker-*.scope'\nweight = 50\n\
         [[cgroup]]\nunit = 'late'\nweight = 60",
    );
    let _watcher = tree.watch();
    tree.logged("docker-2.scope: weight 50");
    for (name, weight) in [
        ("machine.slice/docker-3.scope", 50),
        ("a.slice/a-b.slice/late.service", 60),
    ] {
        tree.cgroup(name);
        tree.logged(name);
        let rule = format!("cgroup {} weight={weight}", tree.cgroup_id(name));
        assert!(tree.get(RULES).ends_with(&rule));
    }
}
