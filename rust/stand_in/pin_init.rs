// SPDX-License-Identifier: GPL-2.0

//! A stand-in for the `pin-init` crate: values that are built in their final place.
//!
//! It is simpler than the real one in two ways. No initialiser can fail, and the kernel does not unwind, so a value is
//! never left half built. And every field of a `#[pin_data]` struct is pinned, with or without `#[pin]`.

use core::convert::Infallible;
use core::marker::PhantomData;

/// A way to build a `T` that must not move afterwards. `E` only matches the real trait's signature.
///
/// # Safety
///
/// `write` leaves a valid `T` in its place.
pub unsafe trait PinInit<T, E = Infallible>: Sized {
    /// # Safety
    ///
    /// `place` is aligned, and valid for writes. Unless this is an [`Init`], the value stays there until it is dropped.
    unsafe fn write(self, place: *mut T);
}

/// A way to build a `T` that may move.
///
/// # Safety
///
/// The value does not depend on its address.
pub unsafe trait Init<T, E = Infallible>: PinInit<T, E> {}

// SAFETY: It writes a value.
unsafe impl<T> PinInit<T> for T {
    unsafe fn write(self, place: *mut T) {
        // SAFETY: By the contract.
        unsafe { place.write(self) }
    }
}

// SAFETY: It has been moved here.
unsafe impl<T> Init<T> for T {}

/// A struct whose fields are pinned while it is. `#[pin_data]` implements this.
///
/// # Safety
///
/// It is not `Unpin` and has no `Drop` of its own, either of which would let safe code move a field.
pub unsafe trait PinData {}

/// Proves that a function has run to its end. So a `return` among a struct's fields does not compile.
pub struct Written(());

impl Written {
    /// # Safety
    ///
    /// The caller has written the whole value.
    pub unsafe fn new() -> Self {
        Self(())
    }
}

/// # Invariants
///
/// The function fulfils the contract of [`PinInit`], and that of [`Init`] if `MAY_MOVE`.
struct FromFn<F, T, E, const MAY_MOVE: bool>(F, PhantomData<fn(*mut T) -> E>);

// SAFETY: By the invariant.
unsafe impl<F: FnOnce(*mut T) -> Written, T, E, const MAY_MOVE: bool> PinInit<T, E>
    for FromFn<F, T, E, MAY_MOVE>
{
    unsafe fn write(self, place: *mut T) {
        (self.0)(place);
    }
}

// SAFETY: By the invariant.
unsafe impl<F: FnOnce(*mut T) -> Written, T, E> Init<T, E> for FromFn<F, T, E, true> {}

/// # Safety
///
/// `write` leaves a valid `T` in a place that is aligned, valid for writes, and pinned.
pub unsafe fn pin_init_from_fn<T>(write: impl FnOnce(*mut T) -> Written) -> impl PinInit<T> {
    FromFn::<_, T, Infallible, false>(write, PhantomData)
}

/// # Safety
///
/// `write` leaves a valid `T` that may move, in a place that is aligned and valid for writes.
pub unsafe fn init_from_fn<T>(write: impl FnOnce(*mut T) -> Written) -> impl Init<T> {
    FromFn::<_, T, Infallible, true>(write, PhantomData)
}

/// The same initialiser, with another type for the error that it cannot have.
pub fn with_error<T, E>(value: impl PinInit<T>) -> impl PinInit<T, E> {
    let write = |place| {
        // SAFETY: `FromFn` passes on a place with the same contract, and the initialiser writes the whole value.
        unsafe {
            value.write(place);
            Written::new()
        }
    };
    FromFn::<_, T, E, false>(write, PhantomData)
}

/// # Safety
///
/// As for [`PinInit::write`], for each element.
unsafe fn write_array<I: PinInit<T>, T, const N: usize>(
    place: *mut [T; N],
    mut element: impl FnMut(usize) -> I,
) -> Written {
    for index in 0..N {
        // SAFETY: By the contract, and the index is within the array.
        unsafe { element(index).write(place.cast::<T>().add(index)) };
    }
    // SAFETY: Those were all elements.
    unsafe { Written::new() }
}

/// Builds an array of values that must not move, one at a time.
pub fn pin_init_array_from_fn<I: PinInit<T>, const N: usize, T>(
    element: impl FnMut(usize) -> I,
) -> impl PinInit<[T; N]> {
    // SAFETY: The elements of a pinned array are pinned.
    unsafe { pin_init_from_fn(|place| write_array(place, element)) }
}

/// Builds an array, one element at a time.
pub fn init_array_from_fn<I: Init<T>, const N: usize, T>(
    element: impl FnMut(usize) -> I,
) -> impl Init<[T; N]> {
    // SAFETY: Each element may move.
    unsafe { init_from_fn(|place| write_array(place, element)) }
}

/// Writes a field of a pinned struct.
///
/// # Safety
///
/// As for [`PinInit::write`]. `field` lies in `_whole`.
#[doc(hidden)]
pub unsafe fn write_pinned<S: PinData, T>(_whole: *mut S, field: *mut T, value: impl PinInit<T>) {
    // SAFETY: By the contract, and `PinData` keeps the field in place for as long as the struct.
    unsafe { value.write(field) }
}

/// Writes a field of a struct that may move.
///
/// # Safety
///
/// `field` is aligned, and valid for writes.
#[doc(hidden)]
pub unsafe fn write_movable<S, T>(_whole: *mut S, field: *mut T, value: impl Init<T>) {
    // SAFETY: By the contract.
    unsafe { value.write(field) }
}

/// An initialiser of a `#[pin_data]` struct. A field is `name`, `name: value`, or `name <- initialiser`.
#[macro_export]
macro_rules! pin_init {
    ($kind:ident { $($fields:tt)* }) => {
        $crate::build!(pin_init_from_fn, write_pinned, $kind, [] $($fields)*)
    };
}

/// The same for a struct that may move.
#[macro_export]
macro_rules! init {
    ($kind:ident { $($fields:tt)* }) => {
        $crate::build!(init_from_fn, write_movable, $kind, [] $($fields)*)
    };
}

/// Collects the fields between the brackets, and then writes them in their order.
#[doc(hidden)]
#[macro_export]
macro_rules! build {
    ($from_fn:ident, $write:ident, $kind:ident, [$($field:ident = $value:expr,)*]) => {{
        let write = move |place: *mut $kind| {
            // This never runs. It compiles only if each field is named once, and can be borrowed, so is aligned.
            #[allow(unreachable_code, clippy::diverging_sub_expression, clippy::empty_loop)]
            let _ = |whole: &$kind| {
                $(let _ = &whole.$field;)*
                $kind { $($field: loop {},)* }
            };
            $(
                let value = $value;
                // SAFETY: The place is that of the whole struct, with the contract of this kind of initialiser.
                unsafe { $crate::$write(place, &raw mut (*place).$field, value) };
            )*
            // SAFETY: Those were all fields.
            unsafe { $crate::Written::new() }
        };
        // SAFETY: It writes each field, with an initialiser of the same kind.
        unsafe { $crate::$from_fn(write) }
    }};
    ($from_fn:ident, $write:ident, $kind:ident, [$($done:tt)*] $field:ident <- $value:expr $(, $($rest:tt)*)?) => {
        $crate::build!($from_fn, $write, $kind, [$($done)* $field = $value,] $($($rest)*)?)
    };
    ($from_fn:ident, $write:ident, $kind:ident, [$($done:tt)*] $field:ident: $value:expr $(, $($rest:tt)*)?) => {
        $crate::build!($from_fn, $write, $kind, [$($done)* $field = $value,] $($($rest)*)?)
    };
    ($from_fn:ident, $write:ident, $kind:ident, [$($done:tt)*] $field:ident $(, $($rest:tt)*)?) => {
        $crate::build!($from_fn, $write, $kind, [$($done)* $field = $field,] $($($rest)*)?)
    };
}
