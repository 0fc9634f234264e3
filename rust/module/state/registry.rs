// SPDX-License-Identifier: GPL-2.0

//! The state of devices and of their `bdi_writeback`s, and its lifetime.
//!
//! A device gets its state, and that of its root `bdi_writeback`, when it appears in sysfs. A cgroup's
//! `bdi_writeback` gets its own on first use, which is the only allocation in the write path and does not
//! wait. If that fails, the root's state is used, and throttling is only less exact. A device without
//! state, such as an unregistered one, is left to the stock code.

use super::guard::Guard;
use super::map::Map;
use super::sample::Sample;
use super::settings::Settings;
use super::sync_times::Histogram;
use super::watched::Watched;
use crate::sys::{Bdi, BdiKey, Writeback};
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use kernel::alloc::{flags::__GFP_NOWARN, Flags};
use kernel::prelude::*;
use kernel::static_lock_class;
use kernel::sync::{new_spinlock, Arc, SpinLock};
use wbpace_policy::{
    self as policy, Bound, Counters, Memory, Nanos, Pages, PolicyKind, Rate, Ratio, Regime,
    Removable, Treatment, Verdict,
};

static OBJECTS: AtomicU64 = AtomicU64::new(0);

/// The number of device and `bdi_writeback` states that exist.
pub(crate) fn objects() -> u64 {
    OBJECTS.load(Relaxed)
}

/// A number that is never reused. While it exists, its owner is counted in [`objects`].
pub(crate) struct Serial(pub(crate) u64);

impl Serial {
    fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        OBJECTS.fetch_add(1, Relaxed);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

impl Drop for Serial {
    fn drop(&mut self) {
        OBJECTS.fetch_sub(1, Relaxed);
    }
}

/// What sysfs shows of past decisions.
#[derive(Clone, Copy, Default)]
pub(crate) struct Record {
    pub(crate) bound: Bound,
    pub(crate) pos_ratio: Ratio,
    pub(crate) dirty_ratelimit: Rate,
    pub(crate) pauses: u64,
    pub(crate) paused: Nanos,
    /// The treatment that sysfs shows, and when it expires.
    shown: (Shown, Nanos),
}

/// How a device's writers are bounded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shown {
    pub(crate) treatment: Treatment,
    pub(crate) limit: Pages,
    pub(crate) drain_time: Nanos,
}

impl Shown {
    pub(crate) fn of(verdict: &Verdict) -> Self {
        Self {
            treatment: verdict.treatment,
            limit: verdict.device_limit,
            drain_time: verdict.drain_time,
        }
    }
}

impl Record {
    /// This is longer than the time between two calls of any held writer.
    const SHOWN_FOR: Nanos = Nanos::SECOND;

    /// Records `verdict` for sysfs. A held stream's verdict takes precedence over those of other writers.
    pub(crate) fn show(&mut self, verdict: &Verdict, now: Nanos) {
        let is_held = |treatment: Treatment| treatment.is_timed() && !treatment.is_for_everyone();
        if verdict.is_held
            || !self
                .shown(now)
                .is_some_and(|shown| is_held(shown.treatment))
        {
            self.shown = (Shown::of(verdict), now.plus(Self::SHOWN_FOR));
        }
    }

    /// Returns how writers were bounded within the last [`Self::SHOWN_FOR`], if there were any.
    pub(crate) fn shown(&self, now: Nanos) -> Option<Shown> {
        let (shown, until) = self.shown;
        (now < until).then_some(shown)
    }
}

#[derive(Default)]
pub(crate) struct DeviceData {
    pub(crate) control: policy::Device,
    pub(crate) settings: Settings,
    pub(crate) record: Record,
    pub(crate) guard: Guard,
    pub(crate) sync_waits: Histogram,
    /// The bdi has been removed, so its key may belong to another one.
    is_gone: bool,
    /// The pages written by released `bdi_writeback`s, and the highest total that has been reported.
    written_by_gone: Pages,
    written: Pages,
}

impl DeviceData {
    /// Returns the policy in force, which is the stock code if the watchdog has tripped.
    pub(crate) fn regime(&self) -> Regime {
        if self.guard.is_tripped {
            Regime::Kernel
        } else {
            self.settings.policy()
        }
    }

    /// Whether the device is written out as soon as programs stop writing to it. `backlog_ms=0` turns that
    /// off too.
    pub(crate) fn is_finished_early(&self) -> bool {
        self.settings.removable.get()
            && self.regime() == Regime::Law(PolicyKind::Adaptive)
            && self.settings.backlog().0 > 0
    }

    /// Returns the pages that the device had written at the last sum of its counters. The result never decreases.
    pub(crate) fn written(&mut self) -> Pages {
        self.written = self
            .written
            .max(self.control.written().plus(self.written_by_gone));
        self.written
    }
}

#[pin_data]
pub(crate) struct DeviceState {
    pub(crate) serial: Serial,
    #[pin]
    pub(crate) data: SpinLock<DeviceData>,
}

/// A memory cgroup's page counts, with its `bdi_writeback`'s counters and its dirty limit at the same moment.
#[derive(Clone, Copy)]
pub(crate) struct CgroupReading {
    pub(crate) memory: Memory,
    pub(crate) wb: Counters,
    pub(crate) thresh: Pages,
}

#[derive(Default)]
pub(crate) struct WbData {
    pub(crate) control: policy::Writeback,
    pub(crate) cgroup: Option<Sample<CgroupReading>>,
}

#[pin_data]
pub(crate) struct WbState {
    pub(crate) serial: Serial,
    identity: Option<(u64, u64)>,
    pub(crate) device: Arc<DeviceState>,
    #[pin]
    pub(crate) data: SpinLock<WbData>,
}

// The state must stay below 1 KiB for each `bdi_writeback`, even with lockdep's larger locks.
const _: () = assert!(size_of::<WbState>() <= 768);

impl WbState {
    fn new(
        device: Arc<DeviceState>,
        identity: Option<(u64, u64)>,
        flags: Flags,
    ) -> Result<Arc<Self>> {
        let state = pin_init!(Self {
            serial: Serial::new(),
            identity,
            device,
            data <- new_spinlock!(WbData::default()),
        });
        Arc::pin_init(state, flags)
    }

    fn with_new_device() -> Result<Arc<Self>> {
        let device = pin_init!(DeviceState {
            serial: Serial::new(),
            data <- new_spinlock!(DeviceData::default()),
        });
        Self::new(Arc::pin_init(device, GFP_KERNEL)?, None, GFP_KERNEL)
    }
}

pub(crate) struct Found {
    pub(crate) state: Arc<WbState>,
    /// False if `state` is that of the device's root `bdi_writeback`, used as a fallback.
    pub(crate) is_own: bool,
}

#[pin_data]
pub(crate) struct Registry {
    #[pin]
    states: Map<WbState>,
    pub(crate) watched: Watched,
}

impl Registry {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            states <- Map::new(static_lock_class!()),
            watched <- Watched::new(),
        })
    }

    /// The state of the device's root `bdi_writeback`, if the device has state.
    pub(crate) fn root_of(&self, bdi: &Bdi) -> Option<Arc<WbState>> {
        self.by_key(bdi.key())
    }

    /// Like [`Self::root_of`], for whichever device currently has `key`.
    pub(super) fn by_key(&self, key: BdiKey) -> Option<Arc<WbState>> {
        (self.states.get(key.0)).filter(|state| state.identity.is_none())
    }

    /// Changes the inputs that decide whether a device is removable, and updates [`Watched`] to match.
    pub(crate) fn change_removable(&self, key: BdiKey, change: impl FnOnce(&mut Removable)) {
        if let Some(root) = self.by_key(key) {
            let device = &mut *root.device.data.lock();
            change(&mut device.settings.removable);
            let is_watched = device.settings.removable.get();
            if !is_watched {
                device.control.finish.abandon(0);
            }
            if !device.is_gone {
                self.watched.set(key, is_watched);
            }
        }
    }

    /// Returns the state of `wb`, creating it if need be, or else that of the device's root. Does not sleep.
    pub(crate) fn find(&self, wb: &Writeback) -> Option<Found> {
        if !wb.bdi().is_registered() {
            return None;
        }
        // The identity rejects stale state, in case the release of an earlier `bdi_writeback` at this
        // address was missed.
        let identity = wb.identity();
        let own = (self.states.get(wb.key())).filter(|state| state.identity == identity);
        let (state, is_own) = match own {
            Some(state) => (state, true),
            None => {
                let root = self.root_of(wb.bdi())?;
                (self.adopt(wb, &root)).map_or((root, false), |state| (state, true))
            }
        };
        Some(Found { state, is_own })
    }

    /// Creates the state of a cgroup's `bdi_writeback`. One that is being released gets none, since nothing
    /// would free it. If two tasks race here, one new state replaces the other, which is harmless.
    #[cold]
    fn adopt(&self, wb: &Writeback, root: &WbState) -> Option<Arc<WbState>> {
        let (flags, identity) = (GFP_NOWAIT | __GFP_NOWARN, wb.identity()?);
        wb.while_alive(|| {
            let state = WbState::new(root.device.clone(), Some(identity), flags).ok()?;
            self.states.insert(wb.key(), state.clone(), flags).ok()?;
            Some(state)
        })
    }

    pub(crate) fn add_device(&self, bdi: &Bdi, removable: Removable) -> Result {
        let root = WbState::with_new_device()?;
        self.states.insert(bdi.root().key(), root, GFP_KERNEL)?;
        self.change_removable(bdi.key(), |it| *it = removable);
        Ok(())
    }

    /// Returns whether the device had state.
    pub(crate) fn remove_device(&self, bdi: &Bdi) -> bool {
        let Some(root) = self.root_of(bdi) else {
            return false;
        };
        let mut device = root.device.data.lock();
        device.is_gone = true;
        self.watched.set(bdi.key(), false);
        // `bdi_unregister()` has already taken a departing device's minimum out of `bdi_min_ratio`; do not
        // add it back.
        if bdi.is_registered() {
            device.settings.hand_over(bdi);
        }
        drop(device);
        self.states.remove(bdi.root().key())
    }

    /// Frees the state of the cgroup's `bdi_writeback` with this key, if there is one.
    pub(crate) fn forget_writeback(&self, key: usize) {
        let Some(state) = self.states.get(key) else {
            return;
        };
        self.states.remove(key);
        let mut device = state.device.data.lock();
        let written = state.data.lock().control.written();
        device.written_by_gone = device.written_by_gone.plus(written);
        device.control.forget(written);
    }
}
