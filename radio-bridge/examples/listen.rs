//! Opens a dongle, and prints who is on the air and how strongly they are heard. It needs no network key.
//!
//! Run it with `cargo run -p catchment-radio-bridge --example listen -- /dev/ttyACM0`.

use std::error::Error;

use catchment_protocol::NodeId;
use catchment_radio_bridge::{Radio, RadioConfig, RadioEvent, RadioSettings, RadioUrl, Received};

/// Catchment's default channel and PAN id, and an address that no node is likely to have.
const SETTINGS: RadioSettings = RadioSettings { channel: 15, pan_id: 0xCA7C, address: NodeId::MAX };

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let url = std::env::args().nth(1).ok_or("name the dongle's port, such as /dev/ttyACM0")?;
    for received in listen(url.parse()?, 10).await {
        let frame = received.frame();
        let strength = received.rssi_dbm.map_or_else(String::new, |dbm| format!(" at {dbm} dBm"));
        println!("{} bytes from node {}{strength}", frame.payload.len(), frame.source);
    }
    Ok(())
}

/// Waits for this many frames. A dongle hands over only broadcasts and frames for its own address.
async fn listen(url: RadioUrl, count: usize) -> Vec<Received> {
    let mut radio = Radio::with_config(url, RadioConfig::new(SETTINGS));
    let mut frames = Vec::new();
    while frames.len() < count {
        match radio.next_event().await {
            RadioEvent::Up { firmware } => eprintln!("listening with {firmware}"),
            // The radio goes on trying by itself, so a dongle can be plugged in later.
            RadioEvent::Down { reason } => eprintln!("waiting for the dongle: {reason}"),
            RadioEvent::Received(received) => frames.push(received),
            _ => {}
        }
    }
    radio.close().await;
    frames
}

#[tokio::test]
async fn the_nodes_beside_an_emulated_dongle_are_heard() {
    use catchment_simulator::{Scenario, live};

    let scenario = Scenario::from_toml("sinks = [0]\n[field]\nlayout = 'grid'\nnodes = 4", "field.toml").unwrap();
    let key = catchment_protocol::NetworkKey::from_bytes([7; 16]);
    let field = live::serve(&scenario, live::Options::new(key, SETTINGS.channel, SETTINGS.pan_id)).unwrap();
    let url = field.ports()[0].to_str().unwrap().parse().unwrap();
    let frames = tokio::time::timeout(std::time::Duration::from_secs(120), listen(url, 1)).await.unwrap();
    assert!((1..4).contains(&frames[0].frame().source.get()) && frames[0].rssi_dbm.is_some(), "{frames:?}");
}
