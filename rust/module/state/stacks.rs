// SPDX-License-Identifier: GPL-2.0

//! Scans the block devices for each removable disk's *stack*: the mapped devices, loop devices and filesystems on
//! top of it. The scan also finds whether the system runs from that stack, and whether the disks of a filesystem
//! with its own bdi have ever completed a write.
//!
//! The kernel has no event for a change of a stack, so writes request a new scan periodically. A scan takes sysfs's
//! locks, whose holders can be waiting for writeback. So it runs only in a work item, or in a task that reads or
//! writes sysfs.

use super::hash::{key_of, slot_of};
use super::registry::Registry;
use super::set::Set;
use crate::sys::{self, any_block_device, Bdi, BdiKey, BlockDevice, PrivateBdi};
use core::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use kernel::prelude::*;
use kernel::sync::{new_mutex, Mutex};
use pin_init::init_array_from_fn;
use wbpace_policy::{Nanos, Removable, SystemUse};

/// A device that is being written requests a scan this often. One more scan follows this long after the last
/// request, to cover the writes since.
const SCAN_PERIOD: Nanos = Nanos::from_millis(2000);

/// The gap after a scan is this multiple of its duration, up to [`SCAN_PERIOD`]. That bounds the work a user can cause.
const REST_FACTOR: u64 = 9;

const SLOTS: usize = 1024;

fn for_each_block_device(mut visit: impl FnMut(&BlockDevice) -> Result) -> Result {
    let mut result = Ok(());
    any_block_device(|device| {
        result = visit(device);
        result.is_err()
    });
    result
}

/// One scan of all block devices.
struct Scan<'a> {
    registry: &'a Registry,
    private_bdis: Set<PrivateBdi>,
}

impl<'a> Scan<'a> {
    fn new(registry: &'a Registry) -> Result<Self> {
        let mut private_bdis = Set::default();
        PrivateBdi::for_each(|filesystem| private_bdis.add(filesystem))?;
        Ok(Self {
            registry,
            private_bdis,
        })
    }

    fn removable(&self, key: BdiKey) -> Removable {
        let state = self.registry.by_key(key);
        state.map_or_else(Removable::default, |it| {
            it.device.data.lock().settings.removable
        })
    }

    /// The bdi of the filesystem on `device`, unless that uses the disk's.
    fn private_bdi(&self, device: &BlockDevice) -> Option<BdiKey> {
        let mut all = self.private_bdis.iter();
        let bdi = all.find_map(|filesystem| filesystem.lies_on(device).then_some(filesystem.bdi));
        // A filesystem that is being unmounted has `noop_backing_dev_info`, which has no state.
        bdi.filter(|bdi| self.registry.by_key(*bdi).is_some())
    }

    /// Adds the devices that write directly to `lower`.
    fn add_uppers(&self, lower: BdiKey, stack: &mut Set<BdiKey>) -> Result {
        for_each_block_device(|device| {
            if device.backing_bdi()? == Some(lower) {
                stack.add(device.bdi().key())?;
            }
            if device.bdi().key() != lower || device.holder_key().is_none() {
                return Ok(());
            }
            match self.private_bdi(device) {
                Some(filesystem) => stack.add(filesystem),
                None => for_each_block_device(|upper| match device.carries(upper) {
                    true => stack.add(upper.bdi().key()),
                    false => Ok(()),
                }),
            }
        })
    }

    /// Returns `disk` and everything stacked on it. The search does not go above a device that fails `test`.
    fn stack_on(&self, disk: BdiKey, test: impl Fn(BdiKey) -> bool) -> Result<Set<BdiKey>> {
        let (mut stack, mut pending) = (Set::default(), Set::default());
        pending.add(disk)?;
        while let Some(lower) = pending.pop() {
            if !stack.contains(lower) && test(lower) {
                self.add_uppers(lower, &mut pending)?;
            }
            stack.add(lower)?;
        }
        Ok(stack)
    }

    /// Records whether the system depends on `disk`. If the disk still counts as removable, adds its stack to
    /// `stacked`.
    fn look_at(&self, disk: BdiKey, stacked: &mut Set<BdiKey>) -> Result {
        let root = sys::root_bdi();
        let uses = |key: BdiKey| match root == Some(key) {
            true => SystemUse::Root,
            false => self.removable(key).declared_use,
        };
        let found_use = self.stack_on(disk, |_| true)?.iter().map(uses).max();
        (self.registry).change_removable(disk, |it| it.found_use = found_use.unwrap_or_default());
        if !self.removable(disk).get() {
            return Ok(());
        }
        let stack = self.stack_on(disk, |key| self.removable(key).told != Some(false))?;
        let mut uppers = stack.iter().filter(|key| *key != disk);
        uppers.try_for_each(|key| stacked.add(key))
    }

    /// The loop devices among `stacked`, and all that is stacked on those.
    fn images(&self, stacked: &Set<BdiKey>) -> Result<Set<BdiKey>> {
        let mut images = Set::default();
        for_each_block_device(|device| {
            let key = device.bdi().key();
            if !device.is_loop() || !stacked.contains(key) {
                return Ok(());
            }
            let stack = self.stack_on(key, |_| true)?;
            let mut uppers = stack.iter();
            uppers.try_for_each(|key| images.add(key))
        })?;
        Ok(images)
    }

    fn run(&self) -> Result<Findings> {
        let (mut has_candidates, mut disks, mut stacked) = (false, Set::default(), Set::default());
        for_each_block_device(|device| {
            let filesystem = (self.private_bdi(device)).filter(|_| device.bdi().has_disk_written());
            if let Some(state) = filesystem.and_then(|key| self.registry.by_key(key)) {
                state.device.data.lock().control.note_direct_write();
            }
            let key = device.bdi().key();
            if device.is_partition() || !self.removable(key).is_candidate() {
                return Ok(());
            }
            has_candidates = true;
            if device.is_empty() {
                (self.registry).change_removable(key, |it| it.found_use = SystemUse::None);
                return Ok(());
            }
            disks.add(key)
        })?;
        (disks.iter()).try_for_each(|disk| self.look_at(disk, &mut stacked))?;
        Ok(Findings {
            has_candidates,
            images: self.images(&stacked)?,
            stacked,
        })
    }
}

struct Findings {
    /// Whether any disk can be removable.
    has_candidates: bool,
    /// The devices that are stacked on a removable disk.
    stacked: Set<BdiKey>,
    /// The devices in `stacked` whose pages pass through a loop device.
    images: Set<BdiKey>,
}

/// The result of the latest scan.
#[derive(Default)]
struct Scanned {
    /// The earliest time for the next scan, and the time at which one runs even without a request.
    rested_at: Nanos,
    repeat_at: Option<Nanos>,
    stacked: Set<BdiKey>,
}

#[pin_data]
pub(crate) struct Stacks {
    #[pin]
    latest: Mutex<Scanned>,
    /// When a write to each bdi last requested a scan, or zero if none has.
    asked: [AtomicU64; SLOTS],
    /// Whether any disk can be removable. If none can, only the first write to a device requests a scan.
    has_candidates: AtomicBool,
    /// How many scans have been asked for, and how many of those requests have been met.
    requests: AtomicU64,
    answered: AtomicU64,
}

impl Stacks {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            latest <- new_mutex!(Scanned::default()),
            asked <- init_array_from_fn(|_| AtomicU64::new(0)),
            has_candidates: AtomicBool::new(false),
            requests: AtomicU64::new(0),
            answered: AtomicU64::new(0),
        })
    }

    fn asked_by(&self, bdi: &Bdi) -> Option<&AtomicU64> {
        slot_of(&self.asked, key_of([bdi.key().0 as u64]))
    }

    fn request(&self) {
        self.requests.fetch_add(1, Relaxed);
        sys::request_work();
    }

    /// Whether a scan has been asked for, and has not ended.
    pub(crate) fn is_pending(&self) -> bool {
        self.answered.load(Relaxed) != self.requests.load(Relaxed)
    }

    /// Registers a new device. `is_candidate` says that its own hardware may be removable.
    pub(crate) fn note_device(&self, bdi: &Bdi, is_candidate: bool) {
        if let Some(asked) = self.asked_by(bdi) {
            asked.store(0, Relaxed);
        }
        if is_candidate {
            self.request();
        }
    }

    /// Requests a scan for a write to `bdi`, if one is due. Callable in any context.
    pub(crate) fn note_write(&self, bdi: &Bdi) {
        let Some(asked) = self.asked_by(bdi) else {
            return;
        };
        let then = Nanos(asked.load(Relaxed));
        let is_stale = || sys::now().minus(then) >= SCAN_PERIOD;
        if then == Nanos::ZERO || (self.has_candidates.load(Relaxed) && is_stale()) {
            asked.store(sys::now().0, Relaxed);
            self.request();
        }
    }

    /// Runs a scan from the work item, if one is due.
    pub(crate) fn answer(&self, registry: &Registry) {
        self.scan_if(registry, |latest, now| {
            let is_repeated = latest.repeat_at.is_some_and(|due| now >= due);
            now >= latest.rested_at && (self.is_pending() || is_repeated)
        });
    }

    /// Scans for a reader of sysfs, unless the last scan was too recent or no disk can be removable.
    pub(crate) fn refresh(&self, registry: &Registry) {
        if self.has_candidates.load(Relaxed) {
            self.scan_if(registry, |latest, now| now >= latest.rested_at);
        }
    }

    /// Scans at once, after root has changed a setting.
    pub(crate) fn rescan(&self, registry: &Registry) {
        self.scan_if(registry, |_, _| true);
    }

    fn scan_if(&self, registry: &Registry, is_due: impl FnOnce(&Scanned, Nanos) -> bool) {
        let latest = &mut *self.latest.lock();
        if is_due(latest, sys::now()) {
            self.scan(registry, latest);
        }
        if let Some(next) = self
            .is_pending()
            .then_some(latest.rested_at)
            .or(latest.repeat_at)
        {
            sys::request_work_after(next.max(latest.rested_at).minus(sys::now()));
        }
    }

    /// Runs a scan. If memory runs out, the previous result stays, and the scan is repeated later.
    fn scan(&self, registry: &Registry, latest: &mut Scanned) {
        let (began, requests) = (sys::now(), self.requests.load(Relaxed));
        let was_asked = requests != self.answered.load(Relaxed);
        let mut repeats = true;
        if let Ok(found) = Scan::new(registry).and_then(|scan| scan.run()) {
            self.has_candidates.store(found.has_candidates, Relaxed);
            for key in Iterator::chain(latest.stacked.iter(), found.stacked.iter()) {
                registry.change_removable(key, |it| {
                    it.is_stacked = found.stacked.contains(key);
                    it.is_cached_below = found.images.contains(key);
                });
            }
            (latest.stacked, repeats) = (found.stacked, was_asked && found.has_candidates);
        }
        let ended = sys::now();
        latest.rested_at = ended.plus(ended.minus(began).scaled(REST_FACTOR, 1).min(SCAN_PERIOD));
        let repeat_at = repeats.then(|| ended.plus(SCAN_PERIOD));
        latest.repeat_at = repeat_at.or(latest.repeat_at.filter(|due| *due > began));
        self.answered.store(requests, Relaxed);
    }
}
