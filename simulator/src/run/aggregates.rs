//! Checks an interest's aggregates against the same figures worked out from the sensors' values.

use std::collections::BTreeMap;

use catchment_protocol::{Aggregate, NodeId, Partial, Total, Value};

use crate::report::AggregateReport;

/// How far two sums may differ, as a share of their terms: they are rounded differently.
const ROUNDING: f64 = 1e-12;

/// The partial results that reached any sink, by sample.
pub(super) struct Results {
    function: Aggregate,
    partials: BTreeMap<u64, Vec<Partial>>,
}

impl Results {
    pub(super) fn new(function: Aggregate) -> Self {
        Self { function, partials: BTreeMap::new() }
    }

    pub(super) fn add(&mut self, sample: u64, partial: Partial) {
        self.partials.entry(sample).or_default().push(partial);
    }

    /// Checks the results. `owed` has each sample's number, and the values expected for it in order of node.
    pub(super) fn check(&self, owed: impl Iterator<Item = (u64, Vec<(NodeId, Value)>)>) -> AggregateReport {
        let mut report = AggregateReport { function: self.function.name(), ..AggregateReport::default() };
        for (sample, values) in owed.filter(|(_, values)| !values.is_empty()) {
            report.intervals += 1;
            let mut partials = self.partials.get(&sample).cloned().unwrap_or_default();
            let Some(total) = Total::of(self.function, &mut partials) else { continue };
            let counted: Vec<f64> =
                values.iter().filter(|(node, _)| total.contains(*node)).map(|(_, value)| value.to_f64()).collect();
            let tolerance = ROUNDING * counted.iter().map(|value| value.abs()).sum::<f64>();
            let is_right = total.count() as usize == counted.len()
                && figure(self.function, &counted).is_some_and(|figure| (figure - total.value()).abs() <= tolerance);
            report.partials += partials.len() as u64;
            report.counted += u64::from(total.count());
            report.complete += u64::from(is_right && counted.len() == values.len());
            report.wrong += u64::from(!is_right);
        }
        report
    }
}

/// Computes an aggregate. It shares no arithmetic with the protocol, so that it can find the protocol's faults.
fn figure(function: Aggregate, values: &[f64]) -> Option<f64> {
    let (sum, count) = (values.iter().sum(), values.len() as f64);
    match function {
        Aggregate::Min => values.iter().copied().reduce(f64::min),
        Aggregate::Max => values.iter().copied().reduce(f64::max),
        Aggregate::Mean => Some(sum / count),
        Aggregate::Sum => Some(sum),
        Aggregate::Count => Some(count),
        Aggregate::Latest => values.last().copied(),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Report, Scenario, run};

    /// A lossy grid with a sink in two corners. Relays die in the middle of a wave, and then a sink.
    fn lossy_grid(routing: &str, functions: &[Aggregate]) -> Report {
        let interest =
            |function| format!("[[interest]]\nattribute = 'temperature'\ninterval = '60s'\naggregate = '{function}'\n");
        let text = format!(
            "warmup = '10m'\nduration = '20m'\nsinks = [0, 48]\nrouting = '{routing}'\n\
             field = {{layout = 'grid', nodes = 49, loss = 0.3}}\n\
             event = [{{at = '15m45s', kill = [8, 16, 40]}}, {{at = '22m50s', kill = [48]}}]\n{}",
            functions.iter().map(interest).collect::<String>()
        );
        run(&Scenario::from_toml(&text, "test.toml").unwrap())
    }

    #[test]
    fn every_function_equals_the_figure_from_raw_values_under_loss_and_deaths() {
        let report = lossy_grid("auto", Aggregate::ALL);
        assert!(report.duplicates > 0 && report.sinks.iter().all(|sink| sink.collected > 0));
        for interest in &report.interests {
            let it = interest.aggregate.unwrap();
            assert_eq!((it.intervals, it.wrong, it.counted), (20, 0, interest.delivery.delivered), "{it:?}");
            assert!(it.complete >= 18 && it.partials < it.counted / 3, "{it:?}");
        }
        assert!(report.to_string().contains("mean of temperature: "), "{report}");
    }

    #[test]
    fn the_other_schemes_and_a_baseline_add_up_too() {
        let schemes = catchment_protocol::Routing::ALL.iter().skip(1).map(|routing| routing.name());
        for routing in schemes.chain(["flooding"]) {
            let it = lossy_grid(routing, &[Aggregate::Sum]).interests[0].aggregate.unwrap();
            assert!(it.wrong == 0 && it.counted > 800, "{routing}: {it:?}");
        }
    }

    #[test]
    fn the_check_tells_complete_short_wrong_and_missing_results_apart() {
        let value = |number| Value::new(number, 0).unwrap();
        let [a, b, stranger] = [1, 2, 3].map(|id| NodeId::new(id).unwrap());
        let mut results = Results::new(Aggregate::Sum);
        for (sample, node, number) in [(0, a, 1), (0, b, 2), (0, b, 2), (1, a, 1), (2, a, 7), (3, stranger, 0)] {
            results.add(sample, Partial::new(Aggregate::Sum, node, value(number)));
        }
        let it = results.check((0..5).map(|sample| (sample, vec![(a, value(1)), (b, value(2))])));
        assert_eq!((it.intervals, it.complete, it.wrong, it.counted, it.partials), (5, 1, 2, 5, 6));
    }
}
