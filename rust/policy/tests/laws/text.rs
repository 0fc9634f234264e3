// SPDX-License-Identifier: GPL-2.0

//! The grammar of Documentation/abi.md. `Malformed` is `EINVAL`, and `OutOfRange` is `ERANGE`.

use wbpace_policy::text::TextError::{self, Malformed, OutOfRange};
use wbpace_policy::text::{
    backlog_ms, or_default, policy, scope, switch, RuleChange, Subject, Terms, SCOPES,
};
use wbpace_policy::{Bound, Knobs, PolicyKind, Scope};

use crate::random::{any, between, cases};

const BEFORE: Terms = Terms {
    rate: 5000,
    weight: 50,
    max_dirty: 5 << 20,
};

/// The rate, weight and cap after `line` has changed [`BEFORE`].
fn after(line: &str) -> Result<(u64, u64, u64), TextError> {
    let terms = RuleChange::parse(line.as_bytes())?.applied_to(BEFORE);
    Ok((terms.rate, terms.weight, terms.max_dirty))
}

#[test]
fn the_defaults_are_adaptive_and_two_seconds() {
    assert_eq!(PolicyKind::default(), PolicyKind::Adaptive);
    assert_eq!(Knobs::default().backlog.millis(), 2000);
}

#[test]
fn scopes_go_by_their_names() {
    assert_eq!(Knobs::default().scope, Scope::Auto);
    let parse = |text: &str| scope(text.as_bytes()).map(|index| SCOPES[index].1);
    assert_eq!(parse("auto"), Ok(None));
    assert_eq!(parse("streams\n"), Ok(Some(Scope::Streams)));
    assert_eq!(parse(" all "), Ok(Some(Scope::All)));
    for text in ["", "default", "All", "stream", "all streams", "1"] {
        assert_eq!(parse(text), Err(Malformed), "{text}");
    }
    assert_eq!(or_default(b"default\n", scope), Ok(None));
}

#[test]
fn a_switch_is_zero_or_one() {
    assert_eq!((switch(b"0"), switch(b"1\n")), (Ok(false), Ok(true)));
    for text in ["2", "256", "18446744073709551617"] {
        assert_eq!(switch(text.as_bytes()), Err(OutOfRange), "{text}");
    }
    for text in ["", "on", "y", "-1", "+1", "0 1"] {
        assert_eq!(switch(text.as_bytes()), Err(Malformed), "{text}");
    }
}

#[test]
fn policies_go_by_their_names() {
    assert_eq!(
        PolicyKind::ALL.map(PolicyKind::name),
        ["adaptive", "classic", "threshold"]
    );
    for (index, kind) in PolicyKind::ALL.into_iter().enumerate() {
        assert_eq!(kind as usize, index);
        assert_eq!(policy(kind.name().as_bytes()), Ok(kind));
        assert_eq!(policy(format!("{}\n", kind.name()).as_bytes()), Ok(kind));
    }
    for text in [
        "",
        "\n",
        "kernel",
        "default",
        "Classic",
        "class",
        "classics",
        "classic\nadaptive",
        "0",
    ] {
        assert_eq!(policy(text.as_bytes()), Err(Malformed), "{text:?}");
    }
}

#[test]
fn bounds_go_by_their_names() {
    use Bound::*;
    assert_eq!(
        [None, Backlog, Memory, Cgroup, Max, Stalled, Rule].map(Bound::name),
        ["none", "backlog", "memory", "cgroup", "max", "stalled", "rule"]
    );
}

#[test]
fn backlog_ms_runs_from_zero_to_an_hour() {
    for (text, millis) in [("0", 0), ("2000\n", 2000), ("3600000", 3_600_000)] {
        assert_eq!(backlog_ms(text.as_bytes()), Ok(millis));
    }
    for text in [
        "3600001",
        "4294967296",
        "18446744073709551616",
        &"9".repeat(4096),
    ] {
        assert_eq!(backlog_ms(text.as_bytes()), Err(OutOfRange), "{text}");
    }
    for text in [
        "", "\n", "-1", "2s", "1.5", "1 2", "1\n2", "0x10", "1\0", "٣", "default",
    ] {
        assert_eq!(backlog_ms(text.as_bytes()), Err(Malformed), "{text:?}");
    }
}

#[test]
fn a_device_can_follow_the_module_again() {
    assert_eq!(or_default(b"default\n", policy), Ok(None));
    assert_eq!(or_default(b"default", backlog_ms), Ok(None));
    assert_eq!(or_default(b"0", backlog_ms), Ok(Some(0)));
    assert_eq!(or_default(b"defaults", policy), Err(Malformed));
    assert_eq!(or_default(b"3600001", backlog_ms), Err(OutOfRange));
}

#[test]
fn keys_that_are_left_out_keep_their_value() {
    assert_eq!(after("pid 1 rate=1024\n"), Ok((1024, 50, 5 << 20)));
    assert_eq!(after("cgroup 2 weight=10000"), Ok((5000, 10_000, 5 << 20)));
    assert_eq!(
        after("cgroup 2 max_dirty=1048576 weight=1"),
        Ok((5000, 1, 1 << 20))
    );
}

#[test]
fn zero_unsets_a_key_and_clear_unsets_all() {
    assert_eq!(after("cgroup 2 rate=0 max_dirty=0"), Ok((0, 50, 0)));
    assert_eq!(after("pid 1 clear\n"), Ok((0, 0, 0)));
    assert_eq!(after("cgroup 2 clear"), Ok((0, 0, 0)));
}

#[test]
fn only_a_cap_needs_the_memory_controller() {
    let needs = |line: &str| RuleChange::parse(line.as_bytes()).unwrap().sets_max_dirty();
    assert!(needs("cgroup 2 max_dirty=1048576"));
    assert!(
        !needs("cgroup 2 max_dirty=0") && !needs("cgroup 2 weight=1") && !needs("cgroup 2 clear")
    );
}

#[test]
fn a_line_that_was_read_can_be_written() {
    cases(5000, |rng| {
        let mut terms = Terms {
            rate: between(rng, 1024, u64::MAX) * rng.u64(..2),
            weight: rng.u64(..=10_000),
            max_dirty: 0,
        };
        let (subject, name) = if rng.bool() {
            let pid = rng.i32(1..);
            (Subject::Process(pid), format!("pid {pid}"))
        } else {
            let id = any(rng);
            terms.max_dirty = between(rng, 1 << 20, u64::MAX);
            (Subject::Cgroup(id), format!("cgroup {id}"))
        };
        let Terms {
            rate,
            weight,
            max_dirty,
        } = terms;
        let line = format!("{name} rate={rate} weight={weight} max_dirty={max_dirty}\n");
        let change = RuleChange::parse(line.as_bytes()).unwrap();
        assert_eq!(
            (change.subject, change.applied_to(BEFORE)),
            (subject, terms)
        );
    });
}

#[test]
fn malformed_rules_are_refused() {
    for line in [
        "",
        "pid",
        "pid 1",
        "pid rate=1024",
        "pid -1 rate=1024",
        "task 1 rate=1024",
        "cgroup /a weight=1",
        "pid 1 rate",
        "pid 1 rate=",
        "pid 1 rate=10M",
        "pid 1 rate = 1024",
        "pid 1 speed=1024",
        "pid 1 rate=1024 rate=1024",
        "pid 1 weight=0 weight=1",
        "pid 1 max_dirty=1048576",
        "pid 1 clear rate=1024",
        "pid 1 rate=1024 clear",
        "pid 1 clear clear",
        "pid 1 rate=1024\nweight=1",
        "pid 1 clear\npid 2 clear\n",
    ] {
        assert_eq!(after(line), Err(Malformed), "{line:?}");
    }
}

#[test]
fn values_out_of_range_are_refused() {
    for line in [
        "pid 1 rate=1023",
        "pid 1 rate=18446744073709551616",
        "pid 1 weight=10001",
        "pid 1 weight=4294967297",
        "cgroup 2 max_dirty=1048575",
        "pid 4294967297 clear",
        "cgroup 18446744073709551616 clear",
    ] {
        assert_eq!(after(line), Err(OutOfRange), "{line}");
    }
}

#[test]
fn a_damaged_rule_is_refused_or_in_range() {
    let mut accepted = 0;
    cases(50_000, |rng| {
        let mut line = b"cgroup 47 rate=1024 weight=9000 max_dirty=1048576\n".to_vec();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..line.len());
            match rng.u8(..3) {
                0 => line[at] = rng.u8(..),
                1 => line.insert(at, rng.u8(b'0'..=b'9')),
                _ => drop(line.remove(at)),
            }
        }
        if let Ok(change) = RuleChange::parse(&line) {
            let terms = change.applied_to(Terms::default());
            assert!(line.is_ascii() && terms.weight <= 10_000);
            assert!(!(1..1024).contains(&terms.rate) && !(1..1 << 20).contains(&terms.max_dirty));
            accepted += 1;
        }
    });
    assert!(accepted > 0);
}

#[test]
fn a_devices_own_io_weight_comes_before_the_default() {
    use wbpace_policy::text::io_weight;
    let text = b"default 400\n8:16 50\n8:32 70";
    let of = |name: &str| io_weight(text, name.as_bytes()).get();
    assert_eq!([of("8:16"), of("8:1"), of("btrfs-1")], [50, 400, 400]);
    assert_eq!(of("8:32"), 400, "a line that was cut");
    assert_eq!(io_weight(b"", b"8:16").get(), 100);
}

#[test]
fn the_lowest_limit_on_writes_is_the_cap() {
    let cap = |text: &str| wbpace_policy::text::io_max(text.as_bytes()).map(|rate| rate.0);
    assert_eq!(cap(""), None);
    assert_eq!(cap("8:0 rbps=5 wbps=max riops=5 wiops=max\n"), None);
    let bytes = "8:0 rbps=max wbps=90000 riops=max wiops=max\n";
    assert_eq!(cap(bytes), Some(90_000));
    let both = format!("{bytes}8:16 rbps=max wbps=max riops=max wiops=10\n");
    assert_eq!(cap(&both), Some(40_960));
}
