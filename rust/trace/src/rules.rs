// SPDX-License-Identifier: GPL-2.0
//! Notes the module's rules in a recording. An event shows a rule's value, but not that it is a rule's.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::path::Path;

use crate::event::{Rule, Subject};
use crate::names::Names;
use crate::parse::{field, RULE, RULES_FOLLOW};

/// The rules at the last call, once they could be read.
#[derive(Default)]
pub struct Rules(Option<BTreeSet<Rule>>);

impl Rules {
    /// Writes a line for each rule that is new or changed, if it can pause a writer.
    pub fn write_new(
        &mut self,
        root: &Path,
        names: &mut Names,
        output: &mut impl Write,
    ) -> io::Result<()> {
        // The file is there only while the module is loaded.
        let Ok(listing) = fs::read_to_string(root.join("proc/fs/wbpace/rules")) else {
            return Ok(());
        };
        if self.0.is_none() {
            writeln!(output, "{RULES_FOLLOW}")?;
        }
        let earlier = self.0.take().unwrap_or_default();
        let rules = self.0.insert(listing.lines().filter_map(listed).collect());
        for rule in rules.difference(&earlier) {
            let subject = match rule.subject {
                Subject::Process(pid) => format!("pid={pid}"),
                Subject::Cgroup(inode) => {
                    names.notice_cgroup(inode);
                    format!("cgroup={inode}")
                }
            };
            let (rate, max_dirty) = (rule.rate, rule.max_dirty);
            writeln!(output, "{RULE}{subject} rate={rate} max_dirty={max_dirty}")?;
        }
        Ok(())
    }
}

fn listed(line: &str) -> Option<Rule> {
    let mut words = line.split(' ');
    let subject = match (words.next()?, words.next()?) {
        ("pid", pid) => Subject::Process(pid.parse().ok()?),
        ("cgroup", inode) => Subject::Cgroup(inode.parse().ok()?),
        _ => return None,
    };
    let (rate, max_dirty) = (field(line, "rate").ok()?, field(line, "max_dirty").ok()?);
    (rate > 0 || max_dirty > 0).then_some(Rule {
        subject,
        rate,
        max_dirty,
    })
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;
    use crate::{parse_line, Line};

    #[test]
    fn a_rule_that_can_pause_is_noted_at_first_and_after_a_change() {
        let root = TempDir::new().unwrap();
        fs::create_dir_all(root.path().join("proc/fs/wbpace")).unwrap();
        let mut rules = Rules::default();
        let mut noted = |listing: &str| {
            fs::write(root.path().join("proc/fs/wbpace/rules"), listing).unwrap();
            let mut output = Vec::new();
            rules
                .write_new(root.path(), &mut Names::default(), &mut output)
                .unwrap();
            String::from_utf8(output).unwrap()
        };
        let listing = "pid 812 rate=2048 weight=0 max_dirty=0\n\
                       cgroup 5 rate=0 weight=200 max_dirty=0\n\
                       cgroup 7 rate=0 weight=0 max_dirty=1048576\n";
        assert_eq!(
            noted(listing),
            "# wbpace-rules-follow\n\
             # wbpace-rule-seen pid=812 rate=2048 max_dirty=0\n\
             # wbpace-rule-seen cgroup=7 rate=0 max_dirty=1048576\n"
        );
        assert_eq!(noted(listing), "");
        let changed = Rule {
            subject: Subject::Process(812),
            rate: 4096,
            max_dirty: 0,
        };
        let line = noted(&listing.replace("2048", "4096"));
        assert_eq!(parse_line(&line), Line::Rule(changed));
    }
}
