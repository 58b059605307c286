use super::*;

fn load(flags: Flags, variables: &[(&str, &str)], file: impl AsRef<[u8]>) -> Result<Config, String> {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("catchment.toml");
    std::fs::write(&path, file).unwrap();
    Sources::new(variables.iter().map(|(name, text)| (name.to_string(), text.to_string())))
        .with_file(path.to_str())
        .and_then(|sources| flags.resolve(&sources))
        .map_err(|failure| failure.to_string())
}

fn from_file(file: impl AsRef<[u8]>) -> Result<Config, String> {
    load(Flags::default(), &[], file)
}

#[test]
fn a_flag_beats_a_variable_which_beats_the_file() {
    let flags = Flags { mesh: MeshFlags { channel: Some("11".into()), ..MeshFlags::default() }, ..Flags::default() };
    let variables = [("CATCHMENT_CHANNEL", "12"), ("CATCHMENT_NETWORK", "barn"), ("CATCHMENT_PAN_ID", "")];
    let config = load(flags, &variables, "channel = 13\nnetwork = 'shed'\npan_id = 0x1234").unwrap();
    assert_eq!((config.mesh.channel, config.network.as_str(), config.mesh.pan_id), (11, "barn", 0x1234));
}

#[test]
fn retention_is_off_unless_asked_for_and_rounds_up_to_days() {
    let retention = |text| load(Flags::default(), &[("CATCHMENT_RETENTION", text)], "retention = '2 days'").unwrap();
    let two_days = Retention::of(std::time::Duration::from_secs(2 * 86_400));
    assert_eq!(["", "25h", "Off"].map(|text| retention(text).store_options().retention), [two_days, two_days, None]);
    assert!(two_days.is_some() && from_file("").unwrap().retention.is_none());
}

#[test]
fn the_template_states_the_defaults_and_every_key() {
    assert_eq!(format!("{:?}", from_file(TEMPLATE).unwrap()), format!("{:?}", from_file("").unwrap()));
    let examples = TEMPLATE.lines().map(|line| line.trim_start_matches("# ")).filter(|line| line.contains(" = "));
    let examples: Vec<_> = examples.collect();
    assert_eq!(examples.iter().map(|line| line.split(' ').next().unwrap()).collect::<Vec<_>>(), KEYS);
    assert_eq!(from_file(examples.join("\n")).unwrap().radios.len(), 1);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let text = "\u{feff}Pan-ID = 'beef'\r\nchannel = ' 20 '\r\nradios = 'spinel:///dev/a'\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for config in [from_file(text).unwrap(), from_file(utf16).unwrap()] {
        assert_eq!((config.mesh.pan_id, config.mesh.channel, config.radios.len()), (0xBEEF, 20, 1));
    }
}

#[test]
fn a_pasted_name_is_the_network_that_it_looks_like() {
    assert_eq!(from_file("network = '\u{200b} north\u{a0}wing'").unwrap().network, "north wing");
}

#[test]
fn a_path_in_the_file_starts_from_the_file() {
    let config = from_file("data_dir = 'data'").unwrap().mesh;
    assert!(config.paths.data_dir.starts_with(std::env::temp_dir()) && config.paths.data_dir.ends_with("data"));
}

#[test]
fn an_error_names_the_place_and_the_remedy() {
    for (file, expected) in [
        ("\nchanel = 15", ["line 2, key `chanel`", "did you mean `channel`?"]),
        ("channel = 27", ["key `channel`", "11 to 26"]),
        ("channel = [11, 12]", ["key `channel`", "one value"]),
        ("journal_limit = 500", ["key `journal_limit`", "500MB"]),
        ("retention = 90", ["less than a day", "90d"]),
        ("retention = '6m'", ["less than a day", "90d"]),
        ("retention = '1 year'", ["key `retention`", "in days"]),
        ("\nchannel\u{a0}= 15", ["line 2", "no-break"]),
        ("key_file = \"C:\\Users\\x\"", ["line 1", "single quotes"]),
        ("radio = 'postgres://me:secret@host/db'", ["key `radio`", "postgres://***@host/db"]),
        ("listen = 'mqtt://me:a secret@host'", ["key `listen`", "mqtt://***@host"]),
        ("pan_id = 0xFFFF", ["key `pan_id`", "0xFFFE"]),
        ("listen = 'everywhere'", ["key `listen`", "127.0.0.1:8154"]),
        ("rate_limit = 0", ["key `rate_limit`", "above 0"]),
        ("cors_origin = ['*']", ["key `cors_origin`", "each site"]),
        ("mqtt = 'http://me:secret@host'", ["key `mqtt`", "mqtts://"]),
        ("network = 'demo'", ["key `network`", "another name"]),
        ("network_key = 'secret'", ["key `network_key`", "CATCHMENT_NETWORK_KEY"]),
        ("[gateway]\nchannel = 15", ["key `gateway`", "no [sections]"]),
        ("radio = ['spinel:///a?id=1', 'spinel:///b?id=1']", ["key `radio`", "its own id"]),
        ("database = 'mysql://me:secret@host'", ["key `database`", "postgres://"]),
        ("\n\ndatabase = postgres://me:secret@host", ["line 3", "quotes"]),
    ] {
        let message = from_file(file).unwrap_err();
        assert!(message.contains("catchment.toml") && expected.iter().all(|part| message.contains(part)), "{message}");
        assert!(!message.contains("secret"), "{message}");
    }
    let message = load(Flags::default(), &[("CATCHMENT_CHANNEL", "x")], "").unwrap_err();
    assert!(message.starts_with("CATCHMENT_CHANNEL: "), "{message}");
}

#[test]
fn a_comma_parts_sensors_in_a_variable_only_where_another_begins() {
    let sensors = "a=exec:cut -d, -f2 x,,y, b=file:/b?scale=2,";
    let variables = [("CATCHMENT_RADIO", "spinel:///a?id=4&position=1,2"), ("CATCHMENT_SENSOR", sensors)];
    let sources = Sources::new(variables.map(|(name, text)| (name.to_owned(), text.to_owned())));
    let config = NodeFlags::default().resolve(&sources).unwrap();
    assert_eq!(config.sensors, ["a=exec:cut -d, -f2 x,,y", "b=file:/b?scale=2"].map(|text| text.parse().unwrap()));
    assert_eq!((config.id.get(), config.position.unwrap().y_cm), (4, 200));
}
