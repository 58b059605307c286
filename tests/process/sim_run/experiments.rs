//! `catchment sim experiment` and `catchment sim compare`.

use std::{fs, path::Path, process::Output};

use catchment_protocol::Routing;
use catchment_test_kit::{catchment, on_a_free_core};

use super::{GRID, INTEREST, json};

const EXPERIMENT: &str = "[experiment]\nmeasures = ['delivery']\nvary = {key = 'field.loss', values = [0, 1]}\n";

fn write(folder: &Path, name: &str, rest: &str) {
    fs::write(folder.join(name), format!("warmup = '5m'\nduration = '5m'\n{GRID}{rest}")).unwrap();
}

fn sim(folder: &Path, args: &[&str]) -> Output {
    on_a_free_core(|| catchment().current_dir(folder).arg("sim").args(args).output()).unwrap()
}

#[test]
fn one_command_runs_a_folder_into_tables_plots_and_json() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.toml", "b.toml"] {
        write(folder.path(), name, &format!("{INTEREST}{EXPERIMENT}"));
    }
    let table = String::from_utf8(sim(folder.path(), &["experiment", "."]).stdout).unwrap();
    for text in ["over seeds 1 to 10", "100.00 ± 0.00", " 0.00 ± 0.00"] {
        assert_eq!(table.matches(text).count(), 2, "{table}");
    }
    let result = |name| fs::read_to_string(folder.path().join("results").join(name)).unwrap();
    assert!(result("a-delivery.svg").starts_with("<svg"));
    let printed = json(&sim(folder.path(), &["experiment", "b.toml", "--json", "--out", "elsewhere"]));
    assert_eq!(printed["b"], result("b.json").parse::<serde_json::Value>().unwrap());
}

#[test]
fn compare_runs_the_field_under_every_scheme() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "site.toml", INTEREST);
    let results = json(&sim(folder.path(), &["compare", "site.toml", "--seeds", "2", "--json"]));
    assert_eq!(results["cases"].as_array().unwrap().len(), Routing::ALL.len());
    for (index, routing) in Routing::ALL.iter().map(|routing| routing.name()).enumerate() {
        let case = &results["cases"][index];
        let alone = json(&sim(folder.path(), &["run", "site.toml", "--seed", "2", "--routing", routing, "--json"]));
        assert_eq!(case["labels"][0], routing);
        assert_eq!(case["measures"]["latency_p99"]["values"][1], alone["latency_s"]["p99"]);
    }
}

#[test]
fn a_mistake_is_refused_before_anything_runs() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "good.toml", &format!("{INTEREST}{EXPERIMENT}"));
    write(folder.path(), "plain.toml", "");
    for (args, message) in [
        (&["experiment", "."][..], "plain.toml"),
        (&["experiment", "good.toml", "--out", "plain.toml"], "name another folder with --out"),
        (&["experiment", "good.toml", "--seeds", "0"], "from 1 to 1000"),
        (&["compare", "plain.toml"], "add an [[interest]]"),
    ] {
        let output = sim(folder.path(), args);
        assert!(!output.status.success() && output.stdout.is_empty(), "{output:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(message), "{output:?}");
    }
    assert!(!folder.path().join("results").exists());
}
