//! Tells why the loader may have ended a process in the middle of its run.

use std::collections::BTreeSet;
use std::rc::Rc;

use object::{Object, ObjectSymbol};

use super::own_code::is_system;
use crate::record::program::binary::{Binary, demangle};

/// A function that one of these modules needs and none defines. The loader looks for it only at
/// its first call, and then ends the process at once.
pub fn missing_symbol(modules: &[Rc<Binary>]) -> Option<String> {
    let mut needed = BTreeSet::new();
    let own = modules.iter().filter(|it| !is_system(&it.path));
    for file in own.filter_map(|it| it.object()) {
        let symbols = file.dynamic_symbols();
        let imports = symbols.filter(|it| it.is_undefined() && !it.is_weak());
        needed.extend(imports.filter_map(|it| it.name().ok().filter(|name| !name.is_empty())));
    }
    for file in modules.iter().filter_map(|it| it.object()) {
        for symbol in file.dynamic_symbols().filter(|it| !it.is_undefined()) {
            needed.remove(symbol.name().unwrap_or_default());
        }
    }
    needed.first().map(|name| demangle(name))
}
