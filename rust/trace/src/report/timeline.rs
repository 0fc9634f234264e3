// SPDX-License-Identifier: GPL-2.0
//! A value over time in fixed memory: when time runs out of slots, neighbouring slots merge.

use std::time::Duration;

/// About one for every pixel or two of a chart.
const MOST_SLOTS: u128 = 512;
const FIRST_WIDTH_MS: u128 = 20;
/// A longer silence is a gap in the line. Samples come once a second.
const LONGEST_BRIDGE_S: f64 = 1.5;

#[derive(Clone, Copy, Default)]
pub struct Slot {
    pub count: u64,
    pub sum: f64,
    max: f64,
}

impl Slot {
    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    pub fn max(&self) -> f64 {
        self.max
    }

    fn merge(self, other: &Slot) -> Slot {
        Slot {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            max: self.max.max(other.max),
        }
    }
}

#[derive(Default)]
pub struct Timeline {
    slots: Vec<Slot>,
    /// How many slots lie between the zero of the trace's clock and the first of these.
    first: u128,
    doublings: u32,
}

impl Timeline {
    /// Values may come in any order.
    pub fn add(&mut self, time: Duration, value: u64) {
        let finest = time.as_millis() / FIRST_WIDTH_MS;
        if self.slots.is_empty() {
            self.first = finest;
        }
        while self.span_with(finest >> self.doublings) > MOST_SLOTS {
            self.double();
        }
        let place = finest >> self.doublings;
        let length = self.span_with(place) as usize;
        if length > self.slots.len() {
            self.slots
                .reserve_exact(length.next_power_of_two() - self.slots.len());
            self.slots.resize(length, Slot::default());
            self.slots
                .rotate_right(self.first.saturating_sub(place) as usize);
            self.first = self.first.min(place);
        }
        let index = (place - self.first) as usize;
        self.slots[index] = self.slots[index].merge(&Slot {
            count: 1,
            sum: value as f64,
            max: value as f64,
        });
    }

    /// The number of slots that it takes to have one at `place` too.
    fn span_with(&self, place: u128) -> u128 {
        let end = self.first + self.slots.len() as u128;
        end.max(place + 1) - self.first.min(place)
    }

    fn double(&mut self) {
        let (odd, pairs) = self.slots.split_at((self.first % 2) as usize);
        self.slots = (odd.iter().copied().chain(pairs.chunks(2).map(total))).collect();
        self.first /= 2;
        self.doublings += 1;
    }

    /// Of all values; NaN if there is none.
    pub fn mean(&self) -> f64 {
        total(&self.slots).mean()
    }

    /// All slots that lie at least partly between two times, and all others.
    pub fn split(&self, start: Duration, end: Duration) -> (Slot, Slot) {
        let within = -self.width_s()..=end.saturating_sub(start).as_secs_f64();
        let part = |is_within| {
            self.filled(start)
                .filter(|(from, _)| within.contains(from) == is_within)
                .fold(Slot::default(), |all, (_, slot)| all.merge(slot))
        };
        (part(true), part(false))
    }

    /// Seconds since `origin` and values, with NaN where nothing came for a while.
    pub fn points(&self, origin: Duration, value: impl Fn(&Slot) -> f64) -> Vec<(f64, f64)> {
        let bridge = LONGEST_BRIDGE_S.max(1.5 * self.width_s());
        let mut points: Vec<(f64, f64)> = Vec::new();
        for (start, slot) in self.filled(origin) {
            let time = (start + self.width_s() / 2.0).max(0.0);
            if points.last().is_some_and(|last| time - last.0 > bridge) {
                points.push((time, f64::NAN));
            }
            points.push((time, value(slot)));
        }
        points
    }

    /// Seconds since `origin`, and the sum of the values up to then. It is flat where nothing came.
    pub fn running_total(&self, origin: Duration) -> Vec<(f64, f64)> {
        let (mut points, mut sum) = (Vec::new(), 0.0);
        for (start, slot) in self.filled(origin) {
            if points
                .last()
                .is_none_or(|&(end, _)| start - end > self.width_s() / 2.0)
            {
                points.push((start.max(0.0), sum));
            }
            sum += slot.sum;
            points.push((start + self.width_s(), sum));
        }
        points
    }

    /// Each with its start. That of the first can lie before `origin`.
    fn filled(&self, origin: Duration) -> impl Iterator<Item = (f64, &Slot)> {
        let first_ms = ((self.first * FIRST_WIDTH_MS) << self.doublings) as i128;
        let first_s = (first_ms - origin.as_millis() as i128) as f64 / 1000.0;
        let starts = (0..).map(move |index| first_s + f64::from(index) * self.width_s());
        starts.zip(&self.slots).filter(|(_, slot)| slot.count > 0)
    }

    fn width_s(&self) -> f64 {
        (FIRST_WIDTH_MS << self.doublings) as f64 / 1000.0
    }
}

fn total(slots: &[Slot]) -> Slot {
    slots.iter().fold(Slot::default(), Slot::merge)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merging_keeps_the_sum_and_the_peak_in_its_place() {
        let mut timeline = Timeline::default();
        for second in 0..10_000 {
            let value = if second == 7000 { 900 } else { 1 };
            timeline.add(Duration::from_secs(second), value);
        }
        assert!((256..=512).contains(&timeline.slots.len()));
        assert_eq!(
            timeline.running_total(Duration::ZERO).last().unwrap().1,
            10_899.0
        );
        let points = timeline.points(Duration::ZERO, Slot::max);
        let peak = points.iter().find(|point| point.1 == 900.0).unwrap();
        assert!((peak.0 - 7000.0).abs() <= timeline.width_s());
    }

    #[test]
    fn the_order_of_values_changes_nothing() {
        let origin = Duration::from_secs(1001);
        let points = |seconds: [u64; 4]| {
            let mut timeline = Timeline::default();
            for second in seconds {
                timeline.add(origin + Duration::from_secs(second), second);
            }
            timeline.running_total(origin)
        };
        let ordered = points([0, 30, 31, 488]);
        assert_eq!(points([488, 31, 0, 30]), ordered);
        let (end, total) = ordered[ordered.len() - 1];
        assert!(ordered[0] == (0.0, 0.0) && (488.0..490.0).contains(&end) && total == 549.0);
    }

    #[test]
    fn only_a_long_silence_is_a_gap() {
        let mut timeline = Timeline::default();
        for second in [0, 1, 9, 2] {
            timeline.add(Duration::from_secs(second), 5);
        }
        let gaps: Vec<_> = timeline
            .points(Duration::ZERO, Slot::mean)
            .iter()
            .map(|p| p.1.is_nan())
            .collect();
        assert_eq!(gaps, [false, false, false, true, false]);
    }
}
