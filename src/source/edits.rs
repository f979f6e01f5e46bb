//! Follows recorded lines through the edits made since.

use std::time::{Duration, Instant};

use similar::{Algorithm, DiffTag};

use super::SourceText;

/// After this long the diff settles for a coarser answer, which marks more lines as changed.
const DIFF_TIME: Duration = Duration::from_millis(500);
/// When a block of lines was replaced, this many of the new lines are searched for the old one.
const SEARCH_LINES: usize = 200;

/// Where a recorded line is now.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Followed {
    /// Always a line of the current text, counted from 0.
    pub(crate) index: usize,
    /// The line was edited, moved past others or removed. White space does not count.
    pub(crate) changed: bool,
}

/// The differences between the text as recorded and as it is now.
#[derive(Debug)]
pub(crate) struct LineMap(Vec<similar::DiffOp>);

impl LineMap {
    pub(crate) fn between(recorded: &SourceText, current: &SourceText) -> Self {
        // Bytes that could not be decoded became U+FFFD in the recorded text, while the editor may
        // have decoded them. Comparing only ASCII keeps such lines from counting as changed.
        let ascii_only = recorded.as_str().contains(char::REPLACEMENT_CHARACTER);
        let counts = |c: &char| !c.is_whitespace() && (c.is_ascii() || !ascii_only);
        let key = |line: &str| String::from_iter(line.chars().filter(counts));
        let [old, new] = [recorded, current].map(|text| Vec::from_iter(text.lines().map(key)));
        let deadline = Some(Instant::now() + DIFF_TIME);
        Self(similar::capture_diff_slices_deadline(
            Algorithm::Patience,
            &old,
            &new,
            deadline,
        ))
    }

    /// Follows the line at `index`. The texts must be those that the map was made from.
    pub(crate) fn follow(
        &self,
        recorded: &SourceText,
        current: &SourceText,
        index: usize,
    ) -> Followed {
        let last = current.line_count() - 1;
        let changed = |index: usize| Followed {
            index: index.min(last),
            changed: true,
        };
        let mut hunks = self.0.iter().map(similar::DiffOp::as_tag_tuple);
        let hunk = hunks.find(|(_, old, _)| old.contains(&index));
        let (Some((tag, old, new)), Some(line)) = (hunk, recorded.line(index)) else {
            return changed(last);
        };
        let in_step = new.start + (index - old.start);
        if tag == DiffTag::Equal {
            return Followed {
                index: in_step,
                changed: false,
            };
        }
        if let Some(moved) = self.only_new_copy(current, line.trim()) {
            return changed(moved);
        }
        let in_step = in_step.min(new.end.saturating_sub(1));
        let from = new.start.max(in_step.saturating_sub(SEARCH_LINES / 2));
        let closest = (from..new.end).take(SEARCH_LINES).max_by_key(|&at| {
            let shared = shared_words(line, current.line(at).unwrap_or_default());
            (shared, std::cmp::Reverse(at.abs_diff(in_step)))
        });
        changed(closest.unwrap_or(new.start))
    }

    fn only_new_copy(&self, current: &SourceText, line: &str) -> Option<usize> {
        let edited = self.0.iter().filter(|op| op.tag() != DiffTag::Equal);
        let mut copies = edited
            .flat_map(similar::DiffOp::new_range)
            .filter(|&at| current.line(at).map(str::trim) == Some(line));
        copies.next().filter(|_| copies.next().is_none())
    }
}

fn shared_words(old: &str, new: &str) -> usize {
    let separates = |c: char| !c.is_alphanumeric() && c != '_';
    let words = old.split(separates).filter(|word| !word.is_empty());
    let kept = words.filter(|&word| new.split(separates).any(|other| other == word));
    kept.count()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Follows `x += 1;`, the third of five lines. `|` separates the lines of `current`.
    #[track_caller]
    fn check(current: &str, index: usize, changed: bool) {
        let text = |lines: &str| SourceText::new(lines.replace('|', "\n"));
        let (recorded, current) = (text("a|b|x += 1;|c|d"), text(current));
        let followed = LineMap::between(&recorded, &current).follow(&recorded, &current, 2);
        assert_eq!(followed, Followed { index, changed });
    }

    #[test]
    fn an_untouched_line_moves_with_the_text() {
        check("a|b|x += 1;|c|d", 2, false);
        check("new|a|b|new|x += 1;|c|d", 4, false);
        check("x+=1;|c", 0, false);
        check("a\r|b\r|if (p) {\r|    x += 1;\r|}\r|c\r|d", 3, false);
    }

    #[test]
    fn a_touched_line_is_marked() {
        check("a|b|x += 2;|c|d", 2, true);
        check("a|b|lock(m);|x += 2;|unlock(m);|c|d", 3, true);
        check("a|b|c|d|x += 1;", 4, true);
        check("a|b|c|d", 2, true);
        check("", 0, true);
    }

    #[test]
    fn another_decoding_is_no_change() {
        let [recorded, current] =
            ["x; // caf\u{fffd}", "x; // café"].map(|it| SourceText::new(it.into()));
        let map = LineMap::between(&recorded, &current);
        assert!(!map.follow(&recorded, &current, 0).changed);
    }

    #[test]
    fn a_line_past_the_end_lands_on_the_last() {
        let text = SourceText::new("a\nb".into());
        let followed = LineMap::between(&text, &text).follow(&text, &text, 9);
        assert_eq!((followed.index, followed.changed), (1, true));
    }
}
