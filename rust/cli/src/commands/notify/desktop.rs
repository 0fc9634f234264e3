// SPDX-License-Identifier: GPL-2.0
//! The desktop's notifications, through `org.freedesktop.Notifications` on the session bus.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::thread::{spawn, JoinHandle};
use std::time::Duration;

use anyhow::{anyhow, ensure, Result};
use zbus::blocking::{connection, Connection, MessageIterator};
use zbus::zvariant::Value;

use super::story::Message;
use crate::text::{clean, warn};
use crate::units::Size;

const NAME: &str = "org.freedesktop.Notifications";
const PATH: &str = "/org/freedesktop/Notifications";
const CLOSED: &str =
    "type='signal',interface='org.freedesktop.Notifications',member='NotificationClosed'";

/// A daemon that hangs must not keep us from noticing that a device has gone.
const PATIENCE: Duration = Duration::from_secs(5);

/// Values of the hint `urgency`, and of `expire_timeout`.
const LOW: u8 = 0;
const NORMAL: u8 = 1;
const CRITICAL: u8 = 2;
const NEVER: i32 = 0;
const AS_USUAL: i32 = -1;

/// The one notification of a device.
#[derive(Default)]
pub struct Popup {
    /// Zero until it has been shown.
    id: u32,
    message: Option<Message>,
    /// The user has dismissed it, or its time is over.
    is_closed: Arc<AtomicBool>,
}

/// The [`Popup::is_closed`] of each id.
type Open = Arc<Mutex<HashMap<u32, Weak<AtomicBool>>>>;

pub struct Desktop {
    bus: Connection,
    open: Open,
    /// It ends when the bus does.
    listener: JoinHandle<()>,
    /// The daemon has failed, and that has been said.
    is_failing: AtomicBool,
}

impl Desktop {
    pub fn connect() -> Result<Self> {
        let connect = || {
            let bus = connection::Builder::session()?
                .method_timeout(PATIENCE)
                .build()?;
            MessageIterator::for_match_rule(CLOSED, &bus, None).map(|signals| (bus, signals))
        };
        let (bus, signals) = connect().map_err(|error: zbus::Error| {
            anyhow!("there is no session bus ({error}); run this in a desktop session")
        })?;
        let open = Open::default();
        let theirs = open.clone();
        let listener = spawn(move || {
            let signals = signals.map_while(Result::ok);
            for (id, _) in signals.filter_map(|it| it.body().deserialize::<(u32, u32)>().ok()) {
                let flag = theirs
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .remove(&id);
                if let Some(flag) = flag.and_then(|flag| flag.upgrade()) {
                    flag.store(true, Relaxed);
                }
            }
        });
        Ok(Self {
            bus,
            open,
            listener,
            is_failing: AtomicBool::new(false),
        })
    }

    /// Fails once the session is over.
    pub fn check(&self) -> Result<()> {
        ensure!(!self.listener.is_finished(), "the session bus has closed");
        Ok(())
    }

    /// Shows `message` in place of the earlier one. Progress that the user has dismissed does not come back.
    pub fn show(&self, popup: &mut Popup, label: &str, message: &Message) {
        let is_progress = |message: &Message| matches!(message, Message::Writing { .. });
        let is_closed = popup.is_closed.load(Relaxed);
        let is_dismissed = is_closed && popup.message.as_ref().is_some_and(is_progress);
        if is_progress(message) && (is_dismissed || popup.message.as_ref() == Some(message)) {
            return;
        }
        let (summary, body) = words(&clean(label), message);
        let (icon, urgency, expiry) = match message {
            Message::Writing { .. } => ("drive-removable-media", LOW, NEVER),
            Message::Written => ("drive-removable-media", NORMAL, AS_USUAL),
            Message::Failed(_) | Message::Gone(_) => ("dialog-error", CRITICAL, NEVER),
        };
        let hints = HashMap::from([("urgency", Value::from(urgency))]);
        let (replaces, actions) = (if is_closed { 0 } else { popup.id }, Vec::<&str>::new());
        let arguments = (
            "wbpace", replaces, icon, summary, body, actions, hints, expiry,
        );
        let reply = (self.bus).call_method(Some(NAME), PATH, Some(NAME), "Notify", &arguments);
        match reply.and_then(|reply| reply.body().deserialize()) {
            Ok(id) => {
                if id != replaces {
                    popup.is_closed = Arc::default();
                }
                (popup.id, popup.message) = (id, Some(message.clone()));
                let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
                open.retain(|_, flag| flag.strong_count() > 0);
                open.insert(id, Arc::downgrade(&popup.is_closed));
                self.is_failing.store(false, Relaxed);
            }
            // The daemon may start later.
            Err(error) if !self.is_failing.swap(true, Relaxed) => {
                warn(&format!("the desktop shows no notifications: {error}"));
            }
            Err(_) => {}
        }
    }

    /// Takes the notification off the screen, unless it tells of a failure.
    pub fn close(&self, popup: &mut Popup) {
        let Popup {
            id,
            message,
            is_closed,
        } = std::mem::take(popup);
        if matches!(message, Some(Message::Writing { .. } | Message::Written))
            && !is_closed.load(Relaxed)
        {
            // It may have expired just now.
            let _ = (self.bus).call_method(Some(NAME), PATH, Some(NAME), "CloseNotification", &id);
        }
    }
}

/// The summary and the body. Only a body can have markup, so all text that is not ours goes into the summary.
fn words(label: &str, message: &Message) -> (String, String) {
    let damaged = "Files that were being written may be missing or damaged.";
    match message {
        Message::Writing { bytes, time } => {
            let left = match (bytes, time) {
                (0, _) => "Almost done".to_owned(),
                (_, None) => format!("{} left", Size(*bytes)),
                (_, Some(time)) => {
                    format!("{} left, about {}", Size(*bytes), time.in_whole_seconds())
                }
            };
            (
                format!("Writing to {label}"),
                format!("{left}. Do not unplug it."),
            )
        }
        Message::Written => (
            format!("{label}: everything is written"),
            "Eject it before you unplug it.".to_owned(),
        ),
        Message::Failed(cause) => {
            let cause = cause.as_ref().map(|cause| format!(": {}", clean(cause)));
            (
                format!("Writing to {label} has failed{}", cause.unwrap_or_default()),
                damaged.to_owned(),
            )
        }
        Message::Gone(bytes) => (
            format!("{label} was unplugged too early"),
            match bytes {
                0 => damaged.to_owned(),
                _ => format!("About {} had not been written. {damaged}", Size(*bytes)),
            },
        ),
    }
}
