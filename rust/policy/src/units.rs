// SPDX-License-Identifier: GPL-2.0

//! Quantities with types of their own. Every operation saturates.

/// Bytes in a page. Kbuild sets `WBPACE_PAGE_SHIFT` to the kernel's, and the module checks the result.
pub const PAGE_SIZE: u64 = match option_env!("WBPACE_PAGE_SHIFT") {
    Some(shift) => match u32::from_str_radix(shift, 10) {
        Ok(shift) => 1 << shift,
        Err(_) => 0,
    },
    None => 4096,
};

/// Fractional bits of a [`Ratio`].
pub const RATELIMIT_CALC_SHIFT: u32 = 10;

/// How often a sample is folded into the state of a `bdi_writeback`.
pub const TICK: Nanos = Nanos::from_millis(200);

/// The longest single sleep. A task that owes more gets a new decision after it.
pub const MAX_PAUSE: Nanos = Nanos::from_millis(200);

const NANOS_PER_SEC: u64 = 1_000_000_000;

/// `a * b / c`, rounded down and exact up to saturation. A positive value over zero saturates.
#[inline]
pub(crate) fn mul_div(a: u64, b: u64, c: u64) -> u64 {
    let narrow = a.checked_mul(b).and_then(|product| product.checked_div(c));
    narrow.unwrap_or_else(|| wide_mul_div(a, b, c))
}

#[cold]
fn wide_mul_div(a: u64, b: u64, c: u64) -> u64 {
    let product = u128::from(a).wrapping_mul(u128::from(b));
    let (mut high, mut low) = ((product >> 64) as u64, product as u64);
    if product == 0 {
        return 0;
    }
    if high >= c {
        return u64::MAX;
    }
    // The kernel has no 128-bit division, so divide a bit at a time. `low` turns into the quotient.
    for _ in 0..u64::BITS {
        let carry = high >> 63 == 1;
        high = (high << 1) | (low >> 63);
        low <<= 1;
        if carry || high >= c {
            high = high.wrapping_sub(c);
            low |= 1;
        }
    }
    low
}

/// The square root, rounded down.
pub(crate) fn sqrt(value: u64) -> u64 {
    let bits = u64::BITS.saturating_sub(value.leading_zeros()).div_ceil(2);
    (0..bits).rev().fold(0, |root: u64, bit| {
        let trial = root | 1u64.wrapping_shl(bit);
        if trial.saturating_mul(trial) <= value {
            trial
        } else {
            root
        }
    })
}

/// A number with a unit.
pub(crate) trait Quantity {
    fn new(value: u64) -> Self;
    fn value(self) -> u64;
}

/// An `Option` of a quantity in 64 bits, to keep per-cgroup state small. `u64::MAX` reads back as one less.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) struct Maybe<T>(u64, core::marker::PhantomData<T>);

impl<T: Quantity> Maybe<T> {
    pub(crate) fn new(value: Option<T>) -> Self {
        let word = value.map_or(0, |value| value.value().saturating_add(1));
        Self(word, core::marker::PhantomData)
    }

    pub(crate) fn get(self) -> Option<T> {
        self.0.checked_sub(1).map(T::new)
    }
}

/// A page count in 32 bits, to keep state small. It saturates, at 16 TiB with 4 KiB pages.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Few(u32);

impl Few {
    pub(crate) fn new(pages: Pages) -> Self {
        Self(pages.0.try_into().unwrap_or(u32::MAX))
    }

    pub(crate) fn get(self) -> Pages {
        Pages(self.0.into())
    }
}

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
        pub struct $name(pub u64);

        impl Quantity for $name {
            fn new(value: u64) -> Self {
                Self(value)
            }

            fn value(self) -> u64 {
                self.0
            }
        }

        impl $name {
            /// Nothing.
            pub const ZERO: Self = Self(0);
            /// No bound.
            pub const MAX: Self = Self(u64::MAX);

            /// The sum, saturating.
            #[inline]
            pub fn plus(self, other: Self) -> Self {
                Self(self.0.saturating_add(other.0))
            }

            /// The difference, or zero.
            #[inline]
            pub fn minus(self, other: Self) -> Self {
                Self(self.0.saturating_sub(other.0))
            }

            /// `self * numerator / denominator`.
            #[inline]
            pub fn scaled(self, numerator: u64, denominator: u64) -> Self {
                Self(mul_div(self.0, numerator, denominator))
            }

            /// That part of `self`.
            #[inline]
            pub fn part(self, fraction: Fraction) -> Self {
                self.scaled(fraction.part, fraction.whole)
            }

            /// `self`, but at least `low` and then at most `high`. Unlike `clamp`, it cannot panic.
            #[inline]
            pub fn within(self, low: Self, high: Self) -> Self {
                self.max(low).min(high)
            }
        }
    };
}

quantity! {
    /// An amount of page cache.
    Pages
}
quantity! {
    /// A speed in bytes per second: pages would be too coarse for one of many writers on a slow device.
    Rate
}
quantity! {
    /// A duration, or an instant of the monotonic clock.
    Nanos
}
quantity! {
    /// A factor with [`RATELIMIT_CALC_SHIFT`] fractional bits.
    Ratio
}

impl Pages {
    /// The whole pages in `bytes`.
    pub const fn from_bytes(bytes: u64) -> Self {
        Self(bytes / PAGE_SIZE)
    }

    /// The size in bytes.
    pub const fn bytes(self) -> u64 {
        self.0.saturating_mul(PAGE_SIZE)
    }

    /// The speed that moves `self` in `time`.
    pub fn per(self, time: Nanos) -> Rate {
        Rate(mul_div(self.bytes(), NANOS_PER_SEC, time.0))
    }
}

impl Rate {
    /// The bytes that this speed moves in `time`.
    pub fn bytes_in(self, time: Nanos) -> u64 {
        mul_div(self.0, time.0, NANOS_PER_SEC)
    }

    /// The pages that this speed moves in `time`.
    pub fn pages_in(self, time: Nanos) -> Pages {
        Pages::from_bytes(self.bytes_in(time))
    }

    /// How long `bytes` take at this speed.
    pub fn time_for(self, bytes: u64) -> Nanos {
        Nanos(mul_div(bytes, NANOS_PER_SEC, self.0))
    }

    /// `self * ratio >> RATELIMIT_CALC_SHIFT`.
    pub fn times(self, ratio: Ratio) -> Self {
        self.scaled(ratio.0, Ratio::ONE.0)
    }

    /// The speed in the kernel's unit.
    pub const fn pages_per_sec(self) -> u64 {
        self.0 / PAGE_SIZE
    }
}

impl Nanos {
    /// One second.
    pub const SECOND: Self = Self(NANOS_PER_SEC);

    /// That many milliseconds.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }

    /// The whole milliseconds in `self`.
    pub const fn millis(self) -> u64 {
        self.0 / 1_000_000
    }
}

impl Ratio {
    /// 1.0.
    pub const ONE: Self = Self(1 << RATELIMIT_CALC_SHIFT);
    /// 2.0.
    pub const TWO: Self = Self(2 << RATELIMIT_CALC_SHIFT);

    /// `numerator / denominator`.
    pub fn of(numerator: u64, denominator: u64) -> Self {
        Self::ONE.scaled(numerator, denominator)
    }

    /// The product.
    pub fn times(self, other: Self) -> Self {
        self.scaled(other.0, Self::ONE.0)
    }
}

/// An exact part of a whole, from none to all.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Fraction {
    part: u64,
    whole: u64,
}

impl Default for Fraction {
    fn default() -> Self {
        Self::ALL
    }
}

impl Fraction {
    /// None of it.
    pub const NONE: Self = Self { part: 0, whole: 1 };
    /// All of it.
    pub const ALL: Self = Self { part: 1, whole: 1 };

    /// `part / whole`, and all when `part` is not the smaller one.
    pub const fn new(part: u64, whole: u64) -> Self {
        if part < whole {
            Self { part, whole }
        } else {
            Self::ALL
        }
    }

    /// The product, which is never rounded down to nothing.
    pub(crate) fn times(self, other: Self) -> Self {
        // With this many bits, multiplying a rate by the result fits in 64 bits and avoids the slow division.
        const WHOLE: Ratio = Ratio(1 << 24);
        match (self, other) {
            (Self::ALL, only) | (only, Self::ALL) => only,
            _ => Self::new(WHOLE.part(self).part(other).0.max(1), WHOLE.0),
        }
    }

    pub(crate) fn is_below(self, other: Self) -> bool {
        let cross = |a: u64, b: u64| u128::from(a).wrapping_mul(b.into());
        cross(self.part, other.whole) < cross(other.part, self.whole)
    }

    /// How many such parts make up the whole.
    pub(crate) fn count(self) -> u64 {
        mul_div(1, self.whole, self.part)
    }
}

/// A relative claim, on the scale of cgroup weights. Never zero, so that nobody starves.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Weight(u32);

impl Weight {
    /// The weight of a task or cgroup that nobody has ranked.
    pub const NORMAL: Self = Self(100);
    /// The largest weight.
    pub const MAX: Self = Self(10_000);

    /// The valid weight that is nearest to `value`.
    pub fn new(value: u64) -> Self {
        Self(value.min(Self::MAX.get()) as u32).max(Self(1))
    }

    /// The number.
    pub const fn get(self) -> u64 {
        self.0 as u64
    }
}

impl Default for Weight {
    fn default() -> Self {
        Self::NORMAL
    }
}
