// SPDX-License-Identifier: GPL-2.0

//! Which inodes the flusher is given, and how long its queue is.

use wbpace_policy::{
    errand, next_pass, Choice, Counters, Device, DirtyInode, DirtyList, Errand, Flusher, InodeKind,
    Nanos, Pages, Pattern, PolicyKind, Rate, Writeback,
};

use crate::rig::Rig;
use crate::treatment::{disk, pour, BURST, FULL, MEMORY};
use crate::MIB;

/// Inodes that stay dirty on `b_dirty` or `b_more_io`, however often they are written.
pub struct Lists<'a> {
    rig: &'a mut Rig,
    inodes: Vec<DirtyInode>,
    queued: Vec<usize>,
    unfinished: Vec<usize>,
}

impl Flusher for Lists<'_> {
    fn walk(&mut self, list: DirtyList, mut choose: impl FnMut(&DirtyInode) -> Choice) -> bool {
        for (index, inode) in self.inodes.iter().enumerate() {
            let is_on = match self.queued.contains(&index) {
                true => DirtyList::Queued,
                false if self.unfinished.contains(&index) => DirtyList::Unfinished,
                false => DirtyList::Waiting,
            };
            match (is_on == list).then(|| choose(inode)) {
                Some(Choice::Stop) => return false,
                Some(Choice::Queue) => self.queued.push(index),
                _ => {}
            }
        }
        true
    }

    fn exact_counters(&self) -> Counters {
        self.rig.counters
    }

    fn has_request(&self) -> bool {
        false
    }

    fn with_state<T>(&mut self, action: impl FnOnce(&mut Device, &mut Writeback) -> T) -> T {
        action(&mut self.rig.device, &mut self.rig.wb)
    }
}

impl<'a> Lists<'a> {
    pub fn new(rig: &'a mut Rig, inodes: impl Into<Vec<DirtyInode>>) -> Self {
        let (inodes, queued) = (inodes.into(), Vec::new());
        Self {
            rig,
            inodes,
            queued,
            unfinished: Vec::new(),
        }
    }

    pub fn errand(&mut self) -> Errand {
        errand(self.rig.policy.law(), &self.rig.seen(), self)
    }

    /// Takes a pass that cleans some pages, and returns the inodes of it.
    fn pass(&mut self) -> Vec<usize> {
        let errand = self.errand();
        assert!(next_pass(errand, &self.rig.seen(), self).goes_on);
        self.rig.counters.dirtied.0 += 1024;
        self.rig.pass(Nanos::from_millis(10));
        std::mem::take(&mut self.queued)
    }
}

fn inode(kind: InodeKind, pattern: Pattern, seconds: u64, bytes: u64) -> DirtyInode {
    DirtyInode {
        kind,
        pattern,
        age: Nanos::SECOND.scaled(seconds, 1),
        cached: Pages::from_bytes(bytes),
        is_dirty: true,
        is_in_flight: false,
    }
}

fn file(pattern: Pattern, seconds: u64, bytes: u64) -> DirtyInode {
    inode(InodeKind::File, pattern, seconds, bytes)
}

fn copying_to_a_stick() -> Rig {
    let mut rig = disk();
    rig.knobs.removable = true;
    rig.counters.dirtied = Pages::from_bytes(MEMORY);
    pour(&mut rig, BURST);
    rig
}

#[test]
fn behind_a_stream_a_cached_file_gets_every_second_pass_once_it_has_expired() {
    for (age, expected) in [(29, [[1], [1], [1], [1]]), (30, [[1], [0], [1], [0]])] {
        let mut rig = copying_to_a_stick();
        let inodes = [
            file(Pattern::Cached, age, MIB),
            file(Pattern::Stream, 0, BURST),
        ];
        let mut lists = Lists::new(&mut rig, inodes);
        assert_eq!([(); 4].map(|()| lists.pass()), expected);
    }
}

#[test]
fn the_buffers_of_the_device_follow_a_file_by_its_expiry() {
    for age in [28, 30] {
        let mut rig = copying_to_a_stick();
        let table = inode(InodeKind::Device, Pattern::Cached, 5, MIB);
        let note = file(Pattern::Stream, age, 4096);
        let mut lists = Lists::new(&mut rig, [note, table, file(Pattern::Stream, 0, BURST)]);
        assert_eq!(lists.pass(), [0, 2]);
        lists.inodes.remove(0);
        let passes = (0..300).filter(|_| lists.pass() == [0]);
        assert_eq!(passes.collect::<Vec<_>>(), [((30 - age) * 100).max(1) - 1]);
    }
}

fn copying_beside_random_writes() -> Rig {
    let mut rig = disk();
    rig.counters.dirtied = Pages::from_bytes(MEMORY);
    for pattern in [Pattern::Cached, Pattern::Stream] {
        rig.caller.pattern = pattern;
        pour(&mut rig, FULL);
    }
    rig
}

#[test]
fn beside_random_writes_a_saved_file_does_not_wait_for_another_turn_of_the_copy() {
    let mut rig = copying_beside_random_writes();
    let [copy, note] = [(30, FULL), (0, 4096)].map(|(age, size)| file(Pattern::Stream, age, size));
    let mut lists = Lists::new(&mut rig, [copy, note, file(Pattern::Cached, 0, FULL)]);
    lists.unfinished.push(0);
    assert_eq!(lists.pass(), [1, 0]);
}

#[test]
fn beside_random_writes_a_file_halfway_to_its_expiry_does_not_wait_until_streams_are_due() {
    for (age, is_written) in [(14, false), (15, true)] {
        let mut rig = copying_beside_random_writes();
        let inodes = [
            file(Pattern::Stream, age, 4096),
            file(Pattern::Cached, 0, FULL),
        ];
        let mut lists = Lists::new(&mut rig, inodes);
        assert_eq!(lists.errand(), Errand::Turns);
        assert_eq!(lists.pass().contains(&0), is_written);
    }
}

#[test]
fn after_a_sync_the_queue_runs_empty_once() {
    for is_stuck in [false, true] {
        let mut rig = copying_to_a_stick();
        rig.counters.writeback = Pages(100);
        assert_ne!(rig.errand(), Errand::Rest);
        rig.syncs += 1;
        assert_eq!(rig.errand(), Errand::Rest);
        rig.counters.written.0 += 99;
        assert_eq!(rig.errand(), Errand::Rest);
        match is_stuck {
            true => rig.pass(rig.knobs.backlog),
            false => rig.counters.written.0 += 1,
        }
        assert_ne!(rig.errand(), Errand::Rest);
    }
}

#[test]
fn streams_that_have_expired_share_one_turn() {
    let turn_of = |streams| {
        let mut rig = disk();
        rig.wait_every(50, 100);
        pour(&mut rig, FULL);
        let mut lists = Lists::new(&mut rig, vec![file(Pattern::Stream, 30, BURST); streams]);
        let errand = lists.errand();
        next_pass(errand, &lists.rig.seen(), &mut lists)
            .turn
            .unwrap()
    };
    assert_eq!(turn_of(4), turn_of(1).scaled(1, 4));
}

/// Streams for 25 s beside twenty waits a second. The device takes `fixed_ms` for each queue beyond its
/// 100 MiB/s, and writes whole folios. Returns the mean speed in MiB/s and the usual queue in ms.
fn beside_commits(fixed_ms: u64, folio: Pages) -> (u64, u64) {
    let speed = Rate(100 * MIB);
    let mut rig = Rig::new(PolicyKind::Adaptive, MEMORY, speed.0);
    rig.counters.dirtied = Pages::from_bytes(MEMORY);
    rig.wait_every(50, 100);
    let (start, mut waited, mut queues) = (rig.now, rig.now, Vec::new());
    let before = rig.counters.dirtied;
    while rig.now.minus(start).millis() < 25_000 {
        while waited < rig.now {
            waited = waited.plus(Nanos::from_millis(50));
            rig.waits = rig.waits.after_wait(rig.now);
        }
        pour(&mut rig, FULL);
        let mut lists = Lists::new(&mut rig, [file(Pattern::Stream, 0, FULL)]);
        let errand = lists.errand();
        let turn = next_pass(errand, &lists.rig.seen(), &mut lists)
            .turn
            .unwrap()
            .max(folio);
        let Errand::Streams {
            queue: Some(queue), ..
        } = errand
        else {
            panic!("{errand:?}");
        };
        let turns = (queue.0 / turn.0).max(2);
        let queue = speed.time_for(turns * turn.bytes());
        rig.counters.dirtied.0 += turn.0;
        rig.pass(queue.plus(Nanos::from_millis(fixed_ms)).scaled(1, turns));
        queues.push(queue.millis());
    }
    let mean = rig.counters.dirtied.minus(before).per(rig.now.minus(start));
    queues.sort_unstable();
    (mean.0 / MIB, queues[queues.len() / 2])
}

#[test]
fn the_queue_is_about_the_shortest_that_leaves_three_quarters_of_the_speed() {
    for folio in [Pages(1), Pages::from_bytes(MIB)] {
        for fixed_ms in [0, 1, 5, 10, 20, 30] {
            let (speed, queue_ms) = beside_commits(fixed_ms, folio);
            assert!(speed >= 75, "{speed} MiB/s at {fixed_ms} ms");
            assert!(
                queue_ms <= 20.max(9 * fixed_ms),
                "{queue_ms} ms at {fixed_ms} ms"
            );
        }
    }
}
