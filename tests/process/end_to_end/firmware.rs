//! The firmware's node on a Cortex-M4 under QEMU, on the air with the gateway and a Linux node.

use std::{
    io::{Read, Write},
    os::unix::fs::PermissionsExt,
    path::Path,
    process::{Child, ChildStdin, Command, Stdio},
    thread,
};

use catchment_protocol::{Destination, NodeId, Transmit};
use catchment_radio_bridge::{
    Radio, RadioEvent, RadioSettings,
    mac::{self, Address, DataFrame},
};
use catchment_test_kit::{Desk, Process, eventually, readings, variable};
use serde_json::json;
use tokio::sync::mpsc;

const VARIABLE: &str = "CATCHMENT_TEST_EMULATOR";
const MOST_UNREAD_BYTES: u64 = mac::MAX_FRAME as u64;
const SETTINGS: RadioSettings = RadioSettings { channel: 15, pan_id: 0xCA7C, address: NodeId::new(1).unwrap() };

/// QEMU, with an emulated dongle for the antenna of its serial port.
struct Board(Child);

impl Board {
    fn start(mut emulator: Command, dongle: String) -> Self {
        let mut child = emulator.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut input, mut output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let mut entropy = [0; 16];
        getrandom::fill(&mut entropy).unwrap();
        input.write_all(&entropy).unwrap();
        let (sender, frames) = mpsc::unbounded_channel();
        thread::spawn(move || {
            loop {
                let mut length = [0];
                output.read_exact(&mut length).ok()?;
                let mut frame = vec![0; length[0].into()];
                output.read_exact(&mut frame).ok()?;
                if sender.send(frame).is_err() {
                    return Some(());
                }
            }
        });
        thread::spawn(move || carry(&dongle, frames, input));
        Self(child)
    }
}

impl Drop for Board {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Passes MAC frames between the board and the dongle, until the board is gone.
#[tokio::main(flavor = "current_thread")]
async fn carry(dongle: &str, mut frames: mpsc::UnboundedReceiver<Vec<u8>>, mut board: ChildStdin) -> Option<()> {
    let mut radio = Radio::spawn(dongle.parse().unwrap(), SETTINGS);
    loop {
        tokio::select! {
            bytes = frames.recv() => {
                let bytes = bytes?;
                let frame = DataFrame::parse(&bytes).unwrap();
                assert_eq!((frame.source, frame.source_pan), (Address::Short(SETTINGS.address.get()), SETTINGS.pan_id));
                let Address::Short(to) = frame.destination else { panic!("{frame:?}") };
                let destination = NodeId::new(to).map_or(Destination::Broadcast, Destination::Node);
                radio.transmit(Transmit::new(destination, frame.payload).unwrap());
            }
            event = radio.next_event() => if let RadioEvent::Received(received) = event {
                // A radio loses the frames that come while its node is behind. A pipe would keep them for minutes.
                if rustix::io::ioctl_fionread(&board).ok()? > MOST_UNREAD_BYTES {
                    continue;
                }
                let (heard, mut buffer) = (received.frame(), [0; mac::MAX_FRAME]);
                let frame = DataFrame::new(0, SETTINGS.pan_id, heard.source.get(), heard.destination.address(), heard.payload);
                let bytes = frame.emit(&mut buffer).unwrap();
                board.write_all(&[&[bytes.len() as u8], bytes].concat()).ok()?;
            },
        }
    }
}

#[test]
fn a_provisioned_cortex_m_answers_and_relays_within_its_stack_despite_a_hung_sensor() {
    let Some(emulator) = variable(VARIABLE) else { return };
    let stack_limit = std::fs::read_to_string(Path::new(&emulator).with_file_name("stack-limit")).unwrap();
    let (desk, _air) = Desk::in_a_row(3);
    let provision = ["provision", "--id", "1", "--position", "12.5,-3", "node.hex"];
    assert!(Process::spawn(desk.command(&provision)).wait().success());
    let gateway = desk.gateway();
    let post = |attribute, interval| readings::post(&gateway, json!({"attribute": attribute, "interval": interval}));
    let (uptime, stack) = (post("uptime", "1s"), post("stack", "1s"));
    let mut emulator = Command::new(emulator);
    emulator.arg("node.hex").current_dir(desk.path("."));
    let _board = Board::start(emulator, desk.url(1));

    let of_node = |node| Vec::from_iter(readings::list(&gateway, uptime).into_iter().filter(|it| it.node == node));
    let mut own = eventually("the board's readings", || Some(of_node(1)).filter(|own| own.len() >= 3));
    own.sort_by_key(|reading| reading.time);
    assert!(own.is_sorted_by(|a, b| 0.0 < a.value && a.value < b.value) && own[0].hops == 1, "{own:?}");

    let _leaf = desk.node(2, &["--sensor", "uptime=exec:echo 21.3"]);
    post("hung", "2s");
    let node = eventually("the hung sensor to be reported", || {
        Some(gateway.get("/api/v1/nodes/1")).filter(|node| node["failing_attributes"] == json!(["hung"]))
    });
    assert_eq!(node["position"], json!({"x": 12.5, "y": -3.0}));
    let since = jiff::Timestamp::now();
    let relayed = eventually("a relayed reading", || of_node(2).into_iter().find(|reading| reading.time > since));
    assert_eq!((relayed.value, relayed.hops), (21.3, 2));
    let used = readings::latest(&gateway, stack)[0].value;
    println!("the stack has held {used} bytes");
    assert!(
        (256.0..=stack_limit.trim().parse().unwrap()).contains(&used),
        "the stack took {used} bytes, and the RAM limit leaves {stack_limit}; see docs/reference/firmware.md#size"
    );
}

#[test]
fn settings_are_written_as_a_private_intel_hex_file_and_over_no_other() {
    let desk = Desk::new();
    let provision = || Process::spawn(desk.command(&["provision", "--id", "7", "--position", "12.5,-3", "node.hex"]));
    assert!(provision().wait().success());
    // The data lines were made with Python's `struct` and `zlib`, and GNU objcopy.
    let expected = ":02000004000DED\n\
        :10D000004341540107007CCA0F010000E204000004\n\
        :10D01000D4FEFFFF000102030405060708090A0BFE\n\
        :08D020000C0D0E0F57FB7A0CFA\n\
        :00000001FF\n";
    assert_eq!(std::fs::read_to_string(desk.path("node.hex")).unwrap(), expected);
    assert_eq!(desk.path("node.hex").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let mut again = provision();
    assert!(!again.wait().success() && again.output().contains("name a new file"));
}
