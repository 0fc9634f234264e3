// SPDX-License-Identifier: GPL-2.0
//! `load`, `unload` and `check`.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use crate::tree::{eventually, Background, Tree};

const PATCH: &str = "sys/kernel/livepatch/wbpace";

/// A machine without the module, whose insmod and modprobe note their arguments and load it.
fn loadable() -> Tree {
    unloaded(Tree::new())
}

fn unloaded(tree: Tree) -> Tree {
    fs::rename(tree.path("sys/module/wbpace"), tree.path("module")).unwrap();
    fs::rename(tree.path(PATCH), tree.path("patch")).unwrap();
    for name in ["insmod", "modprobe"] {
        tree.program(
            name,
            &format!("echo {name} \"$@\" >called; mv module sys/module/wbpace; mv patch {PATCH}"),
        );
    }
    tree
}

#[test]
fn an_installed_module_is_preferred_to_a_file() {
    let tree = loadable();
    tree.put("wbpace.ko", "");
    tree.put(
        "lib/modules/7.3.4/modules.dep",
        "kernel/a.ko.xz:\nupdates/dkms/wbpace.ko.xz:",
    );
    tree.ok("load --policy classic --backlog 1s");
    assert_eq!(
        tree.get("called"),
        "modprobe wbpace policy=classic backlog_ms=1000"
    );
}

#[test]
fn a_scope_is_an_argument_of_the_module() {
    let tree = loadable();
    tree.put("wbpace.ko", "");
    tree.ok("load --backlog 1s --scope streams");
    assert!(tree
        .get("called")
        .ends_with("wbpace.ko backlog_scope=streams backlog_ms=1000"));
}

#[test]
fn a_file_is_loaded_once() {
    let tree = loadable();
    tree.fails("load", "not installed for kernel 7.3.4");
    tree.put("wbpace.ko", "");
    tree.ok("load");
    assert!(tree.ok("load --backlog off").contains("backlog off"));
    assert_eq!(
        tree.get("called"),
        format!("insmod {}", tree.path("wbpace.ko").display())
    );
    tree.fails("load --module wbpace.ko", "loaded already");
}

#[test]
fn a_refusal_comes_with_the_kernels_reason() {
    let tree = loadable();
    tree.put("wbpace.ko", "");
    tree.put("dev/kmsg", "3,1,1,-;wbpace: an old message");
    tree.program(
        "insmod",
        "echo '3,2,2,-;wbpace: no global_wb_domain' >>dev/kmsg; echo refused >&2; exit 1",
    );
    tree.fails(
        "load",
        "refused; the kernel says: wbpace: no global_wb_domain",
    );
}

#[test]
fn a_stuck_transition_names_the_tasks_that_are_behind() {
    let tree = Tree::new();
    tree.put(&format!("{PATCH}/transition"), "1");
    for (pid, name, state) in [(40, "dd", "1"), (41, "cp", "0")] {
        tree.process(pid, name);
        tree.put(&format!("proc/{pid}/task/{pid}/patch_state"), state);
    }
    tree.put("proc/40/task/40/wchan", "io_schedule");
    tree.fails("load --timeout 50ms", "held up by cp (pid 41).");
    tree.fails(
        "unload --timeout 50ms",
        "held up by dd (pid 40, waiting in io_schedule).",
    );
    assert_eq!(tree.get(&format!("{PATCH}/enabled")), "0");
    tree.fails("load --timeout 50ms", "cp (pid 41)");
    assert_eq!(tree.get(&format!("{PATCH}/enabled")), "1");
}

#[test]
fn a_transition_that_no_task_holds_up_outlasts_the_timeout() {
    let tree = Tree::new();
    tree.program("rmmod", "rm -r \"sys/module/$1\"");
    let transition = format!("{PATCH}/transition");
    tree.put(&transition, "1");
    let completes = |line, enabled, complete: &dyn Fn()| {
        let mut tool = Background(tree.command(line).spawn().unwrap());
        eventually(|| tree.get(&format!("{PATCH}/enabled")) == enabled);
        sleep(Duration::from_millis(300));
        complete();
        assert!(tool.0.wait().unwrap().success(), "{line}");
    };
    tree.put(&format!("{PATCH}/enabled"), "0");
    completes("load --timeout 1ms", "1", &|| tree.put(&transition, "0"));
    completes("unload --timeout 1ms", "0", &|| tree.remove(PATCH));
}

#[test]
fn the_module_is_removed_only_after_its_patch() {
    let tree = Tree::new();
    tree.program(
        "rmmod",
        &format!("test ! -e {PATCH} && rm -r \"sys/module/$1\""),
    );
    let mut tool = Background(tree.command("unload --timeout 5min").spawn().unwrap());
    eventually(|| tree.get(&format!("{PATCH}/enabled")) == "0");
    tree.remove(PATCH);
    assert!(tool.0.wait().unwrap().success());
    assert!(!tree.path("sys/module/wbpace").exists());
}

#[test]
fn commands_that_need_the_module_say_so() {
    let tree = Tree::new();
    tree.unload_module();
    for line in [
        "compare .",
        "set sdb --max-bytes 1M",
        "limit --list",
        "run --rate 1M true",
        "apply",
        "unload",
    ] {
        tree.fails(line, "not loaded");
    }
    assert_eq!(tree.knob("8:16", "max_bytes"), "419430400");
}

#[test]
fn check_names_what_is_missing() {
    let tree = loadable();
    let symbols = "0 T ftrace_set_filter_ips\n0 T register_kprobe\n0 B global_wb_domain\n0 T mem_cgroup_wb_stats\n0 t balance_dirty_pages";
    tree.put("proc/sys/kernel/modules_disabled", "0");
    tree.put("proc/kallsyms", symbols);
    assert!(tree
        .ok("check")
        .contains("can run wbpace, through livepatch"));
    tree.remove("sys/kernel/livepatch");
    assert!(tree.ok("check").contains("can run wbpace, through ftrace"));

    tree.put("wbpace.ko", "\x7fELF\0vermagic=7.2.1 SMP\0");
    tree.fails("check", "built for kernel 7.2.1");
    tree.put("wbpace.ko", "\x7fELF\0vermagic=7.3.4 SMP\0");
    tree.ok("check");
    tree.put(
        "sys/kernel/security/lockdown",
        "none [integrity] confidentiality",
    );
    tree.fails("check", "not signed");
    tree.put("proc/sys/kernel/ftrace_enabled", "0");
    tree.fails("check", "kernel.ftrace_enabled");
    tree.put("proc/kallsyms", &symbols.replace("ftrace", "other"));
    tree.fails("check", "CONFIG_DYNAMIC_FTRACE");
}

/// A machine whose module comes up with ftrace, and so without a patch.
fn traceable() -> Tree {
    let tree = loadable();
    tree.put("wbpace.ko", "");
    tree.put("module/parameters/hook", "ftrace");
    tree.put("module/initstate", "live");
    tree.program("insmod", "echo \"$@\" >called; mv module sys/module/wbpace");
    tree.program("rmmod", "mv \"sys/module/$1\" module");
    tree
}

#[test]
fn a_kernel_without_livepatch_is_served_through_ftrace() {
    let tree = traceable();
    tree.remove("sys/kernel/livepatch");
    tree.fails("load --hook livepatch", "without CONFIG_LIVEPATCH");
    assert!(tree.ok("load").contains("through ftrace"));
    let status = tree.ok("status");
    assert!(status.contains("wbpace is active") && status.contains("through ftrace"));
    assert!(tree.ok("status --json").contains("\"hook\": \"ftrace\""));
    assert!(tree.ok("metrics").contains("wbpace_active 1"));
    assert!(tree.ok("unload").contains("ftrace"));
    assert!(!tree.path("sys/module/wbpace").exists());
}

#[test]
fn a_hook_that_is_asked_for_is_used_or_refused() {
    let tree = traceable();
    tree.ok("load --hook ftrace");
    assert!(tree.get("called").ends_with("wbpace.ko hook=ftrace"));
    tree.fails("load --hook livepatch --policy classic", "through ftrace");
    assert_eq!(tree.get("sys/module/wbpace/parameters/policy"), "adaptive");
}

#[test]
fn a_module_that_is_being_removed_is_waited_for() {
    let tree = traceable();
    tree.ok("load");
    tree.put("sys/module/wbpace/initstate", "going");
    assert!(tree.ok("metrics").contains("wbpace_active 0"));
    tree.fails("load --timeout 50ms", "still loading or unloading");
    tree.fails("unload --timeout 50ms", "still loading or unloading");
}
