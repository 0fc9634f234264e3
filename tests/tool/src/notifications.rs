// SPDX-License-Identifier: GPL-2.0
//! A notification daemon that shows nothing, and prints one line for each call.

use std::collections::HashMap;

use anyhow::Result;
use zbus::blocking::connection;
use zbus::object_server::SignalEmitter;
use zbus::zvariant::OwnedValue;

/// The reason for closing a notification that the user has dismissed.
const DISMISSED: u32 = 2;

/// Serves org.freedesktop.Notifications on the session bus, and prints "ID|SUMMARY|BODY" or "ID|closed"
#[derive(clap::Args)]
pub struct Notifications {
    /// Acts as a user who dismisses a notification when it is first updated
    #[arg(long)]
    dismiss: bool,
    #[arg(skip)]
    last_id: u32,
}

impl Notifications {
    pub fn run(self) -> Result<()> {
        let _bus = connection::Builder::session()?
            .serve_at("/org/freedesktop/Notifications", self)?
            .name("org.freedesktop.Notifications")?
            .build()?;
        println!("ready");
        loop {
            std::thread::park();
        }
    }
}

#[zbus::interface(name = "org.freedesktop.Notifications")]
impl Notifications {
    #[allow(clippy::too_many_arguments, reason = "the specification has them")]
    async fn notify(
        &mut self,
        #[zbus(signal_emitter)] emitter: SignalEmitter<'_>,
        _application: &str,
        replaces: u32,
        _icon: &str,
        summary: &str,
        body: &str,
        _actions: Vec<&str>,
        _hints: HashMap<&str, OwnedValue>,
        _expiry: i32,
    ) -> zbus::fdo::Result<u32> {
        self.last_id += u32::from(replaces == 0);
        let id = if replaces == 0 {
            self.last_id
        } else {
            replaces
        };
        println!("{id}|{summary}|{body}");
        if self.dismiss && replaces != 0 {
            Self::notification_closed(&emitter, id, DISMISSED).await?;
        }
        Ok(id)
    }

    fn close_notification(&self, id: u32) {
        println!("{id}|closed");
    }

    #[zbus(signal)]
    async fn notification_closed(
        emitter: &SignalEmitter<'_>,
        id: u32,
        reason: u32,
    ) -> zbus::Result<()>;
}
