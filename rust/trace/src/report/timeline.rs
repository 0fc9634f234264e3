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
    count: u64,
    sum: f64,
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
    doublings: u32,
}

impl Timeline {
    /// `time` counts from the start of the trace. Values may come in any order.
    pub fn add(&mut self, time: Duration, value: u64) {
        let first_index = time.as_millis() / FIRST_WIDTH_MS;
        while first_index >> self.doublings >= MOST_SLOTS {
            self.slots = self.slots.chunks(2).map(total).collect();
            self.doublings += 1;
        }
        let index = (first_index >> self.doublings) as usize;
        if index >= self.slots.len() {
            self.slots
                .reserve_exact((index + 1).next_power_of_two() - self.slots.len());
            self.slots.resize(index + 1, Slot::default());
        }
        self.slots[index] = self.slots[index].merge(&Slot {
            count: 1,
            sum: value as f64,
            max: value as f64,
        });
    }

    /// Of all values; NaN if there is none.
    pub fn mean(&self) -> f64 {
        total(&self.slots).mean()
    }

    /// Seconds and values, with NaN where nothing came for a while.
    pub fn points(&self, value: impl Fn(&Slot) -> f64) -> Vec<(f64, f64)> {
        let bridge = LONGEST_BRIDGE_S.max(1.5 * self.width_s());
        let mut points: Vec<(f64, f64)> = Vec::new();
        for (start, slot) in self.filled() {
            let time = start + self.width_s() / 2.0;
            if points.last().is_some_and(|last| time - last.0 > bridge) {
                points.push((time, f64::NAN));
            }
            points.push((time, value(slot)));
        }
        points
    }

    /// Seconds, and the sum of the values up to then. It is flat where nothing came.
    pub fn running_total(&self) -> Vec<(f64, f64)> {
        let (mut points, mut sum) = (Vec::new(), 0.0);
        for (start, slot) in self.filled() {
            if points
                .last()
                .is_none_or(|&(end, _)| start - end > self.width_s() / 2.0)
            {
                points.push((start, sum));
            }
            sum += slot.sum;
            points.push((start + self.width_s(), sum));
        }
        points
    }

    fn filled(&self) -> impl Iterator<Item = (f64, &Slot)> {
        let starts = (0..).map(|index| f64::from(index) * self.width_s());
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
        assert_eq!(timeline.running_total().last().unwrap().1, 10_899.0);
        let points = timeline.points(Slot::max);
        let peak = points.iter().find(|point| point.1 == 900.0).unwrap();
        assert!((peak.0 - 7000.0).abs() <= timeline.width_s());
    }

    #[test]
    fn only_a_long_silence_is_a_gap() {
        let mut timeline = Timeline::default();
        for second in [0, 1, 9, 2] {
            timeline.add(Duration::from_secs(second), 5);
        }
        let gaps: Vec<_> = timeline
            .points(Slot::mean)
            .iter()
            .map(|p| p.1.is_nan())
            .collect();
        assert_eq!(gaps, [false, false, false, true, false]);
    }
}
