//! `catchment radios`, bare paths, and several radios on one gateway.

use catchment_test_kit::{catchment, eventually};
use serde_json::{Value as Json, json};

use super::{
    cable::{Cable, State},
    rig::{Rig, await_readings, url},
};

#[test]
fn radios_tells_what_is_on_each_named_port_and_its_advice_works() {
    let rig = Rig::start(&["spinel", "xbee", "xbee-api1"]);
    let fussy = rig.path("it's fussy");
    let _cable = Cable::plug(&fussy, &rig.dongle(0), State::Needs(1_000_000));
    let named = [format!("{}?flow=rtscts&baud=1000000", fussy.display()), rig.dongle(1).display().to_string()];
    let output =
        catchment().arg("radios").args(&named).arg(url("xbee", &rig.dongle(2))).arg("--json").output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let found: Json = serde_json::from_slice(&output.stdout).unwrap();
    let found = found["items"].as_array().unwrap();
    let advice: Vec<_> = found.iter().map(|port| port["connection"]["url"].as_str().unwrap()).collect();
    let fussy_url = format!("{}?baud=1000000&flow=rtscts", url("spinel", &fussy));
    assert_eq!(advice, [fussy_url.clone(), url("xbee", &rig.dongle(1)), url("xbee", &rig.dongle(2))]);
    assert!(found[2]["firmware"].as_str().unwrap().ends_with("API mode 1"));

    let output = catchment().args(["radios", advice[0]]).arg(rig.path("absent")).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(!output.status.success() && text.contains("absent does not exist; plug the dongle in"), "{text}");
    assert!(text.contains("1000000 baud, flow control rtscts, DTR and RTS on"), "{text}");
    assert!(text.contains(&format!("--radio '{}'", fussy_url.replace('\'', r"'\''"))), "{text}");

    let gateway = rig.gateway(&advice);
    await_readings(&gateway, "temperature");
    eventually("three radios to be up", || (gateway.metric("radio_up") == 3.0).then_some(()));
}

#[test]
fn bare_paths_are_probed_and_the_other_radio_carries_on_when_one_is_lost() {
    let rig = Rig::start(&["spinel", "xbee"]);
    let port = rig.path("port");
    let cable = Cable::plug(&port, &rig.dongle(0), State::Needs(115_200));
    let gateway = rig.gateway(&[&format!("{}?flow=rtscts", port.display()), rig.dongle(1).to_str().unwrap()]);
    let radios = eventually("both radios to hear the field", || {
        let radios = gateway.items("/api/v1/radios");
        radios.iter().all(|radio| radio["counters"]["frames_received"].as_u64() > Some(0)).then_some(radios)
    });
    let found = |index: usize| ["kind", "baud", "flow"].map(|field| radios[index]["connection"][field].clone());
    assert_eq!(json!([found(0), found(1)]), json!([["spinel", 115_200, "rtscts"], ["xbee", 57_600, "none"]]));
    assert_ne!(radios[0]["id"], radios[1]["id"]);

    drop(cable);
    eventually("one radio to be down", || (gateway.metric("radio_up") == 1.0).then_some(()));
    await_readings(&gateway, "temperature");
}
