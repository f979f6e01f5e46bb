//! The rows of an explanation as aligned text, which reads the same in a terminal and in a hover.

use unicode_width::UnicodeWidthStr;

use super::{Explanation, Role, Row};
use crate::report::model::Step;
use crate::report::model::words::grouped;

/// Position, thread, action, place and note.
type Cells = [String; 5];

impl Explanation {
    /// The column at which [`Self::table`] starts each step's thread.
    pub fn table_indent(&self) -> usize {
        grouped(self.length as u64).len() + 4
    }

    /// One printable line for each of [`Self::rows`]. `label` gives a step's place, printable.
    pub fn table(&self, mut label: impl FnMut(&Step) -> String) -> Vec<String> {
        let cells: Vec<Cells> = (self.rows.iter())
            .map(|row| match row {
                Row::Step {
                    step,
                    position,
                    note,
                    ..
                } => [
                    position.map_or_else(|| "-".into(), |at| grouped(at as u64)),
                    step.who(),
                    step.action(),
                    label(step),
                    note.clone(),
                ],
                Row::Fold(_) => Cells::default(),
            })
            .collect();
        let widths: [usize; 5] = std::array::from_fn(|column| {
            let widths = cells.iter().map(|row| row[column].width());
            widths.max().unwrap_or(0)
        });
        let line = |(row, cells): (&Row, &Cells)| {
            let padding = |column: usize| " ".repeat(widths[column] - cells[column].width());
            let marker = match row {
                Row::Fold(fold) => return format!("  {}  {}", padding(0), fold.text()),
                Row::Step {
                    role: Role::Race, ..
                } => '>',
                Row::Step { .. } => ' ',
            };
            let mut line = format!("{marker} {}{}", padding(0), cells[0]);
            for (column, cell) in cells.iter().enumerate().skip(1) {
                line.extend(["  ", cell, &padding(column)]);
            }
            line.trim_end().to_owned()
        };
        self.rows.iter().zip(&cells).map(line).collect()
    }
}
