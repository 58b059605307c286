//! The whole task, through its public interface, on a real pseudo-terminal.

use std::{
    fs,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
};

use catchment_protocol::{Transmit, TransmitOutcome};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_serial::{SerialPort, SerialStream};

use super::*;
use crate::{Radio, mac::DataFrame};

const PATIENCE: Duration = Duration::from_secs(60);

/// The dongle's end of a pseudo-terminal. Dropping it unplugs the dongle.
struct Dongle {
    master: SerialStream,
    _slave: SerialStream,
    link: PathBuf,
    decoder: hdlc::Decoder,
    answer: fn(&Message<'_>) -> Vec<u8>,
}

impl Dongle {
    fn plug(link: &Path) -> Self {
        let (master, slave) = SerialStream::pair().unwrap();
        symlink(slave.name().unwrap(), link).unwrap();
        Self { master, _slave: slave, link: link.into(), decoder: hdlc::Decoder::default(), answer: healthy }
    }

    async fn serve(&mut self) {
        loop {
            if let Some(Ok(body)) = self.decoder.push(self.master.read_u8().await.unwrap()) {
                self.say(&(self.answer)(&Message::parse(&body).unwrap())).await;
            }
        }
    }

    async fn say(&mut self, bytes: &[u8]) {
        self.master.write_all(bytes).await.unwrap();
    }

    /// Answers the radio until it has an event.
    async fn until_event(&mut self, radio: &mut Radio) -> RadioEvent {
        tokio::select! {
            event = next(radio) => event,
            () = self.serve() => unreachable!(),
        }
    }

    async fn until_up(&mut self, radio: &mut Radio) {
        while !matches!(self.until_event(radio).await, RadioEvent::Up { .. }) {}
    }
}

impl Drop for Dongle {
    fn drop(&mut self) {
        fs::remove_file(&self.link).unwrap();
    }
}

fn spawn(path: &Path) -> Radio {
    Radio::spawn(format!("spinel://{}", path.display()).parse().unwrap(), settings(1))
}

async fn next(radio: &mut Radio) -> RadioEvent {
    tokio::time::timeout(PATIENCE, radio.next_event()).await.expect("no event came")
}

#[track_caller]
fn assert_down(event: RadioEvent, told: &str) {
    assert!(matches!(&event, RadioEvent::Down { reason } if reason.contains(told)), "{event:?}");
}

fn transmit() -> Transmit {
    Transmit::new(Destination::Broadcast, b"ping").unwrap()
}

async fn connected() -> (tempfile::TempDir, Dongle, Radio) {
    let folder = tempfile::tempdir().unwrap();
    let mut dongle = Dongle::plug(&folder.path().join("dongle"));
    let mut radio = spawn(&dongle.link);
    assert_eq!(dongle.until_event(&mut radio).await, RadioEvent::Up { firmware: "TEST/1".into() });
    (folder, dongle, radio)
}

#[tokio::test]
async fn frames_go_both_ways() {
    let (_folder, mut dongle, mut radio) = connected().await;
    for _ in 0..3 {
        radio.transmit(transmit());
    }
    for _ in 0..3 {
        assert_eq!(dongle.until_event(&mut radio).await, RadioEvent::Sent(TransmitOutcome::Sent));
    }
    // Every byte that a terminal would treat as special.
    let payload: Vec<u8> = (0..32).chain([0x7F, 0xFF]).collect();
    dongle.say(&heard(DataFrame::new(0, PAN, 9, 1, &payload).emit(&mut [0; 60]).unwrap())).await;
    let RadioEvent::Received(received) = next(&mut radio).await else { panic!("nothing was received") };
    assert_eq!((received.frame().source, received.frame().payload), (node(9), &payload[..]));
}

#[tokio::test]
async fn a_dongle_can_come_late_be_unplugged_and_come_back() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("dongle");
    let mut radio = spawn(&link);
    assert_down(next(&mut radio).await, "does not exist; plug the dongle in");
    for _ in 0..100 {
        radio.transmit(transmit());
    }
    for _ in 0..100 {
        assert_eq!(next(&mut radio).await, RadioEvent::Sent(TransmitOutcome::Failed));
    }

    let mut dongle = Dongle::plug(&link);
    dongle.until_up(&mut radio).await;
    radio.transmit(transmit());
    dongle.master.read_u8().await.unwrap();
    drop(dongle);
    assert_down(next(&mut radio).await, "the port was lost");
    assert_eq!(next(&mut radio).await, RadioEvent::Sent(TransmitOutcome::Failed));
    Dongle::plug(&link).until_up(&mut radio).await;
}

#[tokio::test]
async fn a_restarted_or_silent_dongle_is_set_up_again() {
    let (_folder, mut dongle, mut radio) = connected().await;
    dongle.answer = |_| Vec::new();
    dongle.say(&started()).await;
    assert_down(dongle.until_event(&mut radio).await, "firmware restarted");
    assert_down(dongle.until_event(&mut radio).await, "does not answer; check that it runs OpenThread RCP");
    dongle.answer = healthy;
    dongle.until_up(&mut radio).await;
}

#[tokio::test]
async fn a_second_radio_waits_until_the_first_has_closed() {
    let (_folder, mut dongle, first) = connected().await;
    let mut second = spawn(&dongle.link);
    assert_down(next(&mut second).await, "is busy; stop the program");
    first.close().await;
    dongle.until_up(&mut second).await;
}

#[tokio::test]
async fn what_cannot_work_is_named() {
    let file = tempfile::NamedTempFile::new().unwrap();
    assert_down(next(&mut spawn(file.path())).await, "cannot be opened as a serial port");

    let url = || file.path().to_str().unwrap().parse().unwrap();
    assert_down(next(&mut Radio::spawn(url(), RadioSettings { channel: 27, ..settings(1) })).await, "11 to 26");
    assert_down(next(&mut Radio::spawn(url(), RadioSettings { pan_id: 0xFFFF, ..settings(1) })).await, "PAN id");
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_forbidden_port_names_the_remedy() {
    const NOBODY: nix::unistd::Uid = nix::unistd::Uid::from_raw(65_534);
    // No file is forbidden to root, so this thread and those that it starts open files as another user.
    if nix::unistd::geteuid().is_root() {
        nix::unistd::setfsuid(NOBODY);
    }
    let file = tempfile::NamedTempFile::new_in("/tmp").unwrap();
    fs::set_permissions(file.path(), std::os::unix::fs::PermissionsExt::from_mode(0o000)).unwrap();
    assert_down(next(&mut spawn(file.path())).await, "add this user to the port's group");
}
