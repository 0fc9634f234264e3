// SPDX-License-Identifier: GPL-2.0
//! `wbpace top`.

mod cut;
mod grid;
mod json;
mod sampler;
mod view;

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::Duration;

use anyhow::{ensure, Result};
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};
use ratatui::layout::Rect;
use ratatui::{DefaultTerminal, TerminalOptions, Viewport};

use crate::control::module;
use crate::system::Host;
use crate::units::Time;
use crate::{text, wait};
use sampler::Sampler;
use view::Order;

/// The trace buffer is emptied, and keys are looked for, this often.
const TICK: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
pub struct Args {
    /// The time between updates
    #[arg(long, value_name = "TIME", default_value = "1s")]
    interval: Time,
    /// Measure for one interval, print the tables as plain text and exit
    #[arg(long)]
    once: bool,
    /// With --once, print JSON
    #[arg(long, requires = "once")]
    json: bool,
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    let interval = Duration::from(args.interval);
    ensure!(interval >= TICK, "the interval must be at least {TICK:?}");
    module::is_usable(host)?;
    ensure!(
        args.once || io::stdout().is_terminal(),
        "top needs a terminal; --once prints plain text"
    );
    let stop = wait::stop_request()?;
    let mut sampler = Sampler::new(host);
    if args.once {
        while sampler.age() < interval && !stop.load(Ordering::Relaxed) {
            sleep(TICK);
            sampler.read_events()?;
        }
        let snapshot = sampler.sample()?;
        return match args.json {
            true => text::print_json(&json::of(&snapshot)),
            false => text::print(&view::plain(&snapshot)),
        };
    }
    let result =
        open_terminal().and_then(|terminal| interact(terminal, &mut sampler, interval, &stop));
    ratatui::restore();
    result
}

fn open_terminal() -> Result<DefaultTerminal> {
    let terminal = ratatui::try_init()?;
    if terminal.size()?.width > 0 {
        return Ok(terminal);
    }
    // A serial console does not know its size.
    let viewport = Viewport::Fixed(Rect::new(0, 0, 80, 24));
    let mut terminal = ratatui::try_init_with_options(TerminalOptions { viewport })?;
    terminal.clear()?;
    Ok(terminal)
}

fn interact(
    mut terminal: DefaultTerminal,
    sampler: &mut Sampler,
    interval: Duration,
    stop: &AtomicBool,
) -> Result<()> {
    let mut snapshot = sampler.devices_only()?;
    let mut order = Order::Rate;
    let mut stale = true;
    while !stop.load(Ordering::Relaxed) {
        if stale {
            terminal.draw(|frame| view::draw(frame, &snapshot, order))?;
        }
        stale = event::poll(TICK)?;
        if stale {
            if let Event::Key(key) = event::read()? {
                match key.code {
                    KeyCode::Char('q') | KeyCode::Esc => break,
                    KeyCode::Char('c') if key.modifiers == KeyModifiers::CONTROL => break,
                    KeyCode::Char('s') => order = order.next(),
                    _ => {}
                }
            }
        }
        sampler.read_events()?;
        if sampler.age() >= interval {
            snapshot = sampler.sample()?;
            stale = true;
        }
    }
    Ok(())
}
