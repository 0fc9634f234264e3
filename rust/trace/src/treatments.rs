// SPDX-License-Identifier: GPL-2.0
//! Follows how the module treats each device, and notes the changes in a recording.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::mem;
use std::path::Path;
use std::time::Duration;

use crate::parse::{stamp, TREATMENT};

/// The treatment and the reason last noted for each bdi. One can change without the other: the reason
/// `policy` goes with `memory` and with `kernel`.
#[derive(Default)]
pub struct Treatments(BTreeMap<OsString, (String, String)>);

impl Treatments {
    /// Writes a line for each device that is new, or treated otherwise than at the last call.
    pub fn write_changes(
        &mut self,
        root: &Path,
        time: Duration,
        output: &mut impl Write,
    ) -> io::Result<()> {
        let mut earlier = mem::take(&mut self.0);
        let class = root.join("sys/class/bdi");
        for bdi in fs::read_dir(class).into_iter().flatten().flatten() {
            let (name, directory) = (bdi.file_name(), bdi.path().join("wbpace"));
            let read = |file| {
                let text = fs::read_to_string(directory.join(file)).ok()?;
                Some(text.trim().to_owned())
            };
            let read_both = || Some((read("treatment")?, read("reason")?));
            let Some(words) = read_both() else {
                continue;
            };
            if earlier.remove(&name).as_ref() != Some(&words) {
                // After a change between the reads the two need not match; the next call catches up.
                if read_both().as_ref() != Some(&words) {
                    continue;
                }
                let (treatment, reason) = &words;
                writeln!(
                    output,
                    "{TREATMENT}time={} bdi={} treatment={treatment} reason={reason}",
                    stamp(time),
                    name.to_string_lossy()
                )?;
            }
            self.0.insert(name, words);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;

    #[test]
    fn a_device_is_noted_at_first_after_a_change_and_when_it_returns() {
        let root = TempDir::new().unwrap();
        let class = root.path().join("sys/class/bdi");
        // A device that is being added has the directory, but not the files yet.
        fs::create_dir_all(class.join("8:0/wbpace")).unwrap();
        let stick = class.join("8:16/wbpace");
        let treat = |treatment: &str, reason: &str| {
            fs::create_dir_all(&stick).unwrap();
            fs::write(stick.join("treatment"), format!("{treatment}\n")).unwrap();
            fs::write(stick.join("reason"), format!("{reason}\n")).unwrap();
        };
        let mut treatments = Treatments::default();
        let mut changes = || {
            let (time, mut output) = (Duration::from_millis(7050), Vec::new());
            treatments
                .write_changes(root.path(), time, &mut output)
                .unwrap();
            String::from_utf8(output).unwrap()
        };
        let line = |words: &str| format!("# wbpace-treatment time=7.050000 bdi=8:16 {words}\n");

        treat("memory", "burst");
        assert_eq!(changes(), line("treatment=memory reason=burst"));
        assert_eq!(changes(), "");
        treat("time", "stream");
        assert_eq!(changes(), line("treatment=time reason=stream"));
        for (treatment, reason) in [
            ("memory", "policy"),
            ("kernel", "policy"),
            ("kernel", "watchdog"),
            ("time", "stream"),
        ] {
            treat(treatment, reason);
            let words = format!("treatment={treatment} reason={reason}");
            assert_eq!(changes(), line(&words));
        }
        fs::remove_dir_all(&stick).unwrap();
        assert_eq!(changes(), "");
        treat("time", "stream");
        assert_eq!(changes(), line("treatment=time reason=stream"));
    }
}
