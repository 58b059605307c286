//! The emulated XBee against Digi's frames, its manual's rules, any bytes at all, and the real driver.

use std::{fs::File, time::Instant};

use catchment_protocol::NodeId;
use catchment_radio_bridge::{Radio, RadioEvent, RadioSettings, xbee::BAUD_RATES};
use nix::pty::openpty;
use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

use super::*;
use crate::dongle::tests::shared_lines;

const EUI64: u64 = 0x0013_A200_41B2_C3D4;

/// What the module has said once it has had `bytes` at this second.
fn ask(xbee: &mut Xbee, second: f64, bytes: &[u8]) -> Vec<u8> {
    xbee.receive(Duration::from_secs_f64(second), bytes);
    std::mem::take(xbee.output())
}

fn on_air(xbee: &mut Xbee) -> Vec<Vec<u8>> {
    let frame = |command| if let RadioCommand::Transmit(frame, _) = command { Some(frame) } else { None };
    std::iter::from_fn(|| xbee.poll_command()).filter_map(frame).collect()
}

#[test]
fn it_answers_digis_frames_with_digis_frames() {
    let Some(vectors) = shared_lines("xbee-vectors.jsonl") else { return };
    for mode in [Mode::Plain, Mode::Escaped] {
        let bytes = |name: &str| {
            let found = vectors.iter().find(|vector| vector["name"] == name && vector["api_mode"] == mode as u8);
            hex::decode(found.unwrap()["hex"].as_str().unwrap()).unwrap()
        };
        let mut xbee = Xbee::new(EUI64, Some(mode));
        assert_eq!(ask(&mut xbee, 0.0, &[]), bytes("modem-status-hardware-reset"));
        for (request, answer) in [
            ("at-get-SH", "at-response-SH"),
            ("at-get-SL", "at-response-SL"),
            ("at-set-CH", "at-response-set-ok"),
            ("at-set-AO", "at-response-invalid-command"),
        ] {
            assert_eq!(ask(&mut xbee, 0.0, &bytes(request)), bytes(answer), "{request}");
        }
        ask(&mut xbee, 0.0, &["at-set-ID", "at-set-MY", "at-set-MM", "at-queue-CH-17"].map(bytes).concat());
        assert_eq!(xbee.active.tuning().channel, 15);
        ask(&mut xbee, 0.0, &bytes("at-apply"));
        assert_eq!(xbee.active.tuning().channel, 17);

        ask(&mut xbee, 0.0, &bytes("tx16-unicast"));
        assert_eq!(on_air(&mut xbee), [b"\x61\x88\x01\xCE\xFA\x02\x00\x01\x00hello"]);
        xbee.transmit_done(Duration::ZERO, TransmitOutcome::NoAck);
        xbee.frame_heard(Duration::ZERO, b"\x41\x88\x01\xCE\xFA\xFF\xFF\x02\x00hello", -91);
        assert_eq!(*xbee.output(), ["tx-status-no-ack", "rx16-broadcast"].map(bytes).concat());
    }
}

#[test]
fn a_new_module_sends_what_it_is_given_until_it_has_had_the_sequence_between_silences() {
    let mut xbee = Xbee::new(EUI64, None);
    for (second, bytes, answer) in [
        (0.0, "data", ""),
        (0.5, "+++", ""),
        (2.0, "+++", ""),
        (2.5, "x", ""),
        (4.0, "+", ""),
        (4.1, "++", ""),
        (5.2, "", "OK\r"),
        (5.3, "ATID\ratch f,AP1\rATCH99\r", "3332\rOK\rOK\rERROR\r"),
    ] {
        assert_eq!(ask(&mut xbee, second, bytes.as_bytes()), answer.as_bytes(), "at {second} s");
    }
    assert!(on_air(&mut xbee)[0].ends_with(b"\0\0data"));
    assert_eq!(xbee.active.mode(), None);
    ask(&mut xbee, 16.0, &[]);
    assert_eq!((xbee.active.mode(), xbee.active.tuning().channel), (Some(Mode::Plain), 15));
}

#[test]
fn a_restart_keeps_only_what_was_written() {
    let mut xbee = Xbee::new(EUI64, None);
    ask(&mut xbee, 0.0, b"+++");
    assert_eq!(ask(&mut xbee, 1.0, b"ATAP2,WR,CH10,FR\r"), b"OK\rOK\rOK\rOK\rOK\r\x7E\x00\x02\x8A\x01\x74");
    assert_eq!((xbee.active.mode(), xbee.active.tuning().channel), (Some(Mode::Escaped), 12));
}

/// Runs the driver against a module that hears only a host at its own speed, and gives the speed that they end at.
async fn speed_agreed(options: &str, mut xbee: Xbee) -> u32 {
    use std::io::{Read, Write};
    let terminal = openpty(None, None).unwrap();
    nix::fcntl::fcntl(&terminal.master, nix::fcntl::F_SETFL(nix::fcntl::OFlag::O_NONBLOCK)).unwrap();
    let url = format!("xbee://{}{options}", nix::unistd::ttyname(&terminal.slave).unwrap().display());
    let settings = RadioSettings { channel: 20, pan_id: 0x1234, address: NodeId::new(7).unwrap() };
    let (mut radio, mut line) = (Radio::spawn(url.parse().unwrap(), settings), File::from(terminal.master));
    let (start, mut buffer) = (Instant::now(), [0; 256]);
    while start.elapsed() < Duration::from_secs(60) {
        let baud = BAUD_RATES[xbee.active.get(b"BD") as usize];
        let same_speed = rustix::termios::tcgetattr(&terminal.slave).unwrap().output_speed() == baud;
        let len = line.read(&mut buffer).ok().filter(|_| same_speed).unwrap_or(0);
        line.write_all(&ask(&mut xbee, start.elapsed().as_secs_f64(), &buffer[..len])).unwrap();
        if let Ok(RadioEvent::Up { .. }) = tokio::time::timeout(Duration::from_millis(5), radio.next_event()).await {
            assert_eq!(radio.connection().unwrap().line.unwrap().baud, baud);
            let tuning = xbee.active.tuning();
            assert_eq!((tuning.channel, tuning.pan_id, tuning.address), (20, 0x1234, 7));
            return baud;
        }
    }
    panic!("the radio did not come up");
}

#[tokio::test]
async fn the_driver_finds_the_speed_and_raises_it_unless_the_url_fixes_it() {
    let mut fast = Settings::new(EUI64, Some(Mode::Plain));
    fast.access(*b"BD", Some(7)).unwrap();
    let speeds = tokio::join!(
        speed_agreed("", Xbee::new(EUI64, None)),
        speed_agreed("?baud=9600", Xbee::new(EUI64, None)),
        speed_agreed("", Xbee::with(fast))
    );
    assert_eq!(speeds, (57_600, 9600, 115_200));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_bytes_leave_its_buffers_bounded(
        mode in select(&[None, Some(Mode::Plain), Some(Mode::Escaped)][..]),
        inputs in vec((0..5u8, vec(any::<u8>(), 0..130), "AT([A-Z]{2}|é)[0-9A-F]{0,18}\r"), 0..60),
    ) {
        let mut xbee = Xbee::new(EUI64, mode);
        for (second, (choice, data, line)) in (0..).zip(inputs) {
            let mut bytes = Vec::new();
            match choice {
                0 => bytes = data,
                1 => bytes = b"+++".into(),
                2 => bytes = line.into(),
                _ => Frame::Other { kind: [1, 8][usize::from(choice) % 2], data: &data }.emit(Mode::Escaped, &mut bytes),
            }
            xbee.receive(Duration::from_secs(second), &bytes);
            prop_assert!(xbee.output.len() < 3 * OUTPUT_BUFFER && xbee.transmits.len() <= TRANSMIT_QUEUE + 1);
        }
    }
}
