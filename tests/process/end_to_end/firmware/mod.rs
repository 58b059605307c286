//! The firmware's node on a Cortex-M4 under QEMU, on the air with the gateway and a Linux node.

mod air;
mod board;

use std::os::unix::fs::PermissionsExt;

use catchment_protocol::{
    Settings,
    device::{TICKS_PER_SECOND, Ticks},
};
use catchment_test_kit::readings::Reading;
use catchment_test_kit::{Desk, Process, eventually, readings, until};
use serde_json::json;

use self::{air::World, board::Emulator};

const MINUTE: Ticks = 60 * TICKS_PER_SECOND;

fn provision(desk: &Desk, arguments: &[&str]) -> Process {
    let mut command = desk.command(&["provision", "node.hex"]);
    command.args(arguments);
    Process::spawn(command)
}

#[test]
fn a_cortex_m_with_a_plain_radio_answers_and_relays_despite_a_hung_sensor() {
    let Some(emulator) = Emulator::find() else { return };
    let (desk, _air) = Desk::in_a_row(3);
    assert!(provision(&desk, &["--id", "1", "--position", "12.5,-3"]).wait().success());
    let gateway = desk.gateway();
    let post = |attribute, interval| readings::post(&gateway, json!({"attribute": attribute, "interval": interval}));
    let uptime = post("uptime", "1s");
    let _board = emulator.start(&desk);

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
}

/// The share of the time between two moments for which the board's receiver was on.
fn listening(from: &World, to: &World) -> f64 {
    (to.listened - from.listened) as f64 / (to.now - from.now) as f64
}

#[test]
fn a_sleeping_cortex_m_reports_with_its_radio_mostly_off_and_keeps_its_queue_across_a_reset() {
    let Some(emulator) = Emulator::find() else { return };
    let (desk, _air) = Desk::in_a_row(2);
    assert!(provision(&desk, &["--id", "1", "--sleep"]).wait().success());
    let gateway = desk.gateway();
    let board = emulator.start(&desk);
    let node =
        eventually("the board's status", || gateway.items("/api/v1/nodes").into_iter().find(|it| it["sleeps"] == true));
    assert_eq!((&node["id"], &node["battery"]), (&json!(1), &json!(0.5)));

    // Time is skipped only while there is no interest, or the board would sample ahead of the gateway's clock.
    board.skip(3 * MINUTE);
    let asleep = board.world().clone();
    board.skip(2 * MINUTE);
    let idle = board.world().clone();
    assert!(listening(&asleep, &idle) < 0.01, "{asleep:?} {idle:?}");

    let post =
        |attribute| readings::post(&gateway, json!({"attribute": attribute, "interval": "1s", "max_delay": "1s"}));
    let (uptime, stack) = (post("uptime"), post("stack"));
    until("the board to sleep through the sink's broadcast", || board.world().missed > idle.missed);
    board.skip_until_heard();
    let asked = board.world().clone();
    until("the board's readings", || readings::list(&gateway, uptime).len() >= 2);
    let busy = board.world().clone();
    assert!(listening(&asked, &busy) < 0.5, "{asked:?} {busy:?}");

    board.world().is_out_of_range = true;
    let cut_off = board.world().now;
    until("the board to sample alone", || board.world().now > cut_off + 3 * TICKS_PER_SECOND);
    board.reset();
    let rebooted = jiff::Timestamp::now();
    board.world().is_out_of_range = false;
    // No later sample has so high an uptime.
    let is_from_then = |reading: &&Reading| reading.value * TICKS_PER_SECOND as f64 > cut_off as f64;
    until("the samples that only the flash held", || {
        readings::list(&gateway, uptime).iter().filter(is_from_then).count() >= 2
    });
    let depths = eventually("a reading from the second boot", || {
        Some(readings::list(&gateway, stack)).filter(|depths| depths.iter().any(|depth| depth.time > rebooted))
    });
    emulator.assert_stack_fits(depths.iter().map(|depth| depth.value).fold(0.0, f64::max));
}

#[test]
fn settings_are_written_as_a_private_intel_hex_file_and_over_no_other() {
    let desk = Desk::new();
    let provision = || provision(&desk, &["--id", "7", "--position", "12.5,-3"]);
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

/// The settings that `provision` writes with these flags, or its complaint.
fn settings_for(flags: &[&str]) -> Result<Settings, String> {
    let desk = Desk::new();
    let mut process = provision(&desk, &[&["--id", "7"], flags].concat());
    if !process.wait().success() {
        assert!(!desk.path("node.hex").exists());
        return Err(process.output());
    }
    let lines = std::fs::read_to_string(desk.path("node.hex")).unwrap();
    let data = lines.lines().filter(|line| &line[7..9] == "00").map(|line| &line[9..line.len() - 2]);
    Ok(Settings::from_bytes(&hex::decode(String::from_iter(data)).unwrap()).unwrap())
}

#[test]
fn a_sleepers_options_follow_its_settings() {
    let desk = Desk::new();
    assert!(provision(&desk, &["--id", "7", "--sleep"]).wait().success());
    // Made with Python's `struct` and `zlib`.
    assert!(
        std::fs::read_to_string(desk.path("node.hex"))
            .unwrap()
            .contains(":10D020000C0D0E0FA8C5F00B0103980874D328B09F\n")
    );
    for (flags, expected) in [
        (&["--sleep", "--listen-every", "0.5", "--battery-mah", " 1000 mAh"][..], (true, 500, Some(1000))),
        (&["--sleep", "--listen-every", "16 s"], (true, 16_000, Some(2200))),
        (&["--battery-mah", "65535"], (false, 4_000, Some(65_535))),
        (&["--listen-every", "2s"], (false, 2_000, None)),
    ] {
        let settings = settings_for(flags).unwrap();
        assert_eq!((settings.sleeps, settings.listen_period.as_millis(), settings.battery_mah), expected);
    }
}

#[test]
fn a_period_or_a_charge_that_a_node_cannot_have_is_refused() {
    for (flag, values, remedy) in [
        ("--listen-every", &["3s", "0", "-1s", "4001ms", "soon"][..], "give 500ms, 1s"),
        ("--battery-mah", &["0", "-5", "65536", "2.200", "2,200", "2Ah", ""], "from 1 to 65535"),
    ] {
        for value in values {
            let complaint = settings_for(&["--sleep", flag, value]).unwrap_err();
            assert!(complaint.contains(flag) && complaint.contains(remedy), "{complaint}");
        }
    }
}
