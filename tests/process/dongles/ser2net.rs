//! Either kind of dongle over TCP, through the real ser2net.

use std::{fs, path::Path, process::Command};

use catchment_test_kit::{Port, Process, program, side_by_side};

use super::rig::{Rig, await_readings, await_reason, radio};

/// With a greeting, as in Debian's own configuration.
fn serve(ser2net: &Path, rig: &Rig, listen: &Port, port: &Path) -> Process {
    let (number, port) = (listen.number(), port.display());
    let configuration = format!(
        "connection: &dongle\n  accepter: tcp(nodelay),127.0.0.1,{number}\n  connector: serialdev,{port},115200n81,local\n  \
         options:\n    chardelay: false\n    banner: Welcome\\r\\n\n"
    );
    fs::write(rig.path("ser2net.yaml"), configuration).unwrap();
    let mut command = Command::new(ser2net);
    command.args(["-n", "-u", "-c"]).arg(rig.path("ser2net.yaml"));
    Process::spawn(command)
}

#[test]
fn readings_come_over_tcp_and_again_after_the_link_is_dropped() {
    let Some(ser2net) = program("ser2net") else { return };
    let cases = [("spinel", "spinel+tcp"), ("xbee", "xbee+tcp"), ("xbee-api1", "tcp")];
    side_by_side(cases, |(model, scheme)| {
        let (mut rig, listen) = (Rig::start(&[model]), Port::reserve());
        let address = listen.address();
        let server = serve(&ser2net, &rig, &listen, &rig.dongle(0));
        let mut gateway = rig.gateway(&[&format!("{scheme}://{address}")]);
        await_readings(&gateway, "temperature");
        assert!(radio(&gateway)["connection"]["url"].as_str().unwrap().ends_with(&format!("+tcp://{address}")));

        drop(server);
        gateway.process.wait_for_line("the TCP link was dropped");
        assert!(await_reason(&gateway, "cannot connect to").contains("ser2net"));
        let without_dongle = serve(&ser2net, &rig, &listen, &rig.path("absent"));
        assert!(await_reason(&gateway, "the serial server hung up").contains("open failure"));
        drop(without_dongle);

        rig.replace_field();
        let _server = serve(&ser2net, &rig, &listen, &rig.dongle(0));
        await_readings(&gateway, "temperature");
        assert!(gateway.process.terminate().success());
    });
}
