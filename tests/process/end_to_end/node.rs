//! `catchment node`, on emulated dongles.

use std::fs;

use catchment_test_kit::{Desk, Gateway, Process, block_on, counting_sensor, eventually, has_counted, readings};
use nix::sys::stat::Mode;
use serde_json::{Value as Json, json};
use sqlx::{Connection, SqliteConnection, sqlite::SqliteConnectOptions};

fn post(gateway: &Gateway, attribute: &str, interval: &str) -> i64 {
    readings::post(gateway, json!({"attribute": attribute, "interval": interval, "max_delay": 0}))
}

fn node(gateway: &Gateway, id: i64) -> Json {
    gateway.items("/api/v1/nodes").into_iter().find(|node| node["id"] == id).unwrap_or_default()
}

fn open_queue(desk: &Desk, node: u16) -> SqliteConnection {
    let options = SqliteConnectOptions::new().filename(desk.path(format!("data/node-{node}.db")));
    block_on(SqliteConnection::connect_with(&options))
}

#[test]
fn bad_sensors_show_in_the_api_and_stall_neither_good_ones_nor_relaying() {
    let (desk, _air) = Desk::in_a_row(3);
    desk.write("milli", "21300\n");
    desk.write("garbled", "21.3 or so\n");
    nix::unistd::mkfifo(&desk.path("pipe"), Mode::S_IRWXU).unwrap();
    let sensors = [
        "temperature=file:milli?scale=0.001",
        "quiet=exec:printf %s \"$CATCHMENT_NETWORK_KEY\"",
        "hung=exec:sleep 600 & echo $! >>sleepers; wait",
        "stuck=file:pipe",
        "broken=exec:echo 1; echo no such bus >&2; exit 3",
        "garbled=file:garbled",
        "missing=file:missing",
    ];
    let names = sensors.map(|sensor| sensor.split('=').next().unwrap());
    let mut gateway = desk.gateway();
    let interests = names.map(|name| post(&gateway, name, "500ms"));
    let options =
        [&sensors.map(|sensor| ["--sensor", sensor])[..], &[["--sensor-timeout", "2s"], ["--position", "-1.5,3"]]];
    let mut relay = desk.node(1, &options.concat().concat());
    let _leaf = desk.node(2, &["--sensor", "temperature=exec:echo -4.5"]);

    for cause in [
        "--sensor-timeout sensor=hung",
        "--sensor-timeout sensor=stuck",
        "no such bus",
        "\"21.3 or so\"",
        "No such file",
    ] {
        relay.wait_for_line(cause);
    }
    // A change of health waits up to 20 s, but a node reports at once to a gateway that has restarted.
    assert!(gateway.process.terminate().success());
    let gateway = desk.gateway();
    let health = eventually("the bad sensors to be reported", || {
        Some(node(&gateway, 1)).filter(|node| node["failing_attributes"] == json!(names[2..]))
    });
    assert_eq!((&health["attributes"], &health["position"]), (&json!(names), &json!({"x": -1.5, "y": 3.0})));

    desk.write("milli", "-125\n");
    desk.write("garbled", "7\n");
    eventually("new values from both nodes", || {
        let latest = readings::latest(&gateway, interests[0]);
        let latest: Vec<_> = latest.iter().map(|reading| (reading.node, reading.value, reading.hops)).collect();
        (latest == [(1, -0.125, 1), (2, -4.5, 2)]).then_some(())
    });
    assert!(readings::list(&gateway, interests[0]).iter().any(|reading| reading.value == 21.3));
    assert_eq!(eventually("a mended sensor", || readings::latest(&gateway, interests[5]).pop()).value, 7.0);
    for index in [1, 2, 3, 4, 6] {
        assert_eq!(readings::list(&gateway, interests[index]), [], "{}", names[index]);
    }

    assert!(relay.terminate().success());
    for sleeper in fs::read_to_string(desk.path("sleepers")).unwrap().lines() {
        // One that has ended but is not yet cleared away has no command line.
        let command_line = || fs::read(format!("/proc/{sleeper}/cmdline")).unwrap_or_default();
        eventually("a hung command's child to be ended", || (!command_line().starts_with(b"sleep")).then_some(()));
    }
}

#[test]
fn the_battery_is_read_from_a_flag_a_variable_or_the_file_and_a_bad_one_is_unknown() {
    let (desk, _air) = Desk::in_a_row(5);
    fs::create_dir(desk.path("etc")).unwrap();
    desk.write("etc/percent", "85\n");
    desk.write("etc/node.toml", "battery = 'file:percent?scale=0.01'");
    let mut by_variable = desk.command(&["node", "--data-dir", "data", "--radio", &desk.url(2), "--id", "2"]);
    by_variable.env("CATCHMENT_BATTERY", "exec:echo 0.5");
    let nodes = [
        desk.node(1, &["--config", "etc/node.toml"]),
        Process::spawn(by_variable),
        desk.node(3, &["--battery", "file:etc/percent"]),
        desk.node(4, &["--battery", "exec:echo no gauge >&2; exit 1"]),
    ];
    nodes[0].wait_for_line("charge is 85%");
    nodes[1].wait_for_line("charge is 50%");
    nodes[2].wait_for_line("for a percentage, end the path with ?scale=0.01");
    nodes[3].wait_for_line("no gauge");

    let gateway = desk.gateway();
    let batteries =
        || [1, 2, 3, 4].map(|id| node(&gateway, id)).map(|it| (it["hops"].is_u64(), it["battery"].as_f64()));
    let expected = [Some(0.85), Some(0.5), None, None].map(|battery| (true, battery));
    eventually("each node's status", || (batteries() == expected).then_some(()));
}

#[test]
fn samples_outlast_an_absent_gateway_and_a_kill() {
    // More than the protocol's own queue holds.
    const SAMPLES: u32 = 160;
    let (desk, _air) = Desk::in_a_row(2);
    let sensor = ["--sensor", &counting_sensor("count", "tally", SAMPLES)];
    let mut gateway = desk.gateway();
    let interests = [(); 4].map(|()| post(&gateway, "count", "100ms"));
    let first_run = desk.node(1, &sensor);
    first_run.wait_for_line("live interests: 4");
    assert!(gateway.process.terminate().success());

    desk.write("go", "");
    let mut queue = open_queue(&desk, 1);
    eventually("all samples to be on the disk", || {
        let count: u32 = block_on(sqlx::query_scalar("SELECT count(*) FROM queue").fetch_one(&mut queue));
        (count == SAMPLES).then_some(())
    });
    drop(first_run);
    block_on(sqlx::query("INSERT INTO queue (id, record) VALUES (-1, x''), (0, 'junk')").execute(&mut queue));
    block_on(queue.close());

    let (gateway, second_run) = (desk.gateway(), desk.node(1, &sensor));
    second_run.wait_for_line("2 records in data/node-1.db are unreadable");
    eventually("all samples to be stored", || {
        has_counted(&interests.map(|interest| readings::list(&gateway, interest)).concat(), 1, SAMPLES).then_some(())
    });
}

#[test]
fn a_relay_that_is_killed_has_acknowledged_only_what_was_on_its_disk() {
    const SAMPLES: u32 = 20;
    for disk_works in [true, false] {
        let (desk, _air) = Desk::in_a_row(3);
        let mut gateway = desk.gateway();
        let interest = post(&gateway, "count", "100ms");
        let (relay, leaf) =
            (desk.node(1, &[]), desk.node(2, &["--sensor", &counting_sensor("count", "tally", SAMPLES)]));
        leaf.wait_for_line("live interests: 1");
        eventually("both nodes to report", || (node(&gateway, 2)["attributes"] == json!(["count"])).then_some(()));
        let mut queue = open_queue(&desk, 1);
        if !disk_works {
            block_on(sqlx::query("BEGIN IMMEDIATE").execute(&mut queue));
        }
        // The nodes do not know yet that the gateway is gone, so the leaf hands its first samples to the relay.
        assert!(gateway.process.terminate().success());
        desk.write("go", "");
        eventually("the last sample", || {
            (fs::read(desk.path("tally")).unwrap_or_default().len() > SAMPLES as usize).then_some(())
        });
        if !disk_works {
            relay.wait_for_line("nothing is acknowledged until the queue can be written");
        }
        drop(relay);
        block_on(queue.close());

        let (gateway, relay) = (desk.gateway(), desk.node(1, &[]));
        if disk_works {
            relay.wait_for_line("records from the last run");
        }
        eventually("all samples to be stored", || {
            has_counted(&readings::list(&gateway, interest), 2, SAMPLES).then_some(())
        });
    }
}

#[test]
fn a_node_that_cannot_join_says_why_and_its_neighbour_names_it() {
    let (desk, _air) = Desk::in_a_row(4);
    let (astray, _gateway, member) = (desk.node(3, &["--channel", "16"]), desk.gateway(), desk.node(1, &[]));
    member.wait_for_line("joined sink");
    let mut stranger = desk.command(&["node", "--data-dir", "data", "--radio", &desk.url(2), "--id", "2"]);
    stranger.env("CATCHMENT_NETWORK_KEY", "ab".repeat(16));
    let _stranger = Process::spawn(stranger);

    member.wait_for_line("check that node 2 has the gateway's key");
    astray.wait_for_line("the same --channel and --pan-id");
    assert!(!member.output().split_once("joined sink").unwrap().1.contains("no sink is in reach"));
}

#[test]
fn a_mistake_in_the_set_up_is_refused_with_its_remedy() {
    let desk = Desk::new();
    let refusal = |arguments: &str, has_key: bool| {
        let mut command = desk.command(&["node", "--data-dir", "data"]);
        command.args(arguments.split(' '));
        if !has_key {
            command.env_remove("CATCHMENT_NETWORK_KEY");
        }
        let mut process = Process::spawn(command);
        assert_eq!(process.wait().code(), Some(1), "{arguments}");
        process.output()
    };
    let running = desk.node(9, &[]);
    running.wait_for_line("the radio is down");
    let many: String = (0..17).map(|n| format!(" --sensor s{n}=file:a")).collect();
    for (arguments, expected) in [
        ("--id 1", "--radio spinel://"),
        ("--radio ./a", "--id 1"),
        ("--radio ./a --id 65534", "0 to 65533"),
        ("--radio ./a?id=2 --id 1", "differ"),
        ("--radio ./a --id 1 --position 1,5,2", "X,Y in metres"),
        ("--radio ./a --id 1 --sensor t=/sys/a", "NAME=file:PATH"),
        ("--radio ./a --id 1 --sensor t=file:a --sensor T=file:b", "a name of its own"),
        ("--radio ./a --id 1 --sensor-timeout 2h", "up to 1h"),
        ("--radio ./a --id 1 --battery 0.8", "capacity?scale=0.01"),
        ("--radio ./a --id 1 --battery charge=file:a", "neither file: nor exec:"),
        (&format!("--radio ./a --id 1{many}"), "at most 16"),
        ("--radio ./a --id 9", "another --id"),
    ] {
        let output = refusal(arguments, true);
        assert!(output.contains(expected) && output.contains("help: "), "{arguments}: {output}");
    }
    assert!(refusal("--radio ./a --id 1", false).contains("copy network.key"));
    assert!(!desk.path("data/network.key").exists());
}
