//! ```text
//! Field (sim serve) ⇄ Tap (notes each ACK) ⇄ serial port ⇄ Machine (serve, on a faulty disk and clock) → Cluster
//! ```

mod air;
#[path = "../../harness/cluster.rs"]
mod cluster;
mod field;
mod machine;
#[path = "../../harness/packet.rs"]
mod packet;
#[path = "../preload/shadow.rs"]
mod shadow;
mod tap;

pub(crate) use self::{
    cluster::Cluster,
    field::{Field, grid},
    machine::{Disk, Machine},
};
use crate::{harness::eventually, store::Store};

impl Cluster {
    pub(crate) fn store(&self) -> Store {
        Store::Postgres { url: self.url() }
    }
}

#[track_caller]
pub(crate) fn until(what: &str, mut condition: impl FnMut() -> bool) {
    eventually(what, || condition().then_some(()));
}

/// Eight nodes that already answer an interest, and their gateway.
pub(crate) fn site(store: Store, flags: &[&str]) -> (Field, Machine) {
    let mut field = Field::start(&grid(9, &[0]), 1);
    let mut machine = Machine::new(store, &[&[field.radio(0).as_str()], flags].concat());
    machine.start();
    field.post(&machine, "temperature", 250, "auto");
    field.await_more(20);
    (field, machine)
}
