//! Runs a scenario file and prints its report as JSON, as `catchment sim run --json` does.
//!
//! `cargo run --release -p catchment-simulator --example run -- SCENARIO [SEED]`

use std::error::Error;

use catchment_simulator::{Scenario, run};

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let file = arguments.next().ok_or("name a scenario file, and optionally a seed")?;
    let mut scenario = Scenario::load(file).map_err(|error| error.to_string())?;
    if let Some(seed) = arguments.next() {
        scenario.set_seed(seed.parse()?);
    }
    println!("{}", serde_json::to_string(&run(&scenario))?);
    Ok(())
}
