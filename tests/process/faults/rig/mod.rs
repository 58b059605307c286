//! ```text
//! Field (sim serve) ⇄ Tap (notes each ACK) ⇄ serial port ⇄ Machine (serve, on a faulty disk and clock) → Cluster
//! ```

mod air;
mod field;
mod forged;
mod machine;
mod reader;
mod shadow;
mod tap;

pub(crate) use self::{
    field::{Field, grid},
    machine::{Disk, Machine},
    reader::OutsideReader,
};

use catchment_test_kit::Store;

/// Eight nodes that already answer an interest, and their gateway.
pub(crate) fn site(store: Store, flags: &[&str]) -> (Field, Machine) {
    let mut field = Field::start(&grid(9, &[0]), 1);
    let mut machine = Machine::new(store, &[&[field.radio(0).as_str()], flags].concat());
    machine.start();
    field.post(&machine, "temperature", 250, "auto");
    field.await_more(20);
    (field, machine)
}
