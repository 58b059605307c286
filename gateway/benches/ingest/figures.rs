//! What a mode has measured.

use std::time::Duration;

use serde_json::{Map, Value as Json};

#[derive(Default)]
pub(crate) struct Figures(Map<String, Json>);

impl Figures {
    /// Keeps a whole number as it is, and four significant digits of any other.
    pub(crate) fn add(&mut self, name: &str, figure: impl Into<f64>) {
        let figure: f64 = figure.into();
        let figure = if figure.fract() == 0.0 { figure } else { format!("{figure:.3e}").parse().unwrap_or(figure) };
        self.0.insert(name.into(), if figure.fract() == 0.0 { (figure as i64).into() } else { figure.into() });
    }

    pub(crate) fn add_ms(&mut self, name: &str, time: Duration) {
        self.add(&format!("{name}_ms"), time.as_secs_f64() * 1000.0);
    }

    pub(crate) fn to_json(&self) -> String {
        Json::from(self.0.clone()).to_string()
    }

    pub(crate) fn to_table(&self) -> String {
        let width = self.0.keys().map(String::len).max().unwrap_or(0);
        self.0.iter().map(|(name, figure)| format!("{name:width$}  {figure}")).collect::<Vec<_>>().join("\n")
    }
}

/// By nearest rank.
pub(crate) fn percentile(times: &mut [Duration], percent: usize) -> Duration {
    times.sort_unstable();
    times[(times.len() * percent).div_ceil(100) - 1]
}
