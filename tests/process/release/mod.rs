//! Each release beside the present build: on one mesh, on one store, and name by name.

mod building;
mod interface;
mod libraries;
mod mesh;
mod moving;
mod releases;
mod sleepers;
mod stream;
mod upgrade;
