// SPDX-License-Identifier: GPL-2.0

//! Backing devices.
//!
//! C header: `include/linux/backing-dev-defs.h`

use super::raw::{c, read_once};
use super::{symbols, Dirtier, Writeback};
use core::mem::offset_of;
use kernel::prelude::*;
use kernel::sync::rcu;
use kernel::types::Opaque;
use wbpace_policy::{Fraction, PPM};

/// A `struct backing_dev_info`.
///
/// # Invariants
///
/// The bdi is initialised for as long as it is borrowed. It need not be registered.
#[repr(transparent)]
pub(crate) struct Bdi(Opaque<c::backing_dev_info>);

/// The [`Writeback::key`] of a bdi's root. It holds no reference, so it is only compared, never dereferenced.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) struct BdiKey(pub(crate) usize);

impl BdiKey {
    /// `bdi` need not be valid.
    pub(super) fn of(bdi: *const c::backing_dev_info) -> Self {
        Self((bdi as usize).wrapping_add(offset_of!(c::backing_dev_info, wb)))
    }
}

impl Bdi {
    /// # Safety
    ///
    /// `bdi` is initialised and is not released during `'a`.
    pub(super) unsafe fn from_raw<'a>(bdi: *mut c::backing_dev_info) -> &'a Self {
        // SAFETY: By the contract, and the type is transparent.
        unsafe { &*bdi.cast() }
    }

    pub(super) fn as_raw(&self) -> *mut c::backing_dev_info {
        self.0.get()
    }

    pub(crate) fn key(&self) -> BdiKey {
        BdiKey::of(self.as_raw())
    }

    /// Visits each bdi that is registered. `visit` must not sleep.
    pub(crate) fn for_each(mut visit: impl FnMut(&Self)) {
        let head = symbols::BDI_LIST.get();
        let (_rcu, mut node) = (rcu::read_lock(), head);
        loop {
            // SAFETY: `node` is the head of the list, or was reached from it under this RCU lock.
            let bdi = unsafe { c::wbpace_next_bdi(head, node) };
            if bdi.is_null() {
                return;
            }
            // SAFETY: `bdi_unregister()` waits for a grace period after the bdi has left the list.
            unsafe {
                node = &raw mut (*bdi).bdi_list;
                visit(Self::from_raw(bdi));
            }
        }
    }

    /// The root cgroup's `bdi_writeback`.
    pub(crate) fn root(&self) -> &Writeback {
        // SAFETY: The root `bdi_writeback` is embedded in the bdi.
        unsafe { Writeback::from_raw(&raw mut (*self.0.get()).wb) }
    }

    /// Returns the bdi's id, which is never reused. The id is not assigned yet while the bdi is being added
    /// to sysfs.
    pub(crate) fn id(&self) -> u64 {
        // SAFETY: By the invariant.
        unsafe { read_once(&raw const (*self.0.get()).id) }
    }

    /// Its name in `/sys/class/bdi`, padded with zeros.
    pub(crate) fn name(&self) -> [u8; 64] {
        // SAFETY: By the invariant. The name is written before the bdi is registered, and stays.
        unsafe { (*self.0.get()).dev_name }
    }

    /// Visits each `bdi_writeback` of the device. `visit` must not sleep.
    pub(crate) fn for_each_writeback(&self, mut visit: impl FnMut(&Writeback)) {
        let bdi = self.0.get();
        let _rcu = rcu::read_lock();
        // SAFETY: By the invariant.
        let mut node = unsafe { &raw mut (*bdi).wb_list };
        loop {
            // SAFETY: `node` is the head of the list, or was reached from it under this RCU lock.
            let wb = unsafe { c::wbpace_bdi_next_wb(bdi, node) };
            if wb.is_null() {
                return;
            }
            // SAFETY: `wb` is freed no earlier than a grace period after it left the list.
            node = unsafe { &raw mut (*wb).bdi_node };
            // Its counters are destroyed without a grace period, so `visit` needs a reference.
            // SAFETY: As above.
            if unsafe { c::wbpace_wb_tryget(wb) } {
                // SAFETY: The reference lasts until it is put.
                visit(unsafe { Writeback::from_raw(wb) });
                // SAFETY: The reference was taken above.
                unsafe { c::wbpace_wb_put(wb) };
            }
        }
    }

    /// Returns false once `bdi_unregister()` has shut down the root `bdi_writeback`.
    pub(crate) fn is_registered(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_wb_is_registered(self.root().as_raw()) }
    }

    /// Whether `strict_limit` is set.
    pub(crate) fn is_strict(&self) -> bool {
        // SAFETY: By the invariant.
        let capabilities = unsafe { read_once(&raw const (*self.0.get()).capabilities) };
        capabilities as usize & c::WBPACE_STRICTLIMIT != 0
    }

    /// `min_ratio_fine` and `max_ratio_fine`.
    pub(crate) fn ratios(&self) -> (u32, u32) {
        let bdi = self.0.get();
        // SAFETY: By the invariant.
        unsafe {
            (
                read_once(&raw const (*bdi).min_ratio),
                read_once(&raw const (*bdi).max_ratio),
            )
        }
    }

    /// The sum of the other devices' minimums.
    pub(crate) fn reserved_by_others(&self) -> Fraction {
        // SAFETY: The symbol is a static kernel variable.
        let sum = unsafe { read_once(symbols::MIN_RATIO_SUM.get()) };
        Fraction::new(sum.saturating_sub(self.ratios().0).into(), PPM.into())
    }

    /// Sets both ratios, or fails with `EINVAL` unless they meet the stock code's invariants:
    /// `min <= max <= 100%`, and the minimums of all devices add up to less than 100%.
    pub(crate) fn set_ratios(&self, min: u32, max: u32) -> Result {
        let (bdi, lock, sum) = (
            self.0.get(),
            symbols::BDI_LOCK.get(),
            symbols::MIN_RATIO_SUM.get(),
        );
        // SAFETY: `bdi_lock` is a static lock, which the kernel also takes with bottom halves disabled.
        unsafe { c::wbpace_spin_lock_bh(lock) };
        // SAFETY: `bdi_lock` guards the sum and the ratios of every bdi.
        let new_sum = unsafe { (*sum).saturating_sub((*bdi).min_ratio) }.saturating_add(min);
        let valid = min <= max && max <= PPM && new_sum < PPM;
        if valid {
            let fraction = max.saturating_mul(c::WBPACE_FPROP_WHOLE as c_uint) / PPM;
            // SAFETY: As above. Readers take no lock, so the stores are volatile.
            unsafe {
                sum.write_volatile(new_sum);
                (&raw mut (*bdi).min_ratio).write_volatile(min);
                (&raw mut (*bdi).max_ratio).write_volatile(max);
                (&raw mut (*bdi).max_prop_frac).write_volatile(fraction);
            }
        }
        // SAFETY: The lock was taken above.
        unsafe { c::wbpace_spin_unlock_bh(lock) };
        valid.then_some(()).ok_or(EINVAL)
    }

    /// Sets `last_bdp_sleep`, which tells the block layer's writeback throttling that a writer waits for this
    /// device.
    pub(crate) fn note_sleep(&self) {
        // SAFETY: By the invariant. Every writer stores to this word without a lock.
        unsafe { (&raw mut (*self.0.get()).last_bdp_sleep).write_volatile(c::wbpace_jiffies()) };
    }
}

/// The methods of a `bdi_writeback` that need its bdi.
impl Writeback {
    /// Returns ids that distinguish it from an earlier one at the same address, or `None` for the bdi's
    /// embedded root.
    pub(crate) fn identity(&self) -> Option<(u64, u64)> {
        // SAFETY: By the invariant. A cgroup's serial number never changes.
        let serial = || unsafe { (*(*self.as_raw()).memcg_css).serial_nr };
        (!self.is_root()).then(|| (self.bdi().id(), serial()))
    }

    pub(crate) fn bdi(&self) -> &Bdi {
        // SAFETY: By the invariant.
        unsafe { Bdi::from_raw((*self.as_raw()).bdi) }
    }

    pub(crate) fn is_root(&self) -> bool {
        core::ptr::eq(self, self.bdi().root())
    }
}

/// A bdi's id, and whether the file written there uses cgroup writeback. It holds no reference; any value is valid.
#[derive(Clone, Copy)]
pub(crate) struct Destination(pub(crate) u64);

impl Destination {
    pub(super) fn new(bdi: &Bdi, has_cgroups: bool) -> Self {
        Self((bdi.id() << 1) | u64::from(has_cgroups))
    }

    /// Runs `action` on the `bdi_writeback` that the kernel would throttle the task against, if the bdi
    /// is still registered.
    pub(crate) fn with_writeback<T>(
        self,
        _: &Dirtier,
        action: impl FnOnce(&Writeback) -> T,
    ) -> Option<T> {
        // SAFETY: The call accepts any id, and returns a counted reference or null. A `Dirtier` exists only
        // in process context.
        let bdi = unsafe { c::wbpace_bdi_get_by_id(self.0 >> 1) };
        if bdi.is_null() {
            return None;
        }
        let rcu = rcu::read_lock();
        // SAFETY: The bdi is held, and the RCU lock keeps what is found in it from being freed. The root
        // cgroup's `bdi_writeback` needs no reference of its own.
        let wb = unsafe {
            let own = (self.0 & 1 != 0).then(|| c::wbpace_wb_find_current(bdi));
            own.filter(|wb| !wb.is_null() && c::wbpace_wb_tryget(*wb))
                .unwrap_or(&raw mut (*bdi).wb)
        };
        drop(rcu);
        // SAFETY: Both references last until they are put below.
        let result = action(unsafe { Writeback::from_raw(wb) });
        // SAFETY: Both references were taken above. `wb_put()` ignores the root `bdi_writeback`.
        unsafe {
            c::wbpace_wb_put(wb);
            c::bdi_put(bdi);
        }
        Some(result)
    }
}
