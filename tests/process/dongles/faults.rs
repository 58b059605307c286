//! Each fault of a serial dongle leads to a reconnection, with settings and interests restored.

use std::{fs, os::unix::fs::symlink};

use catchment_test_kit::side_by_side;

use super::{
    cable::{Cable, State},
    rig::{Rig, await_readings, await_reason, post_interest, radio, scheme, url},
};

#[derive(Clone, Copy, Debug)]
enum Fault {
    Unplugged,
    Renamed,
    Reset,
    Silent,
    Noisy,
}

/// Spinel's RESET, and the XBee's `ATFR`.
fn reset_request(model: &str) -> &'static [u8] {
    if model == "spinel" { b"\x7E\x80\x01\x02\xEA\xF0\x7E" } else { b"\x7E\x00\x04\x08\x00FR\x5F" }
}

fn recovers((model, fault): (&'static str, Fault)) {
    let mut rig = Rig::start(&[model]);
    let (port, stable_name) = (rig.path("ttyACM0"), rig.path("serial/by-id/usb-Maker_Dongle_1234-if00"));
    fs::create_dir_all(stable_name.parent().unwrap()).unwrap();
    symlink("../../ttyACM0", &stable_name).unwrap();
    let mut cable = Cable::plug(&port, &rig.dongle(0), State::Sound);
    let mut gateway = rig.gateway(&[&url(scheme(model), &port)]);
    await_readings(&gateway, "temperature");
    let before = radio(&gateway);
    assert_eq!(before["connection"]["url"], url(scheme(model), &stable_name));

    let mut _other_device = None;
    match fault {
        Fault::Unplugged | Fault::Renamed => {
            drop(cable);
            await_reason(&gateway, "does not exist; plug the dongle in");
            assert_eq!(gateway.metric("radio_up"), 0.0);
            rig.replace_field();
            let name = if matches!(fault, Fault::Renamed) { "ttyACM1" } else { "ttyACM0" };
            cable = Cable::plug(&rig.path(name), &rig.dongle(0), State::Sound);
            if matches!(fault, Fault::Renamed) {
                fs::remove_file(&stable_name).unwrap();
                symlink("../../ttyACM1", &stable_name).unwrap();
                _other_device = Some(Cable::plug(&port, &rig.path("nothing"), State::Silent));
            }
        }
        Fault::Reset => {
            cable.tell_dongle(reset_request(model));
            // An XBee that falls back to transparent mode cannot say that it has restarted.
            gateway.process.wait_for_line(if model == "xbee" { "stopped answering" } else { "firmware restarted" });
        }
        Fault::Silent | Fault::Noisy => {
            let is_noise = matches!(fault, Fault::Noisy);
            cable.set(if is_noise { State::Noisy } else { State::Silent });
            gateway.process.wait_for_line(if is_noise { "carries only noise" } else { "stopped answering" });
            rig.replace_field();
        }
    }
    post_interest(&gateway, "light");
    cable.set(State::Sound);

    await_readings(&gateway, "temperature");
    await_readings(&gateway, "light");
    let after = radio(&gateway);
    assert!(after["counters"]["connections"].as_u64() > before["counters"]["connections"].as_u64(), "{after}");
    assert_eq!(after["id"], before["id"]);
    assert!(gateway.process.terminate().success());
}

#[test]
fn each_kind_of_dongle_recovers_from_each_fault() {
    let faults = [Fault::Unplugged, Fault::Renamed, Fault::Reset, Fault::Silent, Fault::Noisy];
    let cases = ["spinel", "xbee"].into_iter().flat_map(|model| faults.map(|fault| (model, fault)));
    side_by_side(cases.chain([("xbee-api1", Fault::Reset), ("xbee-api1", Fault::Noisy)]), recovers);
}
