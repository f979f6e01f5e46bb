//! Tells the engine which accesses a rule or a suppression would hide, so that it can look for an
//! example of the same two lines that none hides.

use std::collections::HashMap;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::listed::Lists;
use super::{SourceFile, add_source, name_in_source, whereabouts};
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
        let rules = workspace.rules().iter();
        let rules = Vec::from_iter(rules.filter(|rule| rule.tells_examples_apart()));
        let lists = Lists::new(trace, workspace);
        (!rules.is_empty() || !lists.is_empty()).then(|| Self {
            trace,
            path,
            workspace,
            rules,
            lists,
            resolver: Resolver::new(workspace.root(), workspace.paths().to_vec()),
            files: HashMap::new(),
            sites: FxHashMap::default(),
            variables: vec![None; trace.variable_count()],
            earlier: FxHashMap::default(),
        })
    }

    pub fn covers(&mut self, access: EventId) -> bool {
        let Some(variable) = self.trace.variable(access).map(|it| it.index()) else {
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
        let is_named = |name: &str| rules.iter().any(|rule| rule.allows_variable(name));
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
            add_source(&mut own, place.line, &file);
        }
        let rules = Vec::from_iter(
            self.rules
                .iter()
                .copied()
                .filter(|it| it.allows_place(&own)),
        );
        match rules.iter().any(|rule| rule.variable().is_none()) {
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
