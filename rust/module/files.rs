// SPDX-License-Identifier: GPL-2.0

//! `/sys/class/bdi/<bdi>/wbpace/`. `sys/glue.h` lists the files.

use crate::observe::{survey, Observer};
use crate::parameters::refusal;
use crate::sys::{Bdi, Value};
use crate::Wbpace;
use kernel::prelude::*;
use wbpace_policy::{assess, text, Pages};

impl Wbpace {
    pub(crate) fn show(&self, bdi: &Bdi, name: &[u8]) -> Result<Value> {
        let root = self.registry.root_of(bdi).ok_or(ENODEV)?;
        let (settings, record, estimator) = {
            let device = root.device.data.lock();
            (device.settings, device.record, *device.control.estimator())
        };
        Ok(match name {
            b"policy" => Value::Word(settings.policy().name()),
            b"backlog_ms" => Value::Number(settings.backlog_ms().into()),
            b"bandwidth" if estimator.is_measured() => Value::Number(estimator.bandwidth().0),
            b"bandwidth" => Value::Number(0),
            b"backlog" => Value::Number(survey(bdi).total.backlog().bytes()),
            b"written" => Value::Number(survey(bdi).total.written.bytes()),
            b"limit" => Value::Number(self.limit_of(bdi).bytes()),
            b"bound" => Value::Word(record.bound.name()),
            b"pos_ratio" => Value::Number(record.pos_ratio.0),
            b"dirty_ratelimit" => Value::Number(record.dirty_ratelimit.0),
            b"pause_count" => Value::Number(record.pauses),
            b"pause_total_ms" => Value::Number(record.paused.millis()),
            _ => return Err(EINVAL),
        })
    }

    fn limit_of(&self, bdi: &Bdi) -> Pages {
        let observer = Observer::new(self, bdi.root(), true);
        let seen = observer.observe(Pages::ZERO);
        observer.with_state(|device, wb| {
            assess(seen.policy.law(), &seen.snapshot, &device.control, wb).device_limit
        })
    }

    pub(crate) fn store(&self, bdi: &Bdi, name: &[u8], value: &[u8]) -> Result {
        let root = self.registry.root_of(bdi).ok_or(ENODEV)?;
        let settings = &mut root.device.data.lock().settings;
        match name {
            b"policy" => {
                settings.policy = text::or_default(value, text::policy).map_err(refusal)?
            }
            b"backlog_ms" => {
                settings.backlog_ms = text::or_default(value, text::backlog_ms).map_err(refusal)?
            }
            _ => return Err(EPERM),
        }
        Ok(())
    }
}
