//! Results as a table for people.

use std::fmt::{self, Display, Formatter};

use super::{Results, Spread};

/// A heading wraps at this width, unless its column is wider.
const HEADING_WIDTH: usize = 14;

impl Display for Results {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.seeds[..] {
            [first, .., last] => writeln!(f, "{}: mean ± standard deviation over seeds {first} to {last}", self.title)?,
            _ => writeln!(f, "{}: one seed, so no spread", self.title)?,
        }
        let axes = self.axes.iter().enumerate();
        let axes = axes.map(|(axis, name)| column(name, self.cases.iter().map(|it| it.labels[axis].clone()).collect()));
        let measures = self.measures.iter().map(|measure| {
            let spreads: Vec<_> = self.cases.iter().map(|case| &case.measures[measure.name]).collect();
            let decimals = decimals(&spreads);
            column(measure.label, spreads.iter().map(|spread| cell(spread, decimals)).collect())
        });
        let columns: Vec<_> = axes.chain(measures).collect();
        for above_end in (0..columns.iter().map(Vec::len).max().unwrap_or(0)).rev() {
            let mut line = String::new();
            for (index, cells) in columns.iter().enumerate() {
                let (cell, width) = (cells.iter().rev().nth(above_end).map_or("", String::as_str), widest(cells));
                line +=
                    &if index < self.axes.len() { format!("{cell:<width$}   ") } else { format!("{cell:>width$}   ") };
            }
            write!(f, "\n{}", line.trim_end())?;
        }
        if self.cases.iter().flat_map(|case| case.measures.values()).any(|spread| spread.shortfall().is_some()) {
            write!(f, "\n\n(n/{}): only n runs gave a value; in the others it never happened.", self.seeds.len())?;
        }
        Ok(())
    }
}

/// The lines of the heading, then the cells.
fn column(heading: &str, cells: Vec<String>) -> Vec<String> {
    let width = widest(&cells).max(HEADING_WIDTH);
    let mut lines: Vec<String> = Vec::new();
    for word in heading.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < width => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    [lines, cells].concat()
}

fn widest(cells: &[String]) -> usize {
    cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0)
}

/// About four figures for a column's greatest mean.
fn decimals(spreads: &[&Spread]) -> usize {
    match spreads.iter().filter_map(|spread| spread.mean).fold(0.0, f64::max) {
        1000.0.. => 0,
        greatest if greatest > 100.0 => 1,
        _ => 2,
    }
}

fn cell(spread: &Spread, decimals: usize) -> String {
    let mean = spread.mean.map(|mean| format!("{mean:.decimals$}"));
    let sd = spread.sd.map(|sd| format!("± {sd:.decimals$}"));
    let shortfall = spread.shortfall().map(|runs| format!("({runs})"));
    [mean, sd, shortfall].into_iter().flatten().collect::<Vec<_>>().join(" ")
}
