// SPDX-License-Identifier: GPL-2.0

//! `/sys/class/bdi/<bdi>/wbpace/`. `declare.c` lists the files.

use super::parameters::backlog_origin;
use super::refusal::refusal;
use crate::state::{defaults, Record, State};
use crate::sys::{Bdi, Value};
use crate::throttle::{survey, Observer};
use kernel::prelude::*;
use wbpace_policy::{standing, text, Pages, Treatment};

pub(crate) fn show(module: &State, bdi: &Bdi, name: &[u8]) -> Result<Value> {
    let root = module.registry.root_of(bdi).ok_or(ENODEV)?;
    let (settings, record, estimator) = {
        let device = root.device.data.lock();
        (device.settings, device.record, *device.control.estimator())
    };
    Ok(match name {
        b"policy" => Value::Word(settings.policy().name()),
        b"backlog_ms" => Value::Number(settings.backlog().0.into()),
        b"backlog_scope" => Value::Word(defaults::scope(settings.scope).0),
        b"backlog_origin" if settings.backlog_ms.is_some() => Value::Word("device"),
        b"backlog_origin" => Value::Word(backlog_origin()),
        b"removable" => Value::Number(settings.removable.get().into()),
        b"removable_origin" => Value::Word(settings.removable.told.map_or("default", |_| "device")),
        b"treatment" => Value::Word(standing_of(module, bdi, &record).0.name()),
        b"reason" => Value::Word(standing_of(module, bdi, &record).0.reason()),
        b"bandwidth" if estimator.is_measured() => Value::Number(estimator.bandwidth().0),
        b"bandwidth" => Value::Number(0),
        b"backlog" => Value::Number(survey(bdi).total.backlog().bytes()),
        b"written" => Value::Number(survey(bdi).total.written.bytes()),
        b"limit" => Value::Number(standing_of(module, bdi, &record).1.bytes()),
        b"bound" => Value::Word(record.bound.name()),
        b"pos_ratio" => Value::Number(record.pos_ratio.0),
        b"dirty_ratelimit" => Value::Number(record.dirty_ratelimit.0),
        b"pause_count" => Value::Number(record.pauses),
        b"pause_total_ms" => Value::Number(record.paused.millis()),
        _ => return Err(EINVAL),
    })
}

/// How the device is treated, and its limit. A setting that has just changed shows at once.
fn standing_of(module: &State, bdi: &Bdi, record: &Record) -> (Treatment, Pages) {
    let observer = Observer::new(module, bdi.root(), true);
    let seen = observer.observe(Pages::ZERO);
    let verdict = observer
        .with_state(|device, wb| standing(seen.policy.law(), &seen.snapshot, &device.control, wb));
    // The root cgroup stands for all, unless the answer depends on who writes what.
    let shown = record.shown(seen.snapshot.now);
    shown
        .filter(|(shown, _)| !shown.is_for_everyone() && !verdict.treatment.is_for_everyone())
        .unwrap_or((verdict.treatment, verdict.device_limit))
}

pub(crate) fn store(module: &State, bdi: &Bdi, name: &[u8], value: &[u8]) -> Result {
    let root = module.registry.root_of(bdi).ok_or(ENODEV)?;
    let settings = &mut root.device.data.lock().settings;
    match name {
        b"policy" => settings.policy = text::or_default(value, text::policy).map_err(refusal)?,
        b"backlog_ms" => {
            settings.backlog_ms = text::or_default(value, text::backlog_ms).map_err(refusal)?
        }
        b"backlog_scope" => {
            settings.scope = text::or_default(value, text::scope).map_err(refusal)?
        }
        b"removable" => {
            settings.removable.told = text::or_default(value, text::switch).map_err(refusal)?
        }
        _ => return Err(EPERM),
    }
    Ok(())
}
