//! Results as SVG plots: lines over an axis of numbers, bars over one of names.

use std::fmt::{self, Display, Formatter};

use super::{Case, MeasureInfo, Results};

/// The edges of the area that holds the data, in pixels.
const LEFT: f64 = 72.0;
const RIGHT: f64 = 600.0;
const TOP: f64 = 64.0;
const BOTTOM: f64 = 360.0;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
/// Dash patterns, so that a line which lies on another leaves it visible.
const DASHES: [&str; 4] = ["none", "7 4", "2 4", "10 4 2 4"];
/// A generous width for a character of the legend.
const CHAR_WIDTH: f64 = 7.5;
const LEGEND_ROW: f64 = 20.0;

impl Results {
    /// An SVG document for each measure, with the measure's name.
    pub fn plots(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.measures.iter().map(|&measure| (measure.name, Plot::new(self, measure).to_string()))
    }
}

struct Plot<'a> {
    results: &'a Results,
    measure: MeasureInfo,
    /// For each value of the first axis, its cases: one for each series.
    groups: Vec<&'a [Case]>,
    /// Where each group is across the plot.
    places: Vec<f64>,
    as_lines: bool,
    /// The value between two grid lines. `steps` has the lowest and the highest line, in multiples of it.
    step: f64,
    steps: (u32, u32),
}

impl<'a> Plot<'a> {
    fn new(results: &'a Results, measure: MeasureInfo) -> Self {
        let groups: Vec<_> = results.cases.chunk_by(|a, b| a.labels.first() == b.labels.first()).collect();
        let number = |group: &&[Case]| group[0].labels.first()?.parse().ok().filter(|it: &f64| it.abs() < 1e15);
        let numbers = groups.iter().map(number).collect::<Option<Vec<f64>>>();
        let numbers = numbers.filter(|all| all.len() > 1 && all.is_sorted_by(|a, b| a < b));
        let share = |index: usize| match &numbers {
            Some(all) => 0.05 + 0.9 * (all[index] - all[0]) / (all[all.len() - 1] - all[0]),
            None => (index as f64 + 0.5) / groups.len() as f64,
        };
        let places = (0..groups.len()).map(|index| LEFT + (RIGHT - LEFT) * share(index)).collect();
        let spreads = || results.cases.iter().map(|case| &case.measures[measure.name]);
        let highest = spreads().filter_map(|spread| spread.max).reduce(f64::max).filter(|it| *it > 0.0).unwrap_or(1.0);
        let lowest = spreads().filter_map(|spread| spread.min).fold(highest, f64::min);
        // Lines that all lie near the top would look flat. Bars always stand on zero.
        let as_lines = numbers.is_some();
        let floor = if as_lines && lowest > highest / 2.0 { lowest.min(0.99 * highest) } else { 0.0 };
        let step = round_up((highest - floor) / 6.0);
        let steps = ((floor / step).floor() as u32, (highest / step).ceil() as u32);
        Self { results, measure, places, as_lines, step, steps, groups }
    }

    fn y(&self, value: f64) -> f64 {
        let (low, high) = (f64::from(self.steps.0), f64::from(self.steps.1));
        BOTTOM - (BOTTOM - TOP) * (value / self.step - low).max(0.0) / (high - low)
    }

    fn frame(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (middle, seeds) = ((LEFT + RIGHT) / 2.0, self.results.seeds.len());
        text(f, (LEFT, 24.0), r#"font-size="15" font-weight="bold""#, &self.results.title)?;
        let note = match seeds {
            1 => "One seed".to_owned(),
            _ => format!("Mean of {seeds} seeds; whiskers span the least and the greatest"),
        };
        text(f, (LEFT, 43.0), r##"fill="#555""##, &note)?;
        let decimals = (-self.step.log10().floor()).max(0.0) as usize;
        for value in (self.steps.0..=self.steps.1).map(|count| f64::from(count) * self.step) {
            let (y, colour) = (self.y(value), if value == 0.0 { "#555" } else { "#ddd" });
            writeln!(f, r#"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="{colour}"/>"#)?;
            text(f, (LEFT - 8.0, y + 4.0), r#"text-anchor="end""#, &format!("{value:.decimals$}"))?;
        }
        let centred = r#"text-anchor="middle""#;
        for (group, &x) in self.groups.iter().zip(&self.places) {
            text(f, (x, BOTTOM + 18.0), centred, group[0].labels.first().map_or("", String::as_str))?;
        }
        text(f, (middle, BOTTOM + 42.0), centred, self.results.axes.first().map_or("", String::as_str))?;
        text(f, (-(TOP + BOTTOM) / 2.0, 20.0), r#"text-anchor="middle" transform="rotate(-90)""#, self.measure.label)
    }

    fn series(&self, f: &mut Formatter<'_>, index: usize, count: usize) -> fmt::Result {
        let (colour, dashes) = (COLOURS[index % COLOURS.len()], DASHES[index % DASHES.len()]);
        // Lines stand a little apart too, or their whiskers would hide each other.
        let pitch =
            if self.as_lines { 4.0 } else { (0.7 * (RIGHT - LEFT) / (self.groups.len() * count) as f64).min(70.0) };
        let mut previous = None;
        for (group, place) in self.groups.iter().zip(&self.places) {
            let spread = &group[index].measures[self.measure.name];
            let x = place + pitch * (index as f64 - (count - 1) as f64 / 2.0);
            if let Some(runs) = spread.shortfall() {
                let style = format!(r#"text-anchor="middle" font-size="10" fill="{colour}""#);
                text(f, (x, self.y(spread.max.unwrap_or(0.0)) - 5.0), &style, &runs)?;
            }
            let from = std::mem::replace(&mut previous, spread.mean.map(|mean| (x, self.y(mean))));
            let (Some((_, y)), Some(min), Some(max)) = (previous, spread.min, spread.max) else { continue };
            if self.as_lines {
                let (x0, y0) = from.unwrap_or((x, y));
                let style = format!(r#"stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}""#);
                writeln!(f, r#"<path d="M{x0:.1} {y0:.1}L{x:.1} {y:.1}" {style}/>"#)?;
                writeln!(f, r#"<circle cx="{x:.1}" cy="{y:.1}" r="3.5" fill="{colour}"/>"#)?;
            } else {
                let (left, width, height) = (x - 0.45 * pitch, 0.9 * pitch, BOTTOM - y);
                writeln!(
                    f,
                    r#"<rect x="{left:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" fill="{colour}"/>"#
                )?;
            }
            let (low, high, ink) = (self.y(min), self.y(max), if self.as_lines { colour } else { "#222" });
            writeln!(f, r#"<path d="M{:.1} {low:.1}h6m-3 0V{high:.1}m-3 0h6" stroke="{ink}" fill="none"/>"#, x - 3.0)?;
        }
        Ok(())
    }
}

impl Display for Plot<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rest = |names: &[String]| names.get(1..).unwrap_or_default().join(", ");
        let heading = rest(&self.results.axes);
        let series: Vec<_> =
            self.groups.first().into_iter().copied().flatten().map(|case| rest(&case.labels)).collect();
        let longest = series.iter().chain([&heading]).map(|name| name.chars().count()).max().unwrap_or(0);
        let title_end = LEFT + 1.25 * CHAR_WIDTH * self.results.title.chars().count() as f64;
        let width = (RIGHT + 50.0 + CHAR_WIDTH * longest as f64).max(title_end).ceil();
        let height = (BOTTOM + 56.0).max(TOP + LEGEND_ROW * (series.len() + 2) as f64);
        write!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" "#)?;
        writeln!(f, r#"viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" role="img">"#)?;
        writeln!(f, "<title>{}: {}</title>", escape(&self.results.title), escape(self.measure.label))?;
        writeln!(f, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        self.frame(f)?;
        text(f, (RIGHT + 20.0, TOP + 4.0), r#"font-weight="bold""#, &heading)?;
        for (index, name) in series.iter().enumerate() {
            self.series(f, index, series.len())?;
            if !heading.is_empty() {
                let (y, colour) = (TOP + LEGEND_ROW * (index + 1) as f64, COLOURS[index % COLOURS.len()]);
                writeln!(f, r#"<rect x="{}" y="{}" width="12" height="12" fill="{colour}"/>"#, RIGHT + 20.0, y - 6.0)?;
                text(f, (RIGHT + 38.0, y + 4.0), "", name)?;
            }
        }
        writeln!(f, "</svg>")
    }
}

/// The next of 1, 2 and 5 times a power of ten.
fn round_up(value: f64) -> f64 {
    let power = 10f64.powf(value.log10().floor());
    [1.0, 2.0, 5.0].map(|factor| factor * power).into_iter().find(|&step| step >= value).unwrap_or(10.0 * power)
}

fn text(f: &mut Formatter<'_>, (x, y): (f64, f64), style: &str, content: &str) -> fmt::Result {
    writeln!(f, r#"<text x="{x:.1}" y="{y:.1}" {style}>{}</text>"#, escape(content))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
