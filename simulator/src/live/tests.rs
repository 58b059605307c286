//! A live field, seen from its ports through the real driver.

use std::{fs, os::unix::fs::symlink, path::Path, time::Duration};

use catchment_protocol::NodeId;
use catchment_radio_bridge::{Radio, RadioEvent, RadioSettings};

use super::*;

const CHANNEL: u8 = 20;
const PAN_ID: u16 = 0x1234;

fn serve_with(change: impl FnOnce(&mut Options)) -> Result<LiveField, ServeError> {
    let scenario = Scenario::from_toml("sinks = [0, 8]\n[field]\nlayout = 'grid'\nnodes = 9", "test.toml").unwrap();
    let mut options = Options::new(NetworkKey::from_bytes([7; 16]), CHANNEL, PAN_ID);
    change(&mut options);
    serve(&scenario, options)
}

fn serve_at(link: &Path) -> Result<LiveField, ServeError> {
    serve_with(|options| options.links = vec![link.into()])
}

async fn next(radio: &mut Radio) -> RadioEvent {
    tokio::time::timeout(Duration::from_secs(60), radio.next_event()).await.expect("no event came")
}

#[tokio::test]
async fn each_sink_has_a_port_on_which_one_host_after_another_finds_a_dongle() {
    let field = serve_with(|_| {}).unwrap();
    assert_eq!(field.ports().len(), 2);
    let settings = RadioSettings { channel: CHANNEL, pan_id: PAN_ID, address: NodeId::new(500).unwrap() };
    for port in [field.ports(), field.ports()].concat() {
        let mut radio = Radio::spawn(port.to_str().unwrap().parse().unwrap(), settings);
        let event = next(&mut radio).await;
        assert!(matches!(&event, RadioEvent::Up { firmware } if firmware.contains("SIMULATED")), "{event:?}");
        radio.close().await;
    }
}

#[test]
fn a_link_belongs_to_its_field_while_that_runs() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("dongle");
    let field = serve_at(&link).unwrap();
    assert!(serve_at(&link).unwrap_err().to_string().contains("exists already"));
    assert!(link.exists());
    drop(field);
    assert!(!link.is_symlink());
}

#[test]
fn only_a_link_to_a_terminal_that_is_gone_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let [stale, file, foreign] = ["stale", "file", "foreign"].map(|name| folder.path().join(name));
    symlink("/dev/pts/999999", &stale).unwrap();
    fs::write(&file, "notes").unwrap();
    symlink("unplugged", &foreign).unwrap();

    let _field = serve_at(&stale).unwrap();
    assert!(stale.exists());
    assert!(serve_at(&file).is_err() && serve_at(&foreign).is_err());
    assert_eq!(fs::read_to_string(file).unwrap(), "notes");
    assert_eq!(fs::read_link(foreign).unwrap(), Path::new("unplugged"));
}

#[test]
fn options_that_cannot_work_are_named() {
    let told = |change: fn(&mut Options)| serve_with(change).unwrap_err().to_string();
    assert!(told(|options| options.speed = 0.0).contains("speed cannot be 0"));
    assert!(told(|options| options.speed = f64::NAN).contains("speed cannot be NaN"));
    assert!(told(|options| options.channel = 27).contains("11 to 26"));
    assert!(told(|options| options.pan_id = 0xFFFF).contains("PAN id"));
    assert!(told(|options| options.links = vec![PathBuf::new(); 3]).contains("more links (3) than sinks (2)"));

    let folder = tempfile::tempdir().unwrap();
    let error = serve_at(&folder.path().join("absent/dongle")).unwrap_err();
    assert!(error.to_string().contains("cannot make the link"));
}
