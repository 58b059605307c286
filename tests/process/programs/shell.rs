//! The commands that talk to a running gateway.

use std::process::Command;

use catchment_test_kit::{Port, Process, catchment, eventually};
use serde_json::{Value as Json, json};

use super::small_site;

fn command(address: &str, line: &str) -> Command {
    let mut command = catchment();
    command.env("CATCHMENT_URL", address).env("CATCHMENT_CA", "").args(line.split(' '));
    command
}

/// Standard output on success, standard error on failure.
fn run(address: &str, line: &str) -> Result<String, String> {
    let output = command(address, line).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

#[test]
fn an_interest_is_added_followed_through_a_restart_and_removed() {
    let site = small_site();
    let port = Port::reserve();
    let at = port.address();
    let mut gateway = site.gateway_with(&at, &[]);
    let json = |line: &str| serde_json::from_str::<Json>(&run(&at, &format!("{line} --json")).unwrap()).unwrap();
    assert!(run(&at, "interests list").unwrap().contains("interests add"));
    let refusal = run(&at, "interests add light --interval often").unwrap_err();
    assert!(refusal.contains("interval: ") && refusal.contains("help: "), "{refusal}");
    assert!(run(&at, "interests add light --interval 1s --dry-run").unwrap().starts_with("Not posted"));

    let table = Process::spawn(command(&at, "readings --follow"));
    table.wait_for_line("TIME");
    let posted = json(
        "interests add light --interval 500ms --max-delay 0 --nodes 1-2 --region -5,-5,99,99 --min -.5 --name hall",
    );
    assert_eq!([&posted["nodes"], &posted["region"]["x_min"]], [&json!([1, 2]), &json!(-5.0)]);
    table.wait_for_line("light");
    let mut three = Process::spawn(command(&at, "readings -f -n 3 --node 2 --json"));
    assert!(three.wait().success());
    assert_eq!(three.output().matches(r#""node":2"#).count(), 3);

    gateway.process.terminate();
    table.wait_for_line("lost the gateway");
    assert!(run(&at, "nodes").unwrap_err().contains("cannot reach"));
    let gateway = site.gateway_with(&at, &[]);
    eventually("more readings", || (gateway.metric("readings_stored_total") >= 4.0).then_some(()));
    assert_eq!(run(&at, "interests remove 1").unwrap(), "Withdrew interest 1.\n");
    let refusal = run(&at, "interests remove 2").unwrap_err();
    assert!(refusal.contains("no interest 2") && refusal.contains("`catchment interests list`"), "{refusal}");

    let rows = |text: String| {
        let rows = text.lines().filter(|line| line.ends_with("lx")).map(|line| line.split_whitespace().collect());
        let mut rows: Vec<String> = rows.collect();
        rows.sort();
        rows
    };
    eventually("each reading to be printed once", || {
        let stored = rows(run(&at, "readings --from 2020-01-01").unwrap());
        (stored.len() > 7 && rows(table.output()) == stored).then_some(())
    });
    let count = |filter: &str| json(&format!("readings -n 5 {filter}"))["items"].as_array().unwrap().len();
    assert_eq!(["--from 1h", "--from -1h", "--to 1h"].map(count), [5, 5, 0]);
    assert!(run(&at, "readings --from 2026").unwrap_err().contains("give a time like"));
    assert!(run(&at, "readings --node=").unwrap_err().contains("give a value"));
    assert_eq!(json("readings --latest")["items"].as_array().unwrap().len(), 2);
    assert_eq!(json("interests list --state withdrawn")["items"][0]["name"], "hall");
    assert!(run(&at, "nodes").unwrap().lines().nth(1).unwrap().starts_with("1   online"));
}

#[test]
fn bash_completes_a_command() {
    let script = run("", "completions bash").unwrap();
    let ask = "COMP_WORDS=(catchment interests re); COMP_CWORD=2; _catchment catchment re interests; echo $COMPREPLY";
    let output = Command::new("bash").args(["-c", &format!("{script}\n{ask}")]).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), "remove\n", "{output:?}");
}
