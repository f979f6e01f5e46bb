//! The call stacks of a race, as aligned text.

use crate::report::model::Race;
use crate::report::model::words::{self, printable};
use crate::trace::recorded::Frame;

/// A longer stack keeps its first frames, those around the racing line, and its last.
const LONGEST: usize = 12;
const FUNCTION_CHARS: usize = 60;

/// A heading and the frames for each access. Nothing if the trace has no stacks.
pub fn lines(race: &Race) -> Vec<String> {
    let mut lines = Vec::new();
    for (access, stack) in race.accesses.iter().zip(&race.stacks) {
        if !stack.is_empty() {
            let thread = words::short(&access.thread);
            lines.push(format!("{} by {thread}:", access.kind()));
            lines.extend(frames(stack));
        }
    }
    lines
}

fn frames(stack: &[Frame]) -> Vec<String> {
    let chosen = stack.iter().position(|it| it.chosen).unwrap_or(0);
    let is_shown = |at: usize| {
        stack.len() <= LONGEST
            || at < 3
            || (chosen.saturating_sub(1)..chosen + 5).contains(&at)
            || at + 2 >= stack.len()
    };
    let mut lines = Vec::new();
    for (at, frame) in stack.iter().enumerate() {
        if is_shown(at) {
            let mark = if frame.chosen { '>' } else { ' ' };
            let place = frame.place.as_ref();
            let place = place.map_or(String::new(), |it| format!("  {}:{}", it.file, it.line));
            let text = format!("{mark} #{at} {}{place}", brief(&frame.function));
            lines.push(printable(&text).into_owned());
        } else if is_shown(at - 1) {
            lines.push("  …".into());
        }
    }
    lines
}

/// Shortens a long C++ name by leaving out its template arguments, and then its parameters.
fn brief(function: &str) -> String {
    let mut name = function.to_owned();
    for brackets in [['<', '>'], ['(', ')']] {
        if name.chars().count() > FUNCTION_CHARS {
            name = hollow(&name, brackets).unwrap_or(name);
        }
    }
    name
}

/// Replaces what stands between the brackets with `…`. `None` if they do not pair up, as in `operator<`.
fn hollow(name: &str, [open, close]: [char; 2]) -> Option<String> {
    let (mut short, mut depth) = (String::new(), 0usize);
    for c in name.chars() {
        depth = depth.checked_sub((c == close).into())?;
        if depth == 0 {
            short.push(c);
        } else if short.ends_with(open) {
            short.push('…');
        }
        depth += usize::from(c == open);
    }
    (depth == 0).then_some(short)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_names_lose_their_template_arguments() {
        let long =
            "std::vector<std::pair<int, int>, std::allocator<std::pair<int, int> > >::size()";
        assert_eq!(brief(long), "std::vector<…>::size()");
        assert_eq!(brief("Box<int>::get(int)"), "Box<int>::get(int)");
    }

    #[test]
    fn a_deep_stack_keeps_both_ends_and_the_racing_line() {
        let frame = |at| Frame {
            function: "f\x1b".into(),
            chosen: at == 20,
            ..Frame::default()
        };
        let lines = frames(&Vec::from_iter((0..40).map(frame)));
        assert_eq!(lines.len(), 13);
        assert!(lines[5].starts_with("> #20 f") && lines[12].starts_with("  #39 f"));
        assert!(!lines.concat().contains('\x1b'));
    }
}
