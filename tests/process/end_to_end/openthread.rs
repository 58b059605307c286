//! The gateway and two nodes on firmware that we did not write: OpenThread's RCP, built for its simulation platform.

use std::{
    env,
    fs::{self, File},
    os::unix::fs::symlink,
    path::Path,
    process::{Child, Command},
};

use catchment_test_kit::{Desk, counting_sensor, eventually, has_counted, readings, skip};
use nix::{
    pty::openpty,
    sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr},
    unistd::ttyname,
};
use serde_json::json;

const VARIABLE: &str = "OT_RCP";
const SAMPLES: u32 = 20;

/// The firmware, with its serial line on a pseudo-terminal.
struct Rcp {
    child: Child,
    /// Held open, so that the firmware does not see a hang-up between one host and the next.
    _line: File,
}

impl Rcp {
    fn start(program: &Path, desk: &Desk, dongle: u16) -> Self {
        let terminal = openpty(None, None).unwrap();
        let mut settings = tcgetattr(&terminal.slave).unwrap();
        cfmakeraw(&mut settings);
        tcsetattr(&terminal.slave, SetArg::TCSANOW, &settings).unwrap();
        symlink(ttyname(&terminal.slave).unwrap(), desk.port(dongle)).unwrap();
        let mut command = Command::new(program);
        command.arg((dongle + 1).to_string()).current_dir(desk.path("."));
        let child = command.stdin(terminal.master.try_clone().unwrap()).stdout(terminal.master).spawn().unwrap();
        Self { child, _line: terminal.slave.into() }
    }
}

impl Drop for Rcp {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn has_only_loopback() -> bool {
    let table = fs::read_to_string("/proc/self/net/dev").unwrap();
    table.lines().filter_map(|line| line.split_once(':')).all(|(interface, _)| interface.trim() == "lo")
}

/// Runs the calling test again, in a network namespace of its own.
fn run_again_in_isolation() {
    let mut command = Command::new("unshare");
    if !nix::unistd::geteuid().is_root() {
        command.arg("--map-root-user");
    }
    command.args(["--net", "sh", "-c", "ip link set lo up && exec \"$@\"", "sh"]).arg(env::current_exe().unwrap());
    command.args(["--exact", std::thread::current().name().unwrap()]).env("OT_RCP_ISOLATED", "1");
    let output = command.output().expect("this test needs unshare and ip");
    let report = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && report.contains(" 1 passed"), "{report}");
}

#[test]
fn every_value_of_two_nodes_is_stored_also_across_restarts() {
    let Some(program) = env::var_os(VARIABLE).filter(|path| !path.is_empty()) else {
        return skip(&format!("{VARIABLE} does not name OpenThread's ot-rcp; see docs/contributing.md"));
    };
    let program = fs::canonicalize(&program).unwrap_or_else(|error| panic!("{VARIABLE}={program:?}: {error}"));
    // The firmware's radio is UDP multicast, which must reach no real network.
    if env::var_os("OT_RCP_ISOLATED").is_none() {
        return run_again_in_isolation();
    }
    assert!(has_only_loopback(), "the namespace has more interfaces than lo");

    let desk = Desk::new();
    let _dongles = [0, 1, 2].map(|dongle| Rcp::start(&program, &desk, dongle));
    let mut gateway = desk.gateway();
    let post = |attribute| readings::post(&gateway, json!({"attribute": attribute, "interval": "500ms"}));
    let (count, temperature) = (post("count"), post("temperature"));
    let start = |id: u16| {
        desk.write(&format!("milli{id}"), &format!("-{id}7125\n"));
        let (counter, file) = (counting_sensor("count", &format!("tally{id}"), SAMPLES), format!("milli{id}"));
        desk.node(id, &["--sensor", &counter, "--sensor", &format!("temperature=file:{file}?scale=0.001")])
    };
    let mut nodes = [1, 2].map(start);
    eventually("both nodes to answer", || (readings::latest(&gateway, temperature).len() == 2).then_some(()));
    let firmware = gateway.items("/api/v1/radios")[0]["firmware"].to_string();
    assert!(firmware.contains("OPENTHREAD") && firmware.contains("SIMULATION"), "{firmware}");

    assert!(nodes[1].terminate().success());
    nodes[1] = start(2);
    desk.write("go", "");
    eventually("some counts", || (readings::list(&gateway, count).len() >= 10).then_some(()));
    assert!(gateway.process.terminate().success());
    let gateway = desk.gateway();

    eventually("every count", || {
        let counts = readings::list(&gateway, count);
        (has_counted(&counts, 1, SAMPLES) && has_counted(&counts, 2, SAMPLES)).then_some(())
    });
    let mut counts = readings::list(&gateway, count);
    counts.sort_by_key(|reading| (reading.node, reading.time));
    assert!(counts.is_sorted_by_key(|reading| (reading.node, reading.value)) && counts.len() == 2 * SAMPLES as usize);
    let temperatures = readings::list(&gateway, temperature);
    readings::assert_none_twice(&temperatures);
    for reading in temperatures {
        assert_eq!(reading.value.to_string(), format!("-{}7.125", reading.node));
    }
}
