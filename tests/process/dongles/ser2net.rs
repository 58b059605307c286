//! Either kind of dongle over TCP, through the real ser2net.

use std::{
    fs,
    net::{Ipv4Addr, SocketAddr, TcpListener},
    path::Path,
    process::Command,
};

use catchment_test_kit::{Process, program, side_by_side};

use super::rig::{Rig, await_readings, await_reason, radio};

/// A free port on a loopback address of the case's own, where no other test can take it while the server is down.
fn free_address(case: u8) -> SocketAddr {
    let [.., high, low] = std::process::id().to_be_bytes();
    TcpListener::bind((Ipv4Addr::new(127, high, low, 2 + case), 0)).unwrap().local_addr().unwrap()
}

/// With a greeting, as in Debian's own configuration.
fn serve(ser2net: &Path, rig: &Rig, address: SocketAddr, port: &Path) -> Process {
    let (ip, number, port) = (address.ip(), address.port(), port.display());
    let configuration = format!(
        "connection: &dongle\n  accepter: tcp(nodelay),{ip},{number}\n  connector: serialdev,{port},115200n81,local\n  \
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
    let cases = [(0, "spinel", "spinel+tcp"), (1, "xbee", "xbee+tcp"), (2, "xbee-api1", "tcp")];
    side_by_side(cases, |(case, model, scheme)| {
        let (mut rig, address) = (Rig::start(&[model]), free_address(case));
        let server = serve(&ser2net, &rig, address, &rig.dongle(0));
        let mut gateway = rig.gateway(&[&format!("{scheme}://{address}")]);
        await_readings(&gateway, "temperature");
        assert!(radio(&gateway)["connection"]["url"].as_str().unwrap().ends_with(&format!("+tcp://{address}")));

        drop(server);
        gateway.process.wait_for_line("the TCP link was dropped");
        assert!(await_reason(&gateway, "cannot connect to").contains("ser2net"));
        let without_dongle = serve(&ser2net, &rig, address, &rig.path("absent"));
        assert!(await_reason(&gateway, "the serial server hung up").contains("open failure"));
        drop(without_dongle);

        rig.replace_field();
        let _server = serve(&ser2net, &rig, address, &rig.dongle(0));
        await_readings(&gateway, "temperature");
        assert!(gateway.process.terminate().success());
    });
}
