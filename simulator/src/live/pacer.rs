//! The loop that keeps the world at real time and joins its sinks' radios to their terminals.

use std::{
    io::{self, PipeReader},
    os::fd::AsFd,
    time::{Duration, Instant},
};

use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, PollTimeout, poll},
};

use super::{switches::SwitchCommand, terminal::Terminal};
use crate::{
    dongle::{DongleModel, Firmware, RadioCommand},
    medium::Indication,
    world::World,
};

/// A world that has fallen behind catches up in steps this long, so that hosts are still answered meanwhile.
const MAX_STEP: Duration = Duration::from_millis(50);
/// Being this far behind shifts readings from their times enough to be worth a warning.
const NOTABLE_LAG: Duration = Duration::from_secs(5);
/// A locally administered range; each dongle adds its number.
const FIRST_EUI64: u64 = 0x02CA_7C00_0000_0001;

struct Dongle {
    firmware: Box<dyn Firmware>,
    terminal: Terminal,
}

/// Runs until the other end of `switch_commands` is closed.
pub(super) fn run(
    mut world: World,
    terminals: Vec<(Terminal, DongleModel)>,
    switch_commands: &PipeReader,
) -> io::Result<()> {
    let dongle = |(eui64, (terminal, model))| Dongle { firmware: DongleModel::power_on(model, eui64), terminal };
    let mut dongles: Vec<_> = (FIRST_EUI64..).zip(terminals).map(dongle).collect();
    let start = Instant::now();
    let mut buffer = [0; 1024];
    let mut warned = false;
    loop {
        let real = start.elapsed();
        let now = world.next_event().map_or(real, |next| real.min(next.saturating_add(MAX_STEP)));
        if real - now > NOTABLE_LAG && !std::mem::replace(&mut warned, true) {
            tracing::warn!("the simulation has fallen behind real time; if this lasts, use fewer nodes or readings");
        }
        world.advance(now);
        tell_hosts(&mut world, &mut dongles, now)?;
        for (sink, Dongle { firmware, terminal }) in dongles.iter_mut().enumerate() {
            firmware.handle_timeout(now);
            firmware.receive(now, terminal.read(&mut buffer)?);
            terminal.write(firmware.output())?;
            while let Some(command) = firmware.poll_command() {
                match command {
                    RadioCommand::Tune(tuning) => world.tune(sink, tuning),
                    RadioCommand::Transmit(frame, access) => world.transmit(sink, &frame, access),
                    RadioCommand::Cancel => world.cancel(sink),
                }
            }
        }
        // A transmit can fail at once.
        tell_hosts(&mut world, &mut dongles, now)?;

        let next = dongles.iter().filter_map(|dongle| dongle.firmware.next_deadline()).chain(world.next_event()).min();
        if wait(&mut dongles, switch_commands, next.map(|next| next.saturating_sub(start.elapsed())))? {
            let Some(SwitchCommand { station, on }) = SwitchCommand::read(switch_commands)? else { return Ok(()) };
            world.switch(station.into(), on);
        }
    }
}

fn tell_hosts(world: &mut World, dongles: &mut [Dongle], now: Duration) -> io::Result<()> {
    while let Some((sink, indication)) = world.poll_radio() {
        let Some(Dongle { firmware, terminal }) = dongles.get_mut(sink) else { continue };
        match indication {
            Indication::Received { frame, rssi_dbm } => firmware.frame_heard(now, &frame, rssi_dbm),
            Indication::Done(outcome) => firmware.transmit_done(now, outcome),
            Indication::Silence => {}
        }
        terminal.write(firmware.output())?;
    }
    Ok(())
}

/// Sleeps until a terminal needs attention or the time is up. Returns whether `switch_commands` can be read.
fn wait(dongles: &mut [Dongle], switch_commands: &PipeReader, time: Option<Duration>) -> io::Result<bool> {
    let mut watched = vec![PollFd::new(switch_commands.as_fd(), PollFlags::POLLIN)];
    for Dongle { firmware, terminal } in dongles {
        let writing = if firmware.output().is_empty() { PollFlags::empty() } else { PollFlags::POLLOUT };
        watched.push(PollFd::new(Terminal::as_fd(terminal), PollFlags::POLLIN | writing));
    }
    // Rounded up, or the last fraction of a millisecond would be spent spinning.
    let millis = time.map(|time| u16::try_from(time.as_micros().div_ceil(1000)).unwrap_or(u16::MAX));
    match poll(&mut watched, PollTimeout::from(millis)) {
        Ok(_) => Ok(watched[0].any() != Some(false)),
        Err(Errno::EINTR) => Ok(false),
        Err(error) => Err(error.into()),
    }
}
