//! `/api/v1/capture`, read by tshark.

use std::{fs::File, io, path::Path, process::Command};

use catchment_test_kit::{Gateway, eventually, on_a_free_core, program};
use jiff::Timestamp;
use serde_json::Value as Json;

use super::rig::{Rig, await_readings, url};

/// Starts a capture. It ends as the query says, or with the gateway.
pub(crate) fn request(gateway: &Gateway, query: &str) -> impl FnOnce(&Path) + use<> {
    let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
    let answer = agent.get(format!("http://{}/api/v1/capture{query}", gateway.address)).call().unwrap();
    assert_eq!(answer.headers()["content-type"], "application/vnd.tcpdump.pcap");
    |file| _ = io::copy(&mut answer.into_body().into_reader(), &mut File::create(file).unwrap()).unwrap()
}

/// The values of `fields` for each frame. Repeats of a field are parted by commas.
pub(crate) fn read(tshark: &Path, file: &Path, options: &[&str], fields: &[&str]) -> Vec<Vec<String>> {
    let mut command = Command::new(tshark);
    command.env_clear().env("HOME", file.parent().unwrap()).args(["-n", "-T", "fields", "-r"]).arg(file).args(options);
    command.args(fields.iter().flat_map(|field| ["-e", field]));
    let output = on_a_free_core(|| command.output()).unwrap();
    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !complaints.contains("Lua"), "{complaints}");
    let text = String::from_utf8(output.stdout).unwrap();
    text.lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect()
}

#[test]
fn tshark_reads_what_each_kind_of_radio_hears_and_sends() {
    let Some(tshark) = program("tshark") else { return };
    let (rig, start) = (Rig::start(&["spinel", "xbee-api2"]), Timestamp::now());
    let radios = [("spinel", 0), ("xbee", 1)].map(|(kind, id)| format!("{}?id={id}", url(kind, &rig.dongle(id))));
    let mut gateway = rig.gateway(&[&radios[0], &radios[1]]);
    let captures = ["?radio=0", "?radio=1", "?count=3", "?duration=100ms"].map(|query| request(&gateway, query));
    let traffic = || {
        let counts = |radio: &Json| ["frames_sent", "frames_received"].map(|name| radio["counters"][name].as_u64());
        gateway.items("/api/v1/radios").iter().flat_map(counts).collect::<Vec<_>>()
    };
    let before = traffic();
    await_readings(&gateway, "temperature");
    eventually("more frames each way", || traffic().iter().zip(&before).all(|(now, then)| now > then).then_some(()));
    for query in ["radio=9", "count=-1", "duration=soon", "channel=15"] {
        assert_eq!(gateway.send("GET", &format!("/api/v1/capture?{query}"), Json::Null).status, 422, "{query}");
    }

    let ([spinel, xbee, counted, timed], file) = (captures, rig.path("capture.pcap"));
    timed(&file);
    counted(&file);
    assert_eq!(read(&tshark, &file, &[], &["frame.number"]).len(), 3);
    assert!(gateway.process.terminate().success());
    for (id, save) in [("0x0000", spinel), ("0x0001", xbee)] {
        save(&file);
        let fields = ["frame.time_epoch", "wpan-tap.ch_num", "wpan.dst_pan", "wpan.src16", "wpan-tap.rss"];
        let frames = read(&tshark, &file, &[], &fields);
        for frame in &frames {
            let [time, channel, pan, source, rss] = &frame[..] else { panic!("{frame:?}") };
            let time = time.parse::<f64>().unwrap() as i64;
            assert!((start.as_second()..=Timestamp::now().as_second()).contains(&time), "{frame:?}");
            // The simulator gives a link that loses nothing this strength.
            assert_eq!([channel, pan, rss], ["15", "0xca7c", if source == id { "" } else { "-60" }]);
        }
        assert!(frames.iter().any(|frame| frame[3] == id) && frames.iter().any(|frame| frame[3] != id));
    }
}
