// SPDX-License-Identifier: GPL-2.0
//! Reads what `tests/scenarios/support/observe.sh` brings out of a guest.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

/// The length of a slot in a `progress` line.
const SLOT_S: f64 = 0.5;
/// A device that got less was only formatted or mounted.
const LEAST_DIRTIED_MIB: f64 = 1.0;

pub struct Sample {
    /// Since the first sample of any device.
    pub time_s: f64,
    pub backlog_mib: f64,
    pub limit_mib: f64,
    pub dirtied_mib: f64,
}

/// The fio writers of one name.
#[derive(Default)]
pub struct Group {
    /// For each writer, seconds since its start and MiB written by then.
    pub progress: Vec<Vec<(f64, f64)>>,
    /// Milliseconds, and how many writes took that long.
    pub latencies: Vec<(f64, u64)>,
}

pub struct Observed {
    pub devices: BTreeMap<String, Vec<Sample>>,
    pub groups: BTreeMap<String, Group>,
    /// Milliseconds, and how many pauses took that long.
    pub pauses: Vec<(f64, u64)>,
}

impl Observed {
    /// Leaves out what is missing or cut short: the sampler is still running when its file is copied.
    pub fn read(directory: &Path) -> Self {
        let read = |name| fs::read_to_string(directory.join(name)).unwrap_or_default();
        Self {
            devices: devices(&read("backlog"), &read("names")),
            groups: groups(&read("writers")),
            pauses: read("pauses").lines().filter_map(pause).collect(),
        }
    }
}

fn devices(samples: &str, names: &str) -> BTreeMap<String, Vec<Sample>> {
    let names: BTreeMap<_, _> = names.lines().filter_map(|l| l.split_once(' ')).collect();
    let (mut devices, mut start) = (BTreeMap::<_, Vec<_>>::new(), None);
    for (bdi, mut sample) in samples.split_inclusive('\n').filter_map(sample) {
        sample.time_s -= *start.get_or_insert(sample.time_s);
        let name = names.get(bdi).unwrap_or(&bdi);
        devices.entry(name.to_string()).or_default().push(sample);
    }
    devices.retain(|_, samples| {
        let ends = samples.first().zip(samples.last());
        let peak = samples.iter().map(|s| s.backlog_mib).fold(0.0, f64::max);
        ends.is_some_and(|(a, b)| peak.max(b.dirtied_mib - a.dirtied_mib) >= LEAST_DIRTIED_MIB)
    });
    devices
}

fn sample(line: &str) -> Option<(&str, Sample)> {
    let mut words = line.strip_suffix('\n')?.split(' ');
    let (time_s, bdi) = (words.next()?.parse().ok()?, words.next()?);
    let mut mib = || Some(words.next()?.parse::<f64>().ok()? / 1024.0);
    let sample = Sample {
        time_s,
        backlog_mib: mib()?,
        limit_mib: mib()?,
        dirtied_mib: mib()?,
    };
    Some((bdi, sample))
}

fn groups(text: &str) -> BTreeMap<String, Group> {
    let mut groups = BTreeMap::<_, Group>::new();
    for line in text.lines() {
        let mut words = line.split(' ');
        let (Some(kind), Some(name)) = (words.next(), words.next()) else {
            continue;
        };
        let numbers: Vec<u64> = words.map_while(|word| word.parse().ok()).collect();
        let group = groups.entry(name.to_owned()).or_default();
        match (kind, &numbers[..]) {
            ("progress", slots) => group.progress.push(accumulate(slots)),
            ("latency", &[ns, count]) => group.latencies.push((ns as f64 / 1e6, count)),
            _ => {}
        }
    }
    groups
}

fn accumulate(slots_kib: &[u64]) -> Vec<(f64, f64)> {
    let (mut points, mut time_s, mut mib) = (vec![(0.0, 0.0)], 0.0, 0.0);
    for kib in slots_kib {
        time_s += SLOT_S;
        mib += *kib as f64 / 1024.0;
        points.push((time_s, mib));
    }
    points
}

/// A line of a histogram trigger: `{ pause:  12 } hitcount:  345`.
fn pause(line: &str) -> Option<(f64, u64)> {
    let (ms, count) = line.strip_prefix("{ pause:")?.split_once("} hitcount:")?;
    Some((ms.trim().parse().ok()?, count.trim().parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_devices_and_drops_idle_ones_and_cut_lines() {
        let samples =
            "5.0 1:0 2048 4096 2048\n5.0 2:0 0 9 900\n5.5 1:0 3072 4096 8192\n6.0 1:0 1 2 3";
        let devices = devices(samples, "1:0 ext4\n1:0 hdd\n");
        assert_eq!(devices.keys().collect::<Vec<_>>(), ["hdd"]);
        let points: Vec<_> = devices["hdd"]
            .iter()
            .map(|s| (s.time_s, s.backlog_mib))
            .collect();
        assert_eq!(points, [(0.0, 2.0), (0.5, 3.0)]);
    }

    #[test]
    fn progress_adds_up() {
        let groups = groups("progress w 1024 0 2048\nlatency w 1500000 7\n");
        let expected = [(0.0, 0.0), (0.5, 1.0), (1.0, 1.0), (1.5, 3.0)];
        assert_eq!(groups["w"].progress, [expected]);
        assert_eq!(groups["w"].latencies, [(1.5, 7)]);
    }
}
