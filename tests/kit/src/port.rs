//! Ports for servers that cannot choose their own, or that must come back on the same one.

use std::{
    net::{Ipv4Addr, TcpListener, UdpSocket},
    ops::Range,
};

/// Below the ports that Linux hands out by itself, so that no connection takes one while its server is down.
const PORTS: Range<u16> = 10_000..20_000;

/// A free TCP port on 127.0.0.1. While this lives no other test gets it, whether in this process or another.
pub struct Port {
    /// The UDP port of the same number serves as the lock.
    reservation: UdpSocket,
}

impl Port {
    /// Finds one.
    pub fn reserve() -> Self {
        let attempt = |_| {
            let address = (Ipv4Addr::LOCALHOST, fastrand::u16(PORTS));
            let reservation = UdpSocket::bind(address).ok()?;
            TcpListener::bind(address).is_ok().then_some(Self { reservation })
        };
        PORTS.into_iter().find_map(attempt).expect("no port is free")
    }

    /// Its number.
    pub fn number(&self) -> u16 {
        self.reservation.local_addr().unwrap().port()
    }

    /// Such as `127.0.0.1:12345`.
    pub fn address(&self) -> String {
        self.reservation.local_addr().unwrap().to_string()
    }
}
