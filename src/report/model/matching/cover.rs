//! Tells the engine which accesses a rule or a suppression would hide, so that it can look for an
//! example of the same two lines that none hides.

use std::collections::HashMap;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::listed::Lists;
use super::{SourceFile, name_in_source, whereabouts};
use crate::source::{Outline, Resolver, SourceText};
use crate::trace::{EventId, Trace};
use crate::workspace::{Rule, Workspace};

/// What follows from the call stack of an access alone.
enum Site<'a> {
    Covered,
    /// It is covered if one of these rules also matches its variable.
    Open(Vec<&'a Rule>),
}

/// It is asked about every access that may race, so it keeps its answers.
pub struct Cover<'a> {
    trace: &'a Trace,
    path: &'a Path,
    workspace: &'a Workspace,
    /// Whether it is asked about the acquires of deadlocks, and not about accesses.
    is_for_deadlocks: bool,
    rules: Vec<&'a Rule>,
    lists: Lists<'a>,
    resolver: Resolver,
    /// By recorded name: a source file's name in the workspace, and its outline.
    files: HashMap<String, Option<(Option<String>, Outline)>>,
    sites: FxHashMap<usize, Site<'a>>,
    /// By variable: the last site that used it, and the answer there.
    variables: Vec<Option<(u32, bool)>>,
    /// The answers for the earlier sites of each variable.
    earlier: FxHashMap<(u32, u32), bool>,
}

impl<'a> Cover<'a> {
    /// `None` if nothing can hide one example of a pair of lines and leave another.
    pub fn new(trace: &'a Trace, path: &'a Path, workspace: &'a Workspace) -> Option<Self> {
        Self::of_kind(trace, path, workspace, false)
    }

    /// As [`Self::new`], for acquires. Their lock takes the place of the variable.
    pub fn of_deadlocks(
        trace: &'a Trace,
        path: &'a Path,
        workspace: &'a Workspace,
    ) -> Option<Self> {
        Self::of_kind(trace, path, workspace, true)
    }

    fn of_kind(
        trace: &'a Trace,
        path: &'a Path,
        workspace: &'a Workspace,
        is_for_deadlocks: bool,
    ) -> Option<Self> {
        let applies = |rule: &&Rule| match is_for_deadlocks {
            true => !rule.is_for_races(),
            false => !rule.is_for_deadlocks(),
        };
        let rules = workspace.rules().iter().filter(applies);
        let rules = Vec::from_iter(rules.filter(|rule| rule.tells_examples_apart()));
        let (lists, targets) = match is_for_deadlocks {
            true => (Lists::of_deadlocks(trace, workspace), trace.lock_count()),
            false => (Lists::new(trace, workspace), trace.variable_count()),
        };
        (!rules.is_empty() || !lists.is_empty()).then(|| Self {
            trace,
            path,
            workspace,
            is_for_deadlocks,
            rules,
            lists,
            resolver: Resolver::new(workspace.root(), workspace.paths().to_vec()),
            files: HashMap::new(),
            sites: FxHashMap::default(),
            variables: vec![None; targets],
            earlier: FxHashMap::default(),
        })
    }

    pub fn covers(&mut self, access: EventId) -> bool {
        let target = match self.is_for_deadlocks {
            true => self.trace.request(access).map(|it| it.lock.index()),
            false => self.trace.variable(access).map(|it| it.index()),
        };
        let Some(variable) = target else {
            return false;
        };
        let site = self.trace.site(access) as u32;
        match self.variables[variable] {
            Some((last, answer)) if last == site => return answer,
            Some((last, answer)) => _ = self.earlier.insert((variable as u32, last), answer),
            None => {}
        }
        let known = self.earlier.get(&(variable as u32, site)).copied();
        let answer = known.unwrap_or_else(|| self.decide(access));
        self.variables[variable] = Some((site, answer));
        answer
    }

    fn decide(&mut self, access: EventId) -> bool {
        let number = self.trace.site(access);
        if !self.sites.contains_key(&number) {
            let site = self.site(access);
            self.sites.insert(number, site);
        }
        let Site::Open(rules) = &self.sites[&number] else {
            return true;
        };
        let variable = self.trace.target_name(access);
        let is_named = |name: &str| rules.iter().any(|rule| rule.allows_name(name));
        self.lists.for_variable(&variable).is_some()
            || !rules.is_empty()
                && (is_named(&variable)
                    || name_in_source(self.trace, [access; 2]).is_some_and(|it| is_named(&it)))
    }

    fn site(&mut self, access: EventId) -> Site<'a> {
        let (stack, place) = (self.trace.stack(access), self.trace.place(access));
        let mut own = whereabouts(self.workspace, place.as_ref(), &stack);
        if self
            .lists
            .for_stack(access, &stack, own.file.as_deref())
            .is_some()
        {
            return Site::Covered;
        }
        if let Some(place) = place.filter(|_| self.rules.iter().any(|it| it.looks_at_source()))
            && let Some(file) = self.source(place.file)
        {
            file.complete(&mut own, place.line);
        }
        let rules = Vec::from_iter(
            self.rules
                .iter()
                .copied()
                .filter(|it| it.allows_place(&own)),
        );
        match rules.iter().any(|rule| !rule.has_name()) {
            true => Site::Covered,
            false => Site::Open(rules),
        }
    }

    fn source(&mut self, recorded: String) -> Option<SourceFile<'_>> {
        let known = self.files.entry(recorded).or_insert_with_key(|recorded| {
            let path = self.resolver.resolve(recorded, self.path).ok()?;
            let outline = Outline::new(&path, &SourceText::read(&path).ok()?);
            Some((self.workspace.local_name(&path), outline))
        });
        let (name, outline) = known.as_ref()?;
        let name = name.clone();
        Some(SourceFile { name, outline })
    }
}
