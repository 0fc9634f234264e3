// SPDX-License-Identifier: GPL-2.0

//! `/sys/class/bdi/<bdi>/wbpace/`. `declare.c` lists the files.

use super::parameters::backlog_origin;
use super::refusal::refusal;
use crate::state::{defaults, global_thresh, Record, Shown, State, Watch};
use crate::sys::{writable_filesystems, Bdi, Value};
use crate::throttle::{pending, Observer};
use kernel::prelude::*;
use wbpace_policy::{standing, text, Pages, Regime, Treatment};

pub(crate) fn show(module: &State, bdi: &Bdi, name: &[u8]) -> Result<Value> {
    let observer = Observer::new(module, bdi.root(), true).ok_or(ENODEV)?;
    if matches!(name, b"removable" | b"removable_reason") {
        module.stacks.refresh(&module.registry);
    }
    let watch = module.registry.watched.get(bdi.key());
    let (regime, settings, record, guard, bandwidth) = observer.with_state(|device, _| {
        let estimator = device.control.estimator();
        let bandwidth = estimator.is_measured().then(|| estimator.bandwidth());
        (
            device.regime(),
            device.settings,
            device.record,
            device.guard,
            bandwidth,
        )
    });
    let standing = || standing_of(&observer, &record);
    let (tripped_under, trip) = guard.last.unzip();
    let trip = trip.unwrap_or_default();
    Ok(match name {
        b"policy" => Value::Word(regime.name()),
        b"backlog_ms" => Value::Number(settings.backlog().0.into()),
        b"backlog_scope" => Value::Word(defaults::scope(settings.scope).0),
        b"backlog_origin" if settings.backlog_ms.is_some() => Value::Word("device"),
        b"backlog_origin" => Value::Word(backlog_origin()),
        b"removable" => Value::Number(settings.removable.get().into()),
        b"removable_origin" => Value::Word(settings.removable.told.map_or("default", |_| "device")),
        b"removable_reason" => Value::Word(settings.removable.reason()),
        b"system_use" => Value::Word(settings.removable.declared_use.name()),
        b"pending" => Value::Word(pending(bdi)),
        b"finish_state" => Value::Word(observer.with_state(|device, _| match watch {
            Some(watch) if device.is_finished_early() => {
                device.control.finish.name(watch.changes())
            }
            _ => "off",
        })),
        b"change_count" => Value::Number(watch.map_or(0, Watch::changes)),
        b"synced_count" => Value::Number(watch.map_or(0, Watch::synced)),
        b"write_errors" => Value::Number(watch.map_or(0, Watch::errors)),
        b"filesystem_count" => Value::Number(watch.map_or(0, |_| writable_filesystems(bdi.key()))),
        b"sync_waits" => Value::Row(observer.with_state(|device, _| device.sync_waits.numbers())),
        b"treatment" => Value::Word(standing().map_or("kernel", |shown| shown.treatment.name())),
        b"reason" if guard.is_tripped => Value::Word("watchdog"),
        b"reason" => Value::Word(standing().unwrap_or_default().treatment.reason()),
        b"payer" => Value::Word(standing().unwrap_or_default().treatment.payer()),
        b"drain_ms" => Value::Number(standing().unwrap_or_default().drain_time.millis()),
        b"bandwidth" => Value::Number(bandwidth.unwrap_or_default().0),
        b"backlog" | b"written" => {
            observer.refresh();
            let pages = observer.with_state(|device, _| match name {
                b"backlog" => device.control.backlog(),
                _ => device.written(),
            });
            Value::Number(pages.bytes())
        }
        b"limit" => Value::Number(
            standing()
                .map_or_else(global_thresh, |shown| shown.limit)
                .bytes(),
        ),
        b"bound" if regime == Regime::Kernel => Value::Word("none"),
        b"bound" => Value::Word(record.bound.name()),
        b"pos_ratio" => Value::Number(record.pos_ratio.0),
        b"dirty_ratelimit" => Value::Number(record.dirty_ratelimit.0),
        b"pause_count" => Value::Number(record.pauses),
        b"pause_total_ms" => Value::Number(record.paused.millis()),
        b"watchdog" => Value::Word(if guard.is_tripped { "tripped" } else { "armed" }),
        b"watchdog_count" => Value::Number(guard.trips),
        b"watchdog_policy" => Value::Word(tripped_under.map_or("none", Regime::name)),
        b"watchdog_bound" => Value::Word(trip.bound.name()),
        b"watchdog_backlog" => Value::Number(trip.backlog.bytes()),
        b"watchdog_limit" => Value::Number(trip.limit.bytes()),
        b"watchdog_held_ms" => Value::Number(trip.held.millis()),
        _ => return Err(EINVAL),
    })
}

/// Returns how the device's writers are throttled, or `None` if the stock code throttles them. The verdict
/// is computed anew, so that a changed setting shows at once.
fn standing_of(observer: &Observer<'_>, record: &Record) -> Option<Shown> {
    // `observe` could cache approximate counters, and a following read of `backlog` would then miss the
    // last pages.
    observer.refresh();
    let seen = observer.observe(Pages::ZERO)?;
    let verdict =
        observer.with_state(|device, wb| standing(seen.law, &seen.snapshot, &device.control, wb));
    // The root cgroup's verdict is shown, unless a recent writer's still applies and depends on what it wrote.
    let is_current = |shown: &Shown| match shown.treatment {
        Treatment::Commits => {
            verdict.treatment != Treatment::Off && verdict.treatment != Treatment::Policy
        }
        other => !other.is_for_everyone() && !verdict.treatment.is_for_everyone(),
    };
    let shown = record.shown(seen.snapshot.now).filter(is_current);
    shown.or(Some(Shown::of(&verdict)))
}

pub(crate) fn store(module: &State, bdi: &Bdi, name: &[u8], value: &[u8]) -> Result {
    let registry = &module.registry;
    match name {
        b"removable" => {
            let told = text::or_default(value, text::switch).map_err(refusal)?;
            registry.change_removable(bdi.key(), |it| it.told = told);
        }
        b"system_use" => {
            let declared = text::system_use(value).map_err(refusal)?;
            registry.change_removable(bdi.key(), |it| it.declared_use = declared);
        }
        b"synced_count" => {
            let changes = text::number(value.trim_ascii()).map_err(refusal)?;
            return registry
                .watched
                .get(bdi.key())
                .ok_or(EINVAL)?
                .note_sync(changes);
        }
        _ => return store_setting(module, bdi, name, value),
    }
    // Both settings also affect the devices that are stacked above or below this one.
    module.stacks.rescan(registry);
    Ok(())
}

fn store_setting(module: &State, bdi: &Bdi, name: &[u8], value: &[u8]) -> Result {
    let root = module.registry.root_of(bdi).ok_or(ENODEV)?;
    let device = &mut *root.device.data.lock();
    let settings = &mut device.settings;
    match name {
        b"watchdog" if value.trim_ascii() == b"armed" => device.guard.rearm(),
        b"watchdog" => return Err(EINVAL),
        b"policy" => settings.policy = text::or_default(value, text::regime).map_err(refusal)?,
        b"backlog_ms" => {
            settings.backlog_ms = text::or_default(value, text::backlog_ms).map_err(refusal)?
        }
        b"backlog_scope" => {
            settings.scope = text::or_default(value, text::scope).map_err(refusal)?
        }
        _ => return Err(EPERM),
    }
    Ok(())
}
