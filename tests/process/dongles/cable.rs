//! A serial cable that can fail: a pseudo-terminal for the gateway, joined to a simulated dongle's port.

use std::{
    fs::{self, File},
    io::Write,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    thread::{self, JoinHandle},
    time::Duration,
};

use catchment_test_kit::Terminal;
use rustix::termios::{ControlModes, tcgetattr};

const TICK: Duration = Duration::from_millis(5);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum State {
    #[default]
    Sound,
    Silent,
    /// The host gets random bytes alone.
    Noisy,
    /// Silent unless the host has this speed, with flow control.
    Needs(u32),
    /// In place of the dongle, a device that gives the second bytes whenever it has had the first.
    Device(&'static [u8], &'static [u8]),
}

#[derive(Default)]
struct Shared {
    state: State,
    for_dongle: Vec<u8>,
    unplugged: bool,
}

/// Dropping it unplugs it.
pub(crate) struct Cable {
    port: PathBuf,
    shared: Arc<Mutex<Shared>>,
    thread: Option<JoinHandle<()>>,
}

impl Cable {
    /// Makes `port` lead to whichever dongle is at `dongle`, now or later.
    pub(crate) fn plug(port: &Path, dongle: &Path, state: State) -> Self {
        let terminal = Terminal::create().unwrap();
        symlink(&terminal.path, port).unwrap();

        let shared = Arc::new(Mutex::new(Shared { state, ..Shared::default() }));
        let (control, dongle_path) = (Arc::clone(&shared), dongle.to_owned());
        let thread = thread::spawn(move || {
            let (mut dongle, mut random) = (None, 1u32);
            loop {
                thread::sleep(TICK);
                let mut control = control.lock().unwrap();
                if control.unplugged {
                    return;
                }
                dongle = dongle.or_else(|| Terminal::open_port(&dongle_path).ok());
                let mut down = terminal.read().unwrap_or_default();
                let mut up = dongle.as_ref().and_then(Terminal::waiting).unwrap_or_else(|| {
                    dongle = None;
                    Vec::new()
                });
                match control.state {
                    State::Sound => {}
                    State::Needs(speed) if has_speed_and_flow_control(&terminal.line, speed) => {}
                    State::Silent | State::Needs(_) => (down, up) = Default::default(),
                    State::Noisy => (down, up) = (Vec::new(), (0..1024).map(|_| next_random(&mut random)).collect()),
                    State::Device(question, answer) => {
                        up = if down.ends_with(question) { answer.into() } else { Vec::new() };
                        down.clear();
                    }
                }
                down.splice(..0, control.for_dongle.drain(..));
                // As on a wire, what nobody takes is lost.
                let _ = ((&terminal.device).write(&up), dongle.as_mut().map(|dongle| dongle.write(&down)));
            }
        });
        Self { port: port.into(), shared, thread: Some(thread) }
    }

    pub(crate) fn set(&self, state: State) {
        self.shared.lock().unwrap().state = state;
    }

    /// Speaks to the dongle behind the host's back.
    pub(crate) fn tell_dongle(&self, bytes: &[u8]) {
        self.shared.lock().unwrap().for_dongle.extend(bytes);
    }
}

impl Drop for Cable {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.port);
        let _ = self.shared.lock().map(|mut shared| shared.unplugged = true);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn has_speed_and_flow_control(port: &File, speed: u32) -> bool {
    let line = tcgetattr(port).unwrap();
    line.control_modes.contains(ControlModes::CRTSCTS) && line.output_speed() == speed
}

pub(crate) fn next_random(state: &mut u32) -> u8 {
    *state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
    state.to_be_bytes()[0]
}
