//! Short names for threads, which do not depend on the schedule.

use std::collections::{HashMap, HashSet};

use super::clues::last_identifier;
use super::operand::{Operand, Role, Sort};
use crate::trace::model::recording::Details;

/// Words that could stand for any thread.
const VAGUE: [&str; 27] = [
    "arg",
    "args",
    "body",
    "entry",
    "fn",
    "func",
    "function",
    "handle",
    "id",
    "impl",
    "lambda",
    "loop",
    "main",
    "proc",
    "pthread",
    "routine",
    "run",
    "self",
    "start",
    "th",
    "thd",
    "thr",
    "thread",
    "tid",
    "trampoline",
    "ts",
    "wrapper",
];

/// How many of the user's frames are searched for the real start function.
const WRAPPERS: usize = 4;

pub struct Thread<'a> {
    /// What the program has called it.
    pub given: Option<&'a str>,
    /// Its start function, if that is the user's and has a name.
    pub function: Option<String>,
    /// The same for the outermost of the user's functions that it has been seen in.
    pub entry: Option<String>,
    pub created_at: u32,
    pub creator: Option<u32>,
    /// The first and the last site of its events in the user's code.
    pub sites: [u32; 2],
}

fn is_telling(name: &str) -> bool {
    let mut spaced = String::new();
    for c in last_identifier(name).chars() {
        spaced.extend(c.is_uppercase().then_some(' '));
        spaced.extend(c.to_lowercase());
    }
    let is_vague = |word: &str| VAGUE.contains(&word.strip_suffix('s').unwrap_or(word));
    let mut words = spaced.split(|c: char| !c.is_alphabetic());
    words.any(|word| word.len() > 1 && !is_vague(word) && !VAGUE.contains(&word))
}

/// `worker` for the threads in `Pool::workers_`.
fn held_in(holder: &Operand) -> String {
    let name = last_identifier(&holder.name).trim_matches('_');
    let name = name.strip_prefix("m_").unwrap_or(name);
    let singular = name
        .strip_suffix('s')
        .filter(|it| !it.ends_with(['s', 'u']));
    singular.unwrap_or(name).into()
}

impl Details {
    fn stem(&self, thread: &Thread) -> String {
        if let Some(given) = thread.given {
            return given.into();
        }
        let frames = Vec::from_iter(self.own_operands(thread.created_at).take(WRAPPERS));
        let operands = |frame: usize| frames.get(frame).into_iter().flat_map(|it| it.1);
        let runs = |frame| operands(frame).filter(|it| it.role == Role::Runs);
        // A wrapper's own start function calls the one that the wrapper was given.
        let is_running = |it: &&Operand| {
            let frames = thread.sites.iter().flat_map(|&site| self.positions(site));
            let mut functions = frames.map(|it| &it.2.function);
            let name = last_identifier(&it.name);
            functions.any(|it| last_identifier(it.split('(').next().unwrap_or(it)) == name)
        };
        let wrapped = (1..frames.len()).rev().flat_map(runs).find(is_running);
        let function = (wrapped.map(|it| it.name.clone()))
            .or_else(|| thread.function.clone())
            .or_else(|| Some(runs(0).next()?.name.clone()))
            .or_else(|| thread.entry.clone());
        // gcc and clang make a function of each parallel region.
        let is_region = |name: &String| name.contains("._omp_fn") || name.contains(".omp_outlined");
        if function.as_ref().is_some_and(is_region) {
            return "OpenMP thread".into();
        }
        let holders = operands(0).filter(|it| match it.role {
            Role::Result | Role::Receiver => it.sort == Sort::Container,
            _ => it.argument == 1 && it.is_written,
        });
        let holder = holders.map(held_in).find(|name| is_telling(name));
        match (function, holder) {
            (Some(function), _) if is_telling(&function) => last_identifier(&function).into(),
            (_, Some(holder)) => holder,
            (Some(function), _) => {
                let parts = Vec::from_iter(function.rsplit("::").take(2));
                Vec::from_iter(parts.into_iter().rev()).join("::")
            }
            _ => "thread".into(),
        }
    }

    /// A label for each thread. Those with one stem are numbered, each creator's in their order.
    pub fn labels(&self, threads: &[Thread]) -> Vec<String> {
        let stems = Vec::from_iter(threads.iter().map(|thread| self.stem(thread)));
        let mut counts = HashMap::<&str, (usize, usize)>::new();
        let (mut children, mut pending) = (vec![Vec::new(); threads.len()], Vec::new());
        for (index, thread) in threads.iter().enumerate().rev() {
            counts.entry(&stems[index]).or_default().0 += 1;
            match thread.creator.filter(|&creator| (creator as usize) < index) {
                Some(creator) => children[creator as usize].push(index),
                None => pending.push(index),
            }
        }
        let single = counts.iter().filter(|it| it.1.0 == 1);
        let mut taken: HashSet<_> = single.map(|it| it.0.to_string()).collect();
        let mut labels = stems.clone();
        while let Some(index) = pending.pop() {
            pending.append(&mut children[index]);
            let (count, number) = counts.entry(&stems[index]).or_default();
            let is_main = index == 0 && stems[index] == "main";
            if *count == 1 || is_main {
                continue;
            }
            // The program may itself have called a thread `worker 2`.
            loop {
                *number += 1;
                labels[index] = format!("{} {number}", stems[index]);
                if taken.insert(labels[index].clone()) {
                    break;
                }
            }
        }
        labels
    }
}
