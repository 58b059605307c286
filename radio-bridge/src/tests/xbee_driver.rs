//! The XBee driver against modules of each mode, and modules that misbehave.

use std::collections::BTreeMap;

use catchment_protocol::TransmitOutcome;
use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

use super::*;
use crate::{
    FrameFault,
    xbee::{
        Frame, XbeeDriver, at_status,
        framing::{self, Decoder, Mode},
    },
};

pub(super) const MODES: [Mode; 2] = [Mode::Plain, Mode::Escaped];

pub(super) fn frames(mode: Mode, bytes: &[u8]) -> Vec<Option<Vec<u8>>> {
    let mut decoder = Decoder::default();
    decoder.push(bytes);
    std::iter::from_fn(|| decoder.next_frame(mode)).map(Result::ok).collect()
}

pub(super) fn bytes_of(mode: Mode, frame: Frame<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame.emit(mode, &mut bytes);
    bytes
}

/// A module in API mode that knows only the commands among its settings. Like Series 1, it lacks `AO`.
pub(super) struct Module {
    mode: Mode,
    settings: BTreeMap<[u8; 2], Vec<u8>>,
}

impl Module {
    fn new(mode: Mode) -> Self {
        let zeros = [b"MM", b"MY", b"ID", b"CH", b"EE"].map(|command| (*command, vec![0]));
        let others = [(*b"AP", vec![mode as u8]), (*b"BD", vec![0, 0, 0, 3]), (*b"VR", vec![0x10, 0xEF])];
        Self { mode, settings: zeros.into_iter().chain(others).collect() }
    }

    /// Answers AT commands until the driver has no more.
    fn serve(&mut self, bench: &mut Bench<XbeeDriver>) -> Result<(), Fault> {
        while !bench.out.bytes.is_empty() {
            for data in frames(self.mode, &bench.written()).into_iter().flatten() {
                let Some(Frame::At { id, command, value, .. }) = Frame::parse(&data) else { continue };
                let (status, value) = match (self.settings.get_mut(&command), value) {
                    (None, _) => (at_status::BAD_COMMAND, Vec::new()),
                    (Some(_), [26]) if command == *b"CH" => (at_status::BAD_VALUE, Vec::new()),
                    (Some(held), []) => (at_status::OK, held.clone()),
                    (Some(held), _) => {
                        *held = value.into();
                        (at_status::OK, Vec::new())
                    }
                };
                bench.receive(&bytes_of(self.mode, Frame::AtAnswer { id, command, status, value: &value }))?;
            }
        }
        Ok(())
    }
}

fn start(settings: Option<RadioSettings>) -> Bench<XbeeDriver> {
    Bench::of(XbeeDriver::new(settings, false))
}

pub(super) fn up(mode: Mode) -> (Bench<XbeeDriver>, Module) {
    let (mut bench, mut module) = (start(Some(settings(1))), Module::new(mode));
    module.serve(&mut bench).unwrap();
    let firmware = format!("XBee 802.15.4 firmware 10EF, hardware unknown, API mode {}", mode as u8);
    assert_eq!(bench.events(), [RadioEvent::Up { firmware }]);
    (bench, module)
}

#[test]
fn a_module_in_api_mode_is_set_up_in_that_mode() {
    for mode in MODES {
        let (_, module) = up(mode);
        let held = [b"AP", b"MM", b"MY", b"ID", b"CH", b"BD"].map(|command| &module.settings[command][..]);
        assert_eq!(held, [&[mode as u8][..], &[2], &[0, 1], &[0xFA, 0xCE], &[15], &[0, 0, 0, 3]]);
    }
}

#[test]
fn a_new_module_is_woken_after_a_silence_and_then_sped_up() {
    let mut bench = Bench::of(XbeeDriver::new(Some(settings(1)), true));
    bench.written();
    bench.wait(1).unwrap();
    assert_eq!(bench.written(), b"");
    bench.wait(1).unwrap();
    for line in [&b"+++"[..], b"ATAP2\r", b"ATCN\r"] {
        assert_eq!(bench.written(), line);
        [&b"heard on the air\x7EO"[..], b"K\r"].iter().for_each(|part| bench.receive(part).unwrap());
    }
    let mut module = Module::new(Mode::Escaped);
    bench.wait(1).unwrap();
    module.serve(&mut bench).unwrap();
    assert_eq!((bench.out.baud.take(), &module.settings[b"BD"], bench.events()), (Some(57_600), &vec![6], vec![]));
    bench.wait(1).unwrap();
    module.serve(&mut bench).unwrap();
    assert!(matches!(bench.events()[..], [RadioEvent::Up { .. }]));
}

#[test]
fn other_firmware_is_named_and_a_probe_sets_nothing() {
    for settings in [Some(settings(1)), None] {
        for lacking in [b"MM", b"MY"] {
            let mut module = Module::new(Mode::Plain);
            module.settings.remove(lacking);
            let told = module.serve(&mut start(settings)).unwrap_err().to_string();
            assert!(told.contains("wrong firmware: it is version 10EF") && told.contains("flash Digi's"), "{told}");
        }
    }
    let (mut bench, mut module) = (start(None), Module::new(Mode::Plain));
    module.serve(&mut bench).unwrap();
    assert!(matches!(bench.events()[..], [RadioEvent::Up { .. }]));
    assert_eq!(module.settings, Module::new(Mode::Plain).settings);

    let mut edge = start(Some(RadioSettings { channel: 26, ..settings(1) }));
    assert_eq!(module.serve(&mut edge), Err(Fault::ChannelRefused(26)));

    let mut text_only = start(None);
    text_only.wait(2).unwrap();
    assert!(text_only.receive(b"OK\rERROR\r").unwrap_err().to_string().contains("no API mode"));
}

#[test]
fn silence_is_a_fault_in_every_phase() {
    let mut starting = start(None);
    assert_eq!((starting.wait(2), starting.wait(2)), (Ok(()), Err(Fault::Silent)));

    let (mut idle, mut module) = up(Mode::Escaped);
    // Enough checks for the ids to go round.
    for _ in 0..100 {
        idle.wait(5).unwrap();
        module.serve(&mut idle).unwrap();
    }
    assert_eq!((idle.wait(5), idle.wait(2)), (Ok(()), Err(Fault::Stalled)));

    let (mut sending, _) = up(Mode::Escaped);
    sending.transmit(&packet());
    assert_eq!((sending.wait(3), sending.wait(1)), (Ok(()), Err(Fault::Stalled)));
}

#[test]
fn a_restart_is_noticed_even_when_its_notice_is_lost() {
    let (mut bench, _) = up(Mode::Plain);
    assert_eq!(bench.receive(&bytes_of(Mode::Plain, Frame::ModemStatus(6))), Ok(()));
    bench.wait(5).unwrap();
    assert_eq!(Module::new(Mode::Plain).serve(&mut bench), Err(Fault::Restarted));
}

#[test]
fn noise_does_not_take_the_next_frames_with_it() {
    for mode in MODES {
        let good = bytes_of(mode, Frame::Received16 { source: 2, loss_db: 40, options: 0, payload: b"\x7E\x7Dx" });
        for noise in [&[0x7E][..], &[0x7E, 0, 20], &[0x7E, 0, 0], &[0x7E, 0x7D], &good[..6]] {
            let (mut bench, _) = up(mode);
            bench.receive(&[noise, &good.repeat(3)].concat()).unwrap();
            let events = bench.events();
            assert_eq!(events[0], RadioEvent::Rejected(FrameFault::SerialDamaged));
            assert_eq!(events.iter().filter(|event| matches!(event, RadioEvent::Received(_))).count(), 3);
        }
    }
}

#[test]
fn only_a_frame_that_went_out_is_captured() {
    for (status, outcome, captured) in [(0, TransmitOutcome::Sent, 1), (2, TransmitOutcome::ChannelBusy, 0)] {
        let (mut bench, _) = up(Mode::Plain);
        bench.transmit(&packet());
        let id = bench.written()[4];
        bench.receive(&bytes_of(Mode::Plain, Frame::TransmitStatus { id: id + 1, status })).unwrap();
        assert_eq!(bench.events(), []);
        bench.receive(&bytes_of(Mode::Plain, Frame::TransmitStatus { id, status })).unwrap();
        assert_eq!((bench.events(), bench.out.on_air.len()), (vec![RadioEvent::Sent(outcome)], captured));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_data_survives_framing_cut_anywhere(mode in select(&MODES[..]), data in vec(any::<u8>(), 1..140), cut in 1..9usize) {
        let (mut line, mut decoder, mut found) = (Vec::new(), Decoder::default(), Vec::new());
        framing::encode(mode, &data, &mut line);
        for part in line.repeat(2).chunks(cut) {
            decoder.push(part);
            found.extend(std::iter::from_fn(|| decoder.next_frame(mode)));
        }
        prop_assert_eq!(found, [Ok(data.clone()), Ok(data)]);
    }

    #[test]
    fn whatever_a_module_says_the_driver_keeps_a_deadline(
        mode in select(&MODES[..]),
        steps in vec((select(&[0x7E, 0x80, 0x81, 0x88, 0x89, 0x8A, 0x8B, 0x90][..]), vec(any::<u8>(), 0..140), 0..3u64), 0..40),
    ) {
        let (mut bench, mut module) = up(mode);
        for (kind, data, seconds) in steps {
            let bytes = if kind == 0x7E { data } else { bytes_of(mode, Frame::Other { kind, data: &data }) };
            if bench.receive(&bytes).and_then(|()| module.serve(&mut bench)).and_then(|()| bench.wait(seconds)).is_err() {
                bench.reconnect();
            }
            prop_assert!(bench.driver.next_deadline().is_some_and(|deadline| deadline > bench.now));
        }
    }
}
