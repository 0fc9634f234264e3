// SPDX-License-Identifier: GPL-2.0
//! Measures devices and tasks for `top`.

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use anyhow::Result;
use wbpace_trace::{Event, Instance, Kind};

use crate::control::figures::Figures;
use crate::control::left::Left;
use crate::control::module::{InForce, NO_DEVICES};
use crate::system::cache::{self, Holder};
use crate::system::topology::{Device, Topology};
use crate::system::{read_text, tasks, Host};
use crate::units::{Rate, Time};

/// A process that has stopped writing stays listed for this many intervals.
const LINGER: u32 = 5;

/// What one screen shows.
pub struct Snapshot {
    pub heading: String,
    /// Why some figures are missing or too low.
    pub caveat: Option<String>,
    pub devices: Vec<(Device, Figures)>,
    /// What is left on each of them.
    pub left: Vec<Left>,
    /// The cgroups with most data that is not written yet.
    pub holders: Vec<Holder>,
    pub writers: Vec<Writer>,
}

impl Snapshot {
    /// What to do about devices whose watchdog is tripped, if there are any.
    pub fn alarm(&self) -> Option<String> {
        let all = self.devices.iter();
        let tripped = all.filter(|(_, figures)| figures.watchdog.is_tripped());
        let (devices, them) = match tripped.count() {
            0 => return None,
            1 => ("1 device".to_owned(), "it"),
            count => (format!("{count} devices"), "them"),
        };
        Some(format!(
            "the watchdog gave {devices} to the stock code; `wbpace rearm` takes {them} back"
        ))
    }
}

/// A process, all threads together.
pub struct Writer {
    pub pid: u32,
    pub name: String,
    pub rate: Rate,
    /// The part of the interval that it slept, which for several threads can exceed 1.
    pub paused: Option<f64>,
    /// Since it was first listed.
    pub total_paused: Option<Time>,
    /// The bdis that throttled it.
    pub bdis: BTreeSet<String>,
    /// Its path in the cgroup v2 hierarchy, when it was last seen.
    pub cgroup: Option<String>,
}

/// What a thread or a process did in one interval.
#[derive(Default)]
struct Activity {
    name: String,
    bytes: u64,
    paused: Duration,
    bdis: BTreeSet<String>,
}

#[derive(Default)]
struct History {
    paused: Duration,
    idle_intervals: u32,
    cgroup: Option<String>,
}

pub struct Sampler<'a> {
    host: &'a Host,
    trace: Result<Instance>,
    since: Instant,
    /// Bytes that each thread had dirtied at `since`, by process and thread.
    dirtied: HashMap<(u32, u32), u64>,
    /// Throttling since then, by thread.
    throttled: HashMap<u32, Activity>,
    history: HashMap<u32, History>,
}

impl<'a> Sampler<'a> {
    pub fn new(host: &'a Host) -> Self {
        Self {
            host,
            trace: host.trace(),
            dirtied: dirtied_by_thread(host),
            since: Instant::now(),
            throttled: HashMap::new(),
            history: HashMap::new(),
        }
    }

    /// The length of the present interval.
    pub fn age(&self) -> Duration {
        self.since.elapsed()
    }

    pub fn read_events(&mut self) -> Result<()> {
        match &mut self.trace {
            Ok(trace) => trace.read_events(|event| count(&mut self.throttled, event)),
            Err(_) => Ok(()),
        }
    }

    /// A snapshot for before the first interval is over.
    pub fn devices_only(&self) -> Result<Snapshot> {
        let topology = Topology::read(self.host)?;
        let mut devices = topology.devices();
        devices.retain(|device| !device.is_vacant());
        let parameters = InForce::read(self.host);
        let mut devices = match parameters {
            Ok(_) => Figures::of_each(self.host, devices)?,
            Err(_) => Figures::of_each_stock(self.host, devices),
        };
        let is_blind = parameters.is_err() && devices.is_empty();
        devices.sort_by_key(|(_, figures)| {
            (
                !figures.watchdog.is_tripped(),
                figures.backlog == 0,
                figures.written == 0,
            )
        });
        let heading = match parameters {
            Ok(parameters) => format!("wbpace: {parameters}"),
            Err(_) => "wbpace: the module is not loaded".to_owned(),
        };
        let caveat = match self.trace.as_ref().map(Instance::lost) {
            _ if is_blind => Some(NO_DEVICES.to_owned()),
            Err(error) => Some(format!("pauses are unknown: {error:#}")),
            Ok(Ok(lost @ 1..)) => Some(format!("pauses are too low: {lost} events were lost")),
            Ok(_) => None,
        };
        Ok(Snapshot {
            heading,
            caveat,
            left: Left::of_each(self.host, &topology, &devices),
            devices,
            holders: cache::holders(self.host),
            writers: Vec::new(),
        })
    }

    /// Ends the interval and starts the next.
    pub fn sample(&mut self) -> Result<Snapshot> {
        let mut snapshot = self.devices_only()?;
        let dirtied = dirtied_by_thread(self.host);
        let seconds = std::mem::replace(&mut self.since, Instant::now())
            .elapsed()
            .as_secs_f64();
        let traced = self.trace.is_ok();
        for (pid, activity) in self.by_process(dirtied) {
            let history = self.history.entry(pid).or_default();
            history.paused += activity.paused;
            let active = activity.bytes > 0 || !activity.bdis.is_empty();
            history.idle_intervals = if active {
                0
            } else {
                history.idle_intervals + 1
            };
            let name = tasks::name(self.host, pid).or(active.then_some(activity.name));
            let Some(name) = name.filter(|_| history.idle_intervals <= LINGER) else {
                self.history.remove(&pid);
                continue;
            };
            history.cgroup = cgroup_of(self.host, pid).or(history.cgroup.take());
            snapshot.writers.push(Writer {
                pid,
                name,
                rate: Rate((activity.bytes as f64 / seconds) as u64),
                paused: traced.then(|| activity.paused.as_secs_f64() / seconds),
                total_paused: traced.then_some(Time(history.paused.as_millis() as u64)),
                bdis: activity.bdis,
                cgroup: history.cgroup.clone(),
            });
        }
        Ok(snapshot)
    }

    /// Sums up the interval's threads. Processes that were listed before are always included.
    fn by_process(&mut self, dirtied: HashMap<(u32, u32), u64>) -> HashMap<u32, Activity> {
        let mut processes: HashMap<_, _> = self
            .history
            .keys()
            .map(|&pid| (pid, Activity::default()))
            .collect();
        for (&(pid, tid), &bytes) in &dirtied {
            let new = bytes.saturating_sub(self.dirtied.get(&(pid, tid)).copied().unwrap_or(0));
            if new > 0 {
                processes.entry(pid).or_default().bytes += new;
            }
        }
        let owners: HashMap<_, _> = self
            .dirtied
            .keys()
            .chain(dirtied.keys())
            .map(|&(pid, tid)| (tid, pid))
            .collect();
        for (tid, thread) in self.throttled.drain() {
            let process = processes
                .entry(owners.get(&tid).copied().unwrap_or(tid))
                .or_default();
            process.name = thread.name;
            process.paused += thread.paused;
            process.bdis.extend(thread.bdis);
        }
        self.dirtied = dirtied;
        processes
    }
}

fn count(throttled: &mut HashMap<u32, Activity>, event: &Event) {
    if let Kind::Balance(balance) = event.kind {
        let thread = throttled.entry(event.pid).or_default();
        event.task.clone_into(&mut thread.name);
        thread.paused += balance.sleep();
        if !thread.bdis.contains(event.bdi) {
            thread.bdis.insert(event.bdi.to_owned());
        }
    }
}

fn cgroup_of(host: &Host, pid: u32) -> Option<String> {
    let text = read_text(host.path(format!("/proc/{pid}/cgroup"))).ok()?;
    let path = text.lines().find_map(|line| line.strip_prefix("0::"));
    path.map(str::to_owned)
}

/// A process's own file also counts the children that it has reaped, which would show a shell as
/// the writer. It only tells whose threads are worth reading.
fn dirtied_by_thread(host: &Host) -> HashMap<(u32, u32), u64> {
    let write_bytes = |dir: String| {
        let text = read_text(host.path(dir).join("io")).ok()?;
        let bytes = text
            .lines()
            .find_map(|line| line.strip_prefix("write_bytes: "))?;
        bytes.parse::<u64>().ok().filter(|&bytes| bytes > 0)
    };
    let writers = tasks::processes(host)
        .into_iter()
        .filter(|pid| write_bytes(format!("/proc/{pid}")).is_some());
    writers
        .flat_map(|pid| {
            tasks::threads(host, pid)
                .into_iter()
                .map(move |tid| (pid, tid))
        })
        .filter_map(|(pid, tid)| {
            Some(((pid, tid), write_bytes(format!("/proc/{pid}/task/{tid}"))?))
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use wbpace_trace::Balance;

    #[test]
    fn threads_add_up_to_their_process() {
        let host = Host::from_environment();
        let mut sampler = Sampler {
            host: &host,
            trace: Err(anyhow::anyhow!("events are fed by hand")),
            since: Instant::now(),
            dirtied: HashMap::from([((10, 10), 100), ((10, 11), 500)]),
            throttled: HashMap::new(),
            history: HashMap::new(),
        };
        // Thread 11 has ended meanwhile, and a negative pause is no sleep.
        for (pid, pause_ms) in [(10, 20), (11, 8), (10, -40), (99, 4)] {
            let kind = Kind::Balance(Balance {
                pause_ms,
                ..Balance::default()
            });
            let event = Event {
                task: "dd",
                pid,
                time: Duration::ZERO,
                bdi: "8:16",
                cgroup: None,
                kind,
            };
            count(&mut sampler.throttled, &event);
        }
        let processes = sampler.by_process(HashMap::from([((10, 10), 400), ((10, 12), 50)]));
        assert_eq!(
            (processes[&10].bytes, processes[&10].paused.as_millis()),
            (350, 28)
        );
        assert_eq!(
            (
                processes[&99].name.as_str(),
                processes[&99].paused.as_millis()
            ),
            ("dd", 4)
        );
        assert_eq!(processes.len(), 2);
    }
}
