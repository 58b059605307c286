use std::fs;

use super::*;

const BASE: &str = "warmup = '2m'\nduration = '3m'\ndrain = '1m'\n[field]\nlayout = 'grid'\nnodes = 4\n\
                    [[interest]]\nattribute = 'light'\ninterval = '60s'\n[experiment]\n";

fn experiment(rest: &str) -> Result<Experiment, ScenarioError> {
    Experiment::from_toml(&format!("{BASE}{rest}"), "e.toml")
}

#[test]
fn every_combination_is_run_with_every_seed_as_sim_run_would() {
    let experiment = experiment(
        "seeds = 3\nmeasures = ['frames_per_reading', 'first_death']\n\
         [[experiment.vary]]\nkey = 'interest.interval'\nvalues = [20, 30]\n\
         [[experiment.vary]]\nname = 'site'\ncases = [{label = 'a'}, {label = 'b', field.nodes = 6, sinks = [1]}]",
    )
    .unwrap();
    let runs = AtomicUsize::new(0);
    let results = experiment.run(|| _ = runs.fetch_add(1, Ordering::Relaxed));
    assert_eq!((runs.into_inner(), experiment.runs(), &results.seeds[..]), (12, 12, &[1, 2, 3][..]));
    assert_eq!(results.cases.iter().map(|case| case.labels.join("")).collect::<Vec<_>>(), ["20a", "20b", "30a", "30b"]);

    let by_hand = format!("seed = 3\nsinks = [1]\n{}", BASE.replace("= 4", "= 6").replace("60s", "20s"));
    let report = crate::run(&Scenario::from_toml(&by_hand, "s.toml").unwrap());
    assert_eq!(results.cases[1].measures["frames_per_reading"].values[2], Some(report.frames.total() as f64 / 45.0));
    assert!(results.to_string().contains("(0/3)"), "{results}");
}

#[test]
fn the_copy_that_a_second_sink_is_owed_is_no_duplicate() {
    let rest = "seeds = 1\nmeasures = ['duplicates', 'delivery_to_each_sink']\n\
                vary = {key = 'routing', values = ['multicast', 'sink-tree']}";
    let experiment = Experiment::from_toml(&format!("sinks = [0, 3]\nmac = 'ideal'\n{BASE}{rest}"), "e.toml").unwrap();
    for Case { measures, labels } in experiment.run(|| ()).cases {
        let means = (measures["delivery_to_each_sink"].mean, measures["duplicates"].mean);
        assert_eq!(means, (Some(100.0), Some(0.0)), "{labels:?}");
    }
}

#[test]
fn the_spread_is_of_the_runs_that_gave_a_value() {
    let spread = Spread::of([Some(2.0), None, Some(4.0), Some(9.0)].into_iter());
    assert_eq!((spread.mean, spread.sd, spread.min, spread.max), (Some(5.0), Some(13f64.sqrt()), Some(2.0), Some(9.0)));
    assert_eq!(spread.shortfall().unwrap(), "3/4");
    assert_eq!(Spread::of([Some(1.0)].into_iter()).sd, None);
}

#[test]
fn a_mistake_is_pointed_out_where_it_was_made() {
    let vary = "[[experiment.vary]]\nkey = 'field.loss'\nvalues = [0]\n[[experiment.vary]]\n";
    for (rest, message) in [
        (
            "measures = ['delivry']".to_owned(),
            "e.toml:11: experiment.measures[0]: \"delivry\" is not a measure; did you",
        ),
        ("seeds = 0".to_owned(), "e.toml:11: experiment.seeds: 0 is out of range"),
        (
            format!("{vary}key = 'field.node'\nvalues = [9]"),
            "e.toml:16: experiment.vary[1].values[0]: field.node: unknown",
        ),
        (
            format!("{vary}key = 'routing'\nvalues = ['camp', 'flood']"),
            "values[1]: routing: \"flood\" is not a routing",
        ),
        (format!("{vary}key = 'seed'\nvalues = [9]"), "`seed` cannot be varied"),
        (format!("{vary}key = 'drain'\nvalues = [9, 9]"), "values[1]: is listed twice"),
        (format!("{vary}key = 'drain'\nvalues = []"), "values: the list is empty"),
        (format!("{vary}name = 'x'\ncases = [{{drain = 1}}]"), "cases[0].label: missing"),
        (format!("{vary}key = 'drain'\nvalues = {:?}", Vec::from_iter(0..1001)), "more than 1000 cases"),
    ] {
        let error = experiment(&rest).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn an_event_must_come_before_the_end_of_every_case() {
    let lasting = |durations: &str| {
        experiment(&format!("vary = {{key = 'duration', values = {durations}}}\n[[event]]\nat = '1h'\nkill = 1"))
    };
    assert!(lasting("['2h', '3h']").is_ok());
    let error = lasting("['2h', '30m']").unwrap_err().to_string();
    assert!(error.starts_with("e.toml:13: event[0].at: \"1h\" is never reached, since the run ends at 33m"), "{error}");
    let error = experiment("vary = {name = 'x', cases = [{label = 1, event = [{at = '1h', kill = 1}]}]}").unwrap_err();
    assert!(error.to_string().contains("cases[0]: event[0].at: \"1h\" is never reached"), "{error}");
}

#[test]
fn users_text_stays_text_in_a_plot() {
    let rest = "title = '<b> & co'\nseeds = 1\n[[experiment.vary]]\nname = '<x>'\ncases = [{label = '</svg>'}]";
    for (_, svg) in experiment(rest).unwrap().run(|| ()).plots() {
        assert!(svg.contains("&lt;b&gt; &amp; co") && !svg.contains("<x>") && !svg.contains("NaN"), "{svg}");
        assert_eq!(svg.matches("</svg>").count(), 1);
    }
}

#[test]
fn the_papers_experiments_load_and_use_ten_seeds() {
    let files = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("experiments")).unwrap();
    let files = files.map(|entry| entry.unwrap().path()).filter(|file| file.extension().is_some_and(|it| it == "toml"));
    let seeds: Vec<_> = files.map(|file| Experiment::load(file).unwrap().seeds).collect();
    assert!(seeds.iter().min() >= Some(&10), "{seeds:?}");
}
