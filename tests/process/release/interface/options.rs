//! Environment variables and configuration keys. A build shows that it reads one by refusing a wrong value for it.

use std::{collections::BTreeSet, net::TcpListener};

use catchment_test_kit::{Binary, Desk, Process, eventually, succeed};
use serde_json::json;

use super::facts::{Facts, assert_kept};

/// Every option refuses one of these: an impossible path, and an impossible URL or filter. Neither can name a host.
const WRONG_VALUES: [&str; 2] = ["/dev/null/no such\u{7}", "no such://\u{7}=="];
/// What a gateway and a node log once they have accepted their options.
const STARTED: [&str; 2] = ["listening on", "the radio is down"];
const COMMANDS: [Command; 2] = [
    ("serve", &[("data_dir", "data"), ("listen", "127.0.0.1:0")]),
    ("node", &[("data_dir", "data"), ("radio", "spinel://./absent"), ("id", "1")]),
];
/// The variables of the commands that ask a gateway.
const CLIENT_VARIABLES: [&str; 3] = ["CATCHMENT_URL", "CATCHMENT_TOKEN", "CATCHMENT_CA"];

/// A subcommand, and the keys that it needs to start.
type Command = (&'static str, &'static [(&'static str, &'static str)]);

#[test]
fn every_configuration_key_is_kept() {
    assert_kept(|release, binary| {
        let template = succeed(release.binary().command().arg("config"));
        let names = template.lines().filter_map(|line| Some(line.trim_start_matches("# ").split_once(" = ")?.0));
        // A key that is gone is refused as well, but in these words.
        let example = refusal(binary, COMMANDS[0], &[("zzzz", "1")], &[]).unwrap();
        let unknown = example.split("zzzz").nth(1).unwrap().lines().next().unwrap();
        read_by_some_command(names, |command, key, value| {
            refusal(binary, command, &[(key, value)], &[]).is_some_and(|text| !text.contains(unknown))
        })
    });
}

#[test]
fn every_variable_is_kept() {
    assert_kept(|release, binary| {
        let mut names: BTreeSet<_> = release.search("CATCHMENT_[A-Z_]+", "gateway/src").into_iter().collect();
        names.retain(|name| !name.starts_with("CATCHMENT_TEST_") && !CLIENT_VARIABLES.contains(&name.as_str()));
        for command in COMMANDS {
            assert_eq!(refusal(binary, command, &[], &[]), None, "with nothing wrong, it must start");
        }
        read_by_some_command(names.iter().map(String::as_str), |command, name, value| {
            refusal(binary, command, &[], &[(name, value)]).is_some()
        })
    });
}

#[test]
fn the_variables_of_the_client_are_kept() {
    assert!(client_connects(&[]), "{} is not read", CLIENT_VARIABLES[0]);
    for name in &CLIENT_VARIABLES[1..] {
        assert!(!client_connects(&[(name, WRONG_VALUES[0])]), "{name} is not read");
    }
}

/// Which commands read each name. Every name must be read by one.
fn read_by_some_command<'a>(
    names: impl Iterator<Item = &'a str>,
    refuses: impl Fn(Command, &str, &str) -> bool,
) -> Facts {
    let mut facts = Facts::default();
    for name in names {
        let readers = COMMANDS.iter().filter(|&&it| WRONG_VALUES.iter().any(|value| refuses(it, name, value)));
        let readers: Vec<_> = readers.collect();
        assert!(!readers.is_empty(), "no command reads {name}");
        readers.iter().for_each(|(command, _)| facts.add(format!("`{command}` reads {name}")));
    }
    facts
}

/// Starts a command with these keys and variables added. Gives its output if it ends instead.
fn refusal(binary: &Binary, command: Command, keys: &[(&str, &str)], variables: &[(&str, &str)]) -> Option<String> {
    let (desk, (name, usual)) = (Desk::new().using(binary), command);
    let usual = usual.iter().filter(|(key, _)| keys.iter().all(|(other, _)| key != other));
    let lines = usual.chain(keys).map(|(key, value)| format!("{key} = {}\n", json!(value)));
    desk.write("options.toml", &lines.collect::<String>());
    let mut command = desk.command(&[name]);
    command.env("CATCHMENT_CONFIG", "options.toml").envs(variables.iter().copied());
    // The key's variable would overrule a key file.
    if keys.iter().chain(variables).any(|(name, _)| name.to_lowercase().ends_with("key_file")) {
        command.env_remove("CATCHMENT_NETWORK_KEY");
    }
    let mut process = Process::spawn(command);
    let has_started = eventually("a start or a refusal", || {
        let output = process.output();
        let has_started = STARTED.iter().any(|line| output.contains(line));
        (has_started || has_error(&output)).then_some(has_started)
    });
    if has_started {
        return None;
    }
    assert!(!process.wait().success());
    Some(process.output())
}

/// Whether `catchment nodes`, with these variables added, connects to the address in `CATCHMENT_URL`.
fn client_connects(variables: &[(&str, &str)]) -> bool {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let mut command = Binary::built().command();
    command.arg("nodes").env("CATCHMENT_URL", format!("https://{}", listener.local_addr().unwrap()));
    command.envs(variables.iter().copied());
    let process = Process::spawn(command);
    eventually("a connection or a refusal", || {
        let is_refused = has_error(&process.output());
        if listener.accept().is_ok() { Some(true) } else { is_refused.then_some(false) }
    })
}

fn has_error(output: &str) -> bool {
    output.lines().any(|line| line.starts_with("error"))
}
