//! What fields, arrays and locks are called. The insides of the JDK's objects are named as the
//! program knows those objects.

use super::stacks::Node;
use super::{Stream, Translator};
use crate::record::java::program::Field;
use crate::record::java::protocol::FIRST_ID;
use crate::record::java::protocol::definition::short_name;
use crate::record::java::protocol::event::Event;
use crate::record::java::sharing::{Array, Caller};
use crate::record::java::trust::Trust;

impl Translator<'_> {
    fn operand(&self, site: u32) -> Option<String> {
        self.program.operands.get(&site).map(|it| it.to_string())
    }

    /// The field through which the program has made a call, as `Bank.log` in `log.add(entry)`, or else
    /// the class that it has called, as `ArrayList`.
    fn jdk_object_name(&self, call: Caller, node: Node) -> Option<String> {
        let (program, subject) = (self.program, Some(node.subject).filter(|&it| it != 0)?);
        // Otherwise the memory is an argument's, as the date's is in `format.format(date)`.
        let called = program.class_of(call.callee);
        let is_receiver = program.extends(subject, called) || program.extends(called, subject);
        let field = self.operand(call.site).filter(|_| is_receiver);
        Some(field.unwrap_or_else(|| short_name(&program.classes[subject].name)))
    }

    pub(super) fn field_name(&self, field: &Field, call: Caller, node: Node) -> String {
        let is_inside = self.program.classes[field.class].trust == Trust::Checked;
        let object = self.jdk_object_name(call, node).filter(|_| is_inside);
        object.unwrap_or_else(|| field.name.clone())
    }

    pub(super) fn array_name(&self, array: &Array, event: Event, node: Node) -> String {
        let (program, id, sites) = (self.program, event.target, [event.site(), array.site]);
        let is_inside = sites.iter().all(|&it| !program.sites[it].is_outside_jdk);
        let names = sites.into_iter().filter_map(|it| self.operand(it));
        let object = self
            .jdk_object_name(array.caller, node)
            .filter(|_| is_inside);
        // A field's name says more than a type's.
        let name = object.or_else(|| names.max_by_key(|it| it.contains('.')));
        name.unwrap_or_else(|| match self.sharing.classes.get(&id) {
            Some(&class) => short_name(program.class_name(class)),
            None if id < FIRST_ID => "native memory".into(),
            None => "array".into(),
        })
    }

    pub(super) fn lock_name(&self, stream: &Stream, event: Event) -> String {
        let (program, id) = (self.program, event.target);
        let class = self.sharing.classes.get(&id).copied().unwrap_or_default();
        let kind = program.class_name(class);
        let taker = &program.classes[program.class_of(event.site())].name;
        let lock =
            (taker.strip_prefix("java/util/concurrent/locks/")).and_then(|it| it.split('$').next());
        let site = lock.map_or(event.site(), |_| stream.calls.of(event).site);
        let calls = stream.calls.all.iter().take(event.depth() + 1).rev();
        let mut sites = [site].into_iter().chain(calls.map(|it| it.site));
        let own = sites.find(|&it| program.sites[it].is_outside_jdk);
        let name = own.and_then(|it| self.operand(it));
        match (name.or_else(|| self.operand(site)), lock) {
            (Some(name), _) => name,
            (_, Some(lock)) => lock.into(),
            _ if kind.is_empty() => "a monitor".into(),
            _ if class == id => short_name(kind) + ".class",
            _ => short_name(kind),
        }
    }
}
