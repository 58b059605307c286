//! What people type and save. Whatever is read must read the same again once it is written.

use std::{fs, sync::LazyLock};

use catchment::internal::stored_and_read;
use catchment_input::{InterestSpec, decode_text, format_duration, parse_duration};
use catchment_protocol::{Attribute, InterestTag, NetworkKey};
use catchment_radio_bridge::RadioUrl;
use catchment_simulator::{Scenario, experiment::Experiment};
use tempfile::TempDir;

/// The only files that a scenario gets to see.
static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());
/// Each file of a field, with the column that tells it from those after it, and a sound content.
const FIELD_FILES: [(&str, &str, &str); 3] = [
    ("links.csv", "pdr", "src,dst,pdr\n0,1,1\n1,0,1"),
    ("readings.csv", "node", "time_s,node,light\n0,1,5"),
    ("nodes.csv", "", "id,x,y\n0,0,0\n1,1,0\n2,2,0"),
];

/// A duration, a radio's URL, a key, an attribute, or a sensor's output.
pub fn text(bytes: &[u8]) {
    crate::sensors::check(bytes);
    let Ok(text) = decode_text(bytes) else { return };
    if let Ok(duration) = parse_duration(&text) {
        assert_eq!(parse_duration(&format_duration(duration)), Ok(duration));
    }
    if let Ok(url) = text.parse::<RadioUrl>() {
        assert_eq!(url.to_string().parse(), Ok(url));
    }
    if let Ok(attribute) = text.parse::<Attribute>() {
        assert_eq!(attribute.as_str().parse(), Ok(attribute));
    }
    let _ = text.parse::<NetworkKey>();
}

/// The body of a `POST`. The store keeps an interest as JSON, and must get the same one back.
pub fn interest(bytes: &[u8]) {
    let Ok(Ok(spec)) = serde_json::from_slice(bytes).map(|json| InterestSpec::from_json(&json)) else { return };
    spec.to_interest(InterestTag(1)).validate().unwrap();
    assert_eq!(stored_and_read(&spec).unwrap(), spec);
    assert_eq!(InterestSpec::from_json(&serde_json::from_str(&spec.to_json().to_string()).unwrap()), Ok(spec));
}

/// A scenario or an experiment. It is read, but not run.
pub fn scenario(bytes: &[u8]) {
    let Ok(text) = decode_text(bytes) else { return };
    // So that no path leads out of the folder.
    let (text, origin) = (text.replace(['/', '\\', '~'], "").replace("..", "."), FOLDER.path().join("scenario.toml"));
    let _ = Scenario::from_toml(&text, &origin).map_err(|error| error.to_string());
    let _ = Experiment::from_toml(&text, &origin).map_err(|error| error.to_string());
}

/// One CSV file of a measured field, beside two that are sound.
pub fn field(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let (chosen, ..) = FIELD_FILES.into_iter().find(|(_, column, _)| text.contains(column)).unwrap();
    for (name, _, sound) in FIELD_FILES {
        let path = FOLDER.path().join(name);
        // Some file systems flush a file that is overwritten.
        let _ = fs::remove_file(&path);
        fs::write(path, if name == chosen { bytes } else { sound.as_bytes() }).unwrap();
    }
    let read = Scenario::from_toml("sinks = [0]\nfield.dir = '.'", FOLDER.path().join("scenario.toml"));
    assert!(read.is_ok_and(|scenario| scenario.node_count() > 0) || !FIELD_FILES.iter().any(|it| it.2 == text));
}
