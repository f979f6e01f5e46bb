//! One report from several traces.

use std::collections::{BTreeMap, HashMap};

use super::{Analysis, Race};

/// The races of several traces: each line pair once, sorted by file and line, with unique ids.
#[derive(Debug, Default)]
pub struct Report {
    pub races: Vec<Entry>,
    /// Pairs that some trace left undecided and none proved.
    pub undecided: Vec<Entry>,
    /// For each trace, how many of those pairs it left undecided.
    pub undecided_by_trace: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// The index of the analysis that supplies the example.
    pub trace: usize,
    pub race: Race,
}

/// Where traces share a line pair, the first one that proves it supplies the example.
pub fn merge(analyses: &[&Analysis]) -> Report {
    let mut report = Report {
        undecided_by_trace: vec![0; analyses.len()],
        ..Report::default()
    };
    let numbered = || analyses.iter().enumerate();
    let proved = numbered().flat_map(|(at, of)| of.races.iter().map(move |race| (at, race)));
    let open = numbered().flat_map(|(at, of)| of.undecided.iter().map(move |race| (at, race)));
    let mut examples = BTreeMap::new();
    for (trace, race) in proved.chain(open) {
        let scope = race.lines.is_opaque().then_some(trace);
        let (_, example) = examples
            .entry((scope, &race.lines))
            .or_insert((trace, race));
        report.undecided_by_trace[trace] += usize::from(example.witness.is_none());
    }

    let mut uses: HashMap<&str, usize> = HashMap::new();
    for (trace, example) in examples.into_values() {
        let mut race = example.clone();
        let uses = uses.entry(&example.id).and_modify(|n| *n += 1).or_insert(1);
        if *uses > 1 {
            race.id = format!("{}-{uses}", race.id);
        }
        match race.witness {
            Some(_) => report.races.push(Entry { trace, race }),
            None => report.undecided.push(Entry { trace, race }),
        }
    }
    report
}
