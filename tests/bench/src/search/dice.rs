// SPDX-License-Identifier: GPL-2.0
//! Makes a draw from a seed and an index, and keeps it cheap.
//!
//! The host pays for each byte and each call that the emulated CPU handles, and hardly for the time in
//! which a guest waits. So a draw has a budget of MiB, which small blocks use up faster. Scattered
//! writes are also bounded by their number, so that a slow disk ends within minutes of the guest's time.

use fastrand::Rng;

use super::draw::Kind::{
    self, Fsync, Mapping, Rewrite, Scatter, ScatteredMapping, Steady, Stream, Temporary,
};
use super::draw::{Cgroup, Draw, Phase, Preparation, Writer, MOST_WRITERS};

/// MiB in large blocks, the preparation included: about twelve of the host's seconds.
const BUDGET_MIB: u32 = 1200;
/// The share of memory below which the stock kernel pauses nobody.
const FREE_RUN_PERCENT: u32 = 15;
/// Sizes, in percent of that limit.
const SIZE_PERCENTS: [u32; 8] = [15, 40, 75, 110, 150, 200, 300, 450];
const MEMORIES_MIB: [u32; 5] = [768, 1024, 1536, 2048, 3072];
const FILESYSTEMS: [&str; 6] = ["ext4", "xfs", "btrfs", "vfat", "exfat", "f2fs"];
/// Streams are the most common, since they are what wbpace holds back.
const KINDS: [Kind; 12] = [
    Stream,
    Stream,
    Stream,
    Steady,
    Steady,
    Fsync,
    Rewrite,
    Scatter,
    Scatter,
    Mapping,
    ScatteredMapping,
    Temporary,
];

#[derive(Clone, Copy)]
struct Disk {
    name: &'static str,
    sustained_mib_per_s: u32,
    /// Writes that it takes in a minute or two if they fill a region, and so can be sorted.
    dense_writes: u32,
    /// The same if each lands far from all others.
    sparse_writes: u32,
}

const fn disk(name: &'static str, speed: u32, dense_writes: u32, sparse_writes: u32) -> Disk {
    Disk {
        name,
        sustained_mib_per_s: speed,
        dense_writes,
        sparse_writes,
    }
}

const DISKS: [Disk; 6] = [
    disk("hdd", 120, 30_000, 15_000),
    disk("stick", 12, 12_000, 1_000),
    disk("ssd", 60, 40_000, 20_000),
    disk("cloud", 125, 40_000, 20_000),
    disk("wan", 100, 40_000, 20_000),
    disk("nvme", 2000, 40_000, 20_000),
];

/// What one writer, or one of its phases, may use.
#[derive(Clone, Copy)]
struct Room {
    disk: Disk,
    /// Among how many writers the disk is divided.
    writers: u32,
    /// Among how many phases the budget is.
    parts: u32,
    /// The guest's, or the cgroup's.
    memory_mib: u32,
    free_run_mib: u32,
    /// The filesystem has an `fallocate` that writes nothing.
    can_reserve: bool,
}

/// Depends on nothing else, so that a longer search begins with a shorter one.
pub fn draw(seed: u64, index: u32) -> Draw {
    let mut seeds = Rng::with_seed(seed);
    let own_seed = (0..=index).fold(0, |_, _| seeds.u64(..));
    Dice(Rng::with_seed(own_seed)).draw(index)
}

/// How much more of the host's time a MiB takes than in large writes.
fn weight(kind: Kind, block_kib: u32) -> u32 {
    match (kind, block_kib) {
        (Mapping | ScatteredMapping, _) => 3,
        (_, ..16) => 4,
        (_, ..64) | (Temporary, _) => 2,
        _ => 1,
    }
}

struct Dice(Rng);

impl Dice {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.u32(..choices.len() as u32) as usize]
    }

    fn one_in(&mut self, n: u32) -> bool {
        self.0.u32(..n) == 0
    }

    fn draw(&mut self, index: u32) -> Draw {
        let (disk, filesystem) = (self.pick(&DISKS), self.pick(&FILESYSTEMS));
        let memory_mib = self.pick(&MEMORIES_MIB);
        let writers = self.0.u32(1..=MOST_WRITERS as u32);
        let room = Room {
            disk,
            writers,
            parts: writers,
            memory_mib,
            free_run_mib: memory_mib * FREE_RUN_PERCENT / 100,
            can_reserve: !matches!(filesystem, "vfat" | "exfat"),
        };
        let mut writers: Vec<_> = (0..writers).map(|_| self.writer(room)).collect();
        // A long delay would hide a difference in the total.
        for writer in &mut writers[1..] {
            writer.delay_ms = self.pick(&[0, 0, 200, 1000, 3000, 8000]);
        }
        Draw {
            index,
            disk: disk.name,
            filesystem,
            memory_mib,
            writers,
        }
    }

    fn writer(&mut self, mut room: Room) -> Writer {
        let mut cgroup = match self.0.u32(..8) {
            0 => Some(Cgroup::Plain),
            1 => Some(Cgroup::MemoryMax {
                mib: self.pick(&[128, 256, 512]),
            }),
            _ => None,
        };
        if let Some(Cgroup::MemoryMax { mib }) = cgroup {
            room.memory_mib = mib;
        }
        let mut kinds = self.kinds();
        // Synced records alone leave no backlog, and would waste the draw.
        while room.writers == 1 && kinds == [Fsync] {
            kinds = self.kinds();
        }
        room.parts *= kinds.len() as u32;
        // A region that another phase works on as well is written beforehand, as a real file's is.
        room.can_reserve &= kinds.len() == 1;
        let (mut phases, mut file) = (Vec::<Phase>::new(), Preparation::Nothing);
        for kind in kinds {
            let streamed = phases.first().filter(|first| first.kind == Stream);
            let (phase, needed) =
                self.phase(kind, room, streamed.map(|first| first.total_kib >> 10));
            phases.push(phase);
            file = match (file, needed) {
                (Preparation::Filled { mib: a }, Preparation::Filled { mib: b }) => {
                    Preparation::Filled { mib: a.max(b) }
                }
                (file, Preparation::Nothing) | (_, file) => file,
            };
        }
        if cgroup.is_none() && self.one_in(6) {
            cgroup = Some(self.io_max(&phases, room));
        }
        Writer {
            delay_ms: 0,
            cgroup,
            file,
            phases,
        }
    }

    /// One kind, or two that can follow each other on one file.
    fn kinds(&mut self) -> Vec<Kind> {
        let first = self.pick(&KINDS);
        if first == Temporary || !self.one_in(4) {
            return vec![first];
        }
        let mut others = KINDS.to_vec();
        others.retain(|kind| ![first, Temporary].contains(kind));
        vec![first, self.pick(&others)]
    }

    /// A cap under which the work takes up to a minute and a half, and a steady phase keeps its rate.
    fn io_max(&mut self, phases: &[Phase], room: Room) -> Cgroup {
        let mib = phases.iter().map(|phase| phase.total_kib).sum::<u32>() >> 10;
        let offered = phases.iter().filter_map(|phase| phase.kib_per_s).max();
        let least = (2 * offered.unwrap_or(0)).div_ceil(1024).max(1);
        let cap = mib.div_ceil(self.pick(&[10, 30, 90]));
        Cgroup::IoMax {
            mib_per_s: cap.min(room.disk.sustained_mib_per_s * 3 / 4).max(least),
        }
    }

    fn size_mib(&mut self, room: Room, most: u32) -> u32 {
        (room.free_run_mib * self.pick(&SIZE_PERCENTS) / 100)
            .min(most)
            .max(1)
    }

    /// With `streamed_mib`, the file has that length from the writer's own stream.
    fn phase(&mut self, kind: Kind, room: Room, streamed_mib: Option<u32>) -> (Phase, Preparation) {
        let block_kib = match kind {
            Fsync => self.pick(&[4, 16, 64]),
            Scatter | ScatteredMapping | Steady => self.pick(&[4, 16, 64, 256]),
            _ => self.pick(&[4, 16, 64, 128, 256, 1024]),
        };
        let (budget_mib, weight) = (BUDGET_MIB / room.parts, weight(kind, block_kib));
        let mut phase = Phase {
            kind,
            block_kib,
            total_kib: 0,
            region_mib: None,
            kib_per_s: None,
        };
        let mut file = Preparation::Nothing;
        match kind {
            Stream => phase.total_kib = self.size_mib(room, budget_mib / weight) << 10,
            Steady => {
                let seconds = self.pick(&[8, 15, 30, 45]);
                let share = (room.disk.sustained_mib_per_s << 10) / room.writers;
                let rate = (share * self.pick(&[5, 20, 45, 65]) / 100)
                    .min((budget_mib << 10) / weight / seconds);
                phase.total_kib = rate * seconds / block_kib * block_kib;
                phase.kib_per_s = Some(rate);
            }
            Fsync => {
                phase.total_kib = block_kib * self.pick(&[20, 50, 150]);
                phase.kib_per_s = self.one_in(2).then_some(block_kib * 10);
            }
            Temporary => {
                let rounds = self.0.u32(2..=6);
                let region_mib = self.size_mib(room, budget_mib / weight / rounds);
                (phase.total_kib, phase.region_mib) =
                    ((region_mib * rounds) << 10, Some(region_mib));
            }
            Scatter if room.can_reserve && self.one_in(3) => {
                let region_mib = self.pick(&[1024, 4096]);
                let most_kib = room.disk.sparse_writes / room.parts * block_kib;
                phase.total_kib =
                    most_kib.min(self.size_mib(room, (budget_mib / weight).min(region_mib)) << 10);
                phase.region_mib = Some(region_mib);
                file = Preparation::Reserved { mib: region_mib };
            }
            Rewrite | Scatter | Mapping | ScatteredMapping => {
                let passes = match kind {
                    Rewrite => self.0.u32(2..=5),
                    Mapping => self.0.u32(1..=4),
                    _ => self.pick(&[1, 1, 2]),
                };
                let filling = u32::from(streamed_mib.is_none());
                let mut most = (budget_mib / (weight * passes + filling))
                    .min(streamed_mib.unwrap_or(u32::MAX));
                if matches!(kind, Scatter | ScatteredMapping) {
                    most =
                        most.min((room.disk.dense_writes / room.parts / passes * block_kib) >> 10);
                }
                if kind == ScatteredMapping {
                    // Otherwise it would measure how pages are read back.
                    most = most.min(room.memory_mib / 3);
                }
                let region_mib = self.size_mib(room, most);
                (phase.total_kib, phase.region_mib) =
                    ((region_mib * passes) << 10, Some(region_mib));
                if streamed_mib.is_none() {
                    file = Preparation::Filled { mib: region_mib };
                }
            }
        }
        (phase, file)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn draws(count: u32) -> impl Iterator<Item = Draw> {
        (1..=count).map(|index| draw(1, index))
    }

    #[test]
    fn a_draw_depends_on_its_seed_and_index() {
        assert_eq!(draw(7, 3), draw(7, 3));
        let all = (1..=10).flat_map(|seed| (1..=10).map(move |i| draw(seed, i).to_string()));
        assert_eq!(all.collect::<BTreeSet<_>>().len(), 100);
    }

    /// If this changes, the commands in old reports repeat other draws.
    #[test]
    fn a_seed_keeps_its_meaning() {
        assert_eq!(
            draw(1, 1).to_string(),
            "hdd, f2fs, 3072M: stream 184M by 16K; \
             after 3 s stream 300M by 1024K, then fsync 0.586M by 4K at 0.039M/s"
        );
    }

    #[test]
    fn a_search_of_usual_length_covers_every_choice() {
        let text = draws(40).fold(String::new(), |text, draw| format!("{text} {draw}"));
        let mut words = vec!["then", "after", "[cgroup]", "[memory.max", "[io.max"];
        words.extend(KINDS.map(Kind::name));
        words.extend(DISKS.map(|disk| disk.name));
        words.extend(FILESYSTEMS);
        for word in words {
            assert!(text.contains(&format!(" {word}")), "{word}");
        }
        for writers in 1..=MOST_WRITERS {
            assert!(draws(40).any(|draw| draw.writers.len() == writers));
        }
    }

    #[test]
    fn sizes_fall_on_both_sides_of_the_free_run_limit() {
        let exceeds = |draw: &Draw| {
            let phases = draw.writers.iter().flat_map(|writer| &writer.phases);
            let mib = phases.map(|p| p.region_mib.unwrap_or(u32::MAX).min(p.total_kib >> 10));
            mib.sum::<u32>() > draw.memory_mib * FREE_RUN_PERCENT / 100
        };
        let above = draws(1000).filter(exceeds).count();
        assert!((350..=650).contains(&above), "{above}");
    }

    #[test]
    fn every_draw_can_be_done_within_the_budget() {
        for draw in draws(3000) {
            let disk = DISKS.iter().find(|disk| disk.name == draw.disk).unwrap();
            let (mut cost_kib, mut steady_kib_per_s) = (0, 0);
            for writer in &draw.writers {
                let mut length_kib = match writer.file {
                    Preparation::Nothing => 0,
                    Preparation::Reserved { mib } => mib << 10,
                    Preparation::Filled { mib } => {
                        cost_kib += mib << 10;
                        mib << 10
                    }
                };
                for phase in &writer.phases {
                    assert!(
                        phase.total_kib > 0 && phase.total_kib % phase.block_kib == 0,
                        "{draw}"
                    );
                    cost_kib += phase.total_kib * weight(phase.kind, phase.block_kib);
                    match (phase.kind, phase.region_mib) {
                        (Temporary, _) => {}
                        (_, Some(mib)) => assert!(mib << 10 <= length_kib, "{draw}"),
                        (_, None) => length_kib += phase.total_kib,
                    }
                    if let (Steady, Some(rate)) = (phase.kind, phase.kib_per_s) {
                        steady_kib_per_s += rate;
                        if let Some(Cgroup::IoMax { mib_per_s }) = writer.cgroup {
                            assert!(rate < mib_per_s << 10, "{draw}");
                        }
                    }
                }
            }
            assert!(cost_kib <= BUDGET_MIB << 10, "{draw}");
            assert!(steady_kib_per_s < disk.sustained_mib_per_s << 10, "{draw}");
        }
    }
}
