//! A serial port for the gateway, which passes all bytes to and from a dongle and reads the frames in them.

use std::{
    fs::File,
    io::{self, PipeWriter, Read, Write},
    os::fd::AsFd,
    path::{Path, PathBuf},
    sync::{Arc, Condvar, Mutex, MutexGuard},
    thread::{self, JoinHandle},
    time::Duration,
};

use catchment_radio_bridge::{
    mac::FCS_LEN,
    spinel::{Message, RawReceived, Reader, command, hdlc::Decoder, property},
};
use catchment_test_kit::Terminal;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::air::Air;

pub(super) struct Tap {
    pub(super) port: PathBuf,
    air: Arc<(Mutex<Air>, Condvar)>,
    /// Where the gateway reads what the dongle says.
    host: File,
    /// The thread ends when the pipe is closed.
    running: Option<(PipeWriter, JoinHandle<()>)>,
    /// Keeps the terminal from hanging up between one gateway and the next.
    _held: File,
}

impl Tap {
    pub(super) fn on(dongle: &Path) -> Self {
        let Terminal { device: mut host, line: held, path: port } = Terminal::create().unwrap();
        let mut dongle = Terminal::open_port(dongle).unwrap();

        let ((stop, running), air) = (io::pipe().unwrap(), Arc::<(Mutex<Air>, Condvar)>::default());
        let (shared, injected) = (air.clone(), host.try_clone().unwrap());
        let thread = thread::spawn(move || {
            let (mut up, mut down) = (Decoder::default(), Decoder::default());
            loop {
                let mut watched =
                    [stop.as_fd(), host.as_fd(), dongle.as_fd()].map(|fd| PollFd::new(fd, PollFlags::POLLIN));
                if poll(&mut watched, PollTimeout::NONE).is_ok() && watched[0].any() != Some(false) {
                    return;
                }
                let mut air = shared.0.lock().unwrap();
                pass(&mut dongle, &mut host, &mut up, |frame| air.heard(frame));
                pass(&mut host, &mut dongle, &mut down, |frame| air.sent(frame));
                shared.1.notify_all();
            }
        });
        Self { port, air, host: injected, running: Some((running, thread)), _held: held }
    }

    pub(super) fn air(&self) -> MutexGuard<'_, Air> {
        self.air.0.lock().unwrap()
    }

    /// Returns the moment that a new reading is acknowledged, or when `limit` is over.
    pub(super) fn await_ack(&self, limit: Duration) {
        let before = self.air().acknowledged.len();
        self.await_air(limit, |air| air.acknowledged.len() > before);
    }

    /// Tells whether the condition came to hold within `limit`.
    pub(super) fn await_air(&self, limit: Duration, holds: impl Fn(&Air) -> bool) -> bool {
        holds(&self.air.1.wait_timeout_while(self.air(), limit, |air| !holds(air)).unwrap().0)
    }

    /// Hands the gateway a MAC frame, as if the dongle had heard it.
    pub(super) fn inject(&self, frame: &[u8]) {
        let (psdu, mut value, mut bytes) = ([frame, &[0; FCS_LEN]].concat(), Vec::new(), Vec::new());
        RawReceived { psdu: &psdu, ..RawReceived::default() }.emit(&mut value);
        Message::new(0, command::VALUE_IS, property::STREAM_RAW, &value).emit(&mut bytes);
        // The lock keeps the dongle's own bytes out of the way.
        let mut air = self.air();
        air.heard(frame);
        (&self.host).write_all(&bytes).ok();
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        let Some((running, thread)) = self.running.take() else { return };
        drop(running);
        thread.join().ok();
    }
}

fn pass(from: &mut impl Read, to: &mut impl Write, decoder: &mut Decoder, mut on_frame: impl FnMut(&[u8])) {
    let mut buffer = [0; 4096];
    let read = from.read(&mut buffer).unwrap_or(0);
    // As on a wire, what nobody takes is lost.
    let passed = to.write(&buffer[..read]).unwrap_or(0);
    for body in buffer[..passed].iter().filter_map(|&byte| decoder.push(byte)?.ok()) {
        let raw = Message::parse(&body).filter(|message| message.property == Some(property::STREAM_RAW));
        if let Some(psdu) = raw.and_then(|message| Reader(message.value).blob()) {
            on_frame(&psdu[..psdu.len() - FCS_LEN]);
        }
    }
}
