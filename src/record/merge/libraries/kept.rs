//! Counts the critical sections that calls into uninstrumented code keep in their place.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::stem;
use crate::record::merge::sites::Module;

/// How many libraries the warning names.
const NAMED: usize = 3;

struct Callee {
    library: String,
    function: Option<String>,
}

#[derive(Default)]
pub struct Kept {
    callees: Vec<Callee>,
    by_address: FxHashMap<u64, usize>,
    /// By callee and lock.
    sections: FxHashMap<(usize, u32), u64>,
}

impl Kept {
    /// Numbers the function at an address.
    pub fn callee(&mut self, module: &Module, address: u64) -> usize {
        *self.by_address.entry(address).or_insert_with(|| {
            let symbol = module.binary.function(address - module.bias);
            self.callees.push(Callee {
                library: module.binary.name().into_owned(),
                function: symbol.map(|it| it.name()),
            });
            self.callees.len() - 1
        })
    }

    pub fn forget_addresses(&mut self) {
        self.by_address.clear();
    }

    /// The virtual functions of the C++ library belong to streams, facets and exceptions, which
    /// are modelled or harmless, and to memory resources.
    pub fn matters_through_pointer(&self, callee: usize) -> bool {
        let Callee { library, function } = &self.callees[callee];
        match stem(library) {
            "libstdc++" | "libc++" | "libc++abi" => {
                (function.as_ref()).is_some_and(|it| it.contains("_resource::do_"))
            }
            _ => true,
        }
    }

    pub fn count(&mut self, callee: usize, locks: &[u32]) {
        for &lock in locks {
            *self.sections.entry((callee, lock)).or_default() += 1;
        }
    }

    /// Only the sections of a lock that is shared could have changed places.
    pub fn warning(&self, is_shared: impl Fn(u32) -> bool) -> Option<String> {
        let mut libraries = BTreeMap::<&str, BTreeMap<Option<&str>, u64>>::new();
        for (&(callee, _), count) in self.sections.iter().filter(|it| is_shared(it.0.1)) {
            let Callee { library, function } = &self.callees[callee];
            let functions = libraries.entry(library).or_default();
            *functions.entry(function.as_deref()).or_default() += count;
        }
        let mut parts = Vec::from_iter(libraries.iter().map(|(library, functions)| {
            let count: u64 = functions.values().sum();
            let named = functions
                .iter()
                .filter_map(|(name, count)| Some((count, (*name)?)));
            let example = match named.min_by_key(|&(count, name)| (Reverse(count), name)) {
                Some((_, name)) => format!(", such as {}", name.split('(').next().unwrap_or(name)),
                None => String::new(),
            };
            (count, format!("{count} by {library}{example}"))
        }));
        parts.sort_by_key(|it| Reverse(it.0));
        let sections = match parts.iter().map(|it| it.0).sum() {
            0_u64 => return None,
            1 => "1 critical section".to_owned(),
            total => format!("{total} critical sections"),
        };
        let mut list = Vec::from_iter(parts.iter().take(NAMED).map(|it| it.1.as_str()));
        list.extend((parts.len() > NAMED).then_some("the rest by other libraries"));
        Some(format!(
            "calls into uninstrumented code kept {sections} in the recorded order ({}), so races \
             that need another order are not predicted; build that code with -fsanitize=thread, \
             or call it outside the lock",
            list.join("; ")
        ))
    }
}
