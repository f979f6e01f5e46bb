//! Turns the calls of a thread into the call stacks of the trace.

use rustc_hash::FxHashMap;

use crate::record::java::program::{Class, Program};
use crate::record::java::protocol::event::Event;
use crate::record::java::trust::{self, Trust};
use crate::record::merge::Out;
use crate::trace::recorded::{Fingerprint, JDK_FOLDER, Position};

/// Stacks deeper than this are searched for recursion, in cycles of up to so many calls.
const EXACT_DEPTH: u32 = 10;
const LONGEST_CYCLE: usize = 16;

/// Where the files of libraries are said to be. Like the JDK's, they have no known source.
const LIBRARY_FOLDER: &str = "/library!/";

/// A call stack.
#[derive(Clone, Copy, Default)]
pub struct Node {
    /// In the trace.
    pub site: u32,
    /// Whether the JDK's fields, and whether arrays, are trusted here.
    pub is_sealed: bool,
    pub trusts_elements: bool,
    /// Whether the innermost method is the program's or a library's.
    pub is_outside_jdk: bool,
    /// In one of the JDK's checked classes: the outermost such class in a row of calls, or else 0.
    pub subject: u32,
    /// The agent's number for the innermost site.
    place: u32,
    caller: u32,
    depth: u32,
    is_in_workspace: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Call {
    /// The site that has made it.
    pub site: u32,
    /// Whether a thread has been started during it.
    pub has_forked: bool,
}

/// The calls of one thread, by depth. Those beyond the depth of an event have returned.
#[derive(Default)]
pub struct Calls {
    pub all: Vec<Call>,
    /// The nodes of the first few.
    nodes: Vec<u32>,
}

impl Calls {
    pub fn enter(&mut self, event: Event) {
        let (depth, site) = (event.depth(), event.site());
        if self.all.get(depth).is_none_or(|it| it.site != site) {
            self.nodes.truncate(depth);
        }
        self.nodes.truncate(depth + 1);
        self.all.resize(depth, Call::default());
        self.all.push(Call {
            site,
            has_forked: false,
        });
    }

    /// The call in which an event has happened.
    pub fn of(&self, event: Event) -> Call {
        self.all.get(event.depth()).copied().unwrap_or_default()
    }
}

pub struct Stacks<'a> {
    program: &'a Program,
    /// The first is the empty stack.
    nodes: Vec<Node>,
    /// By caller and place.
    children: FxHashMap<(u32, u32), u32>,
    /// By method and line.
    codes: FxHashMap<(u32, u32), u32>,
    /// By code and the caller's site.
    sites: FxHashMap<(u32, u32), u32>,
    /// By package and name: the file, and whether it is in the workspace.
    files: FxHashMap<(&'a str, &'a str), (u32, bool)>,
}

impl<'a> Stacks<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self {
            program,
            nodes: vec![Node::default()],
            children: FxHashMap::default(),
            codes: FxHashMap::default(),
            sites: FxHashMap::default(),
            files: FxHashMap::default(),
        }
    }

    #[inline]
    pub fn node(&mut self, out: &mut Out, calls: &mut Calls, event: Event) -> Node {
        let count = calls.all.len().min(event.depth() + 1);
        while calls.nodes.len() < count {
            let caller = calls.nodes.last().copied().unwrap_or_default();
            (calls.nodes).push(self.child(out, caller, calls.all[calls.nodes.len()].site));
        }
        let caller = calls.nodes[..count].last().copied().unwrap_or_default();
        let node = self.child(out, caller, event.site());
        self.nodes[node as usize]
    }

    #[inline]
    fn child(&mut self, out: &mut Out, caller: u32, place: u32) -> u32 {
        self.children
            .get(&(caller, place))
            .copied()
            .unwrap_or_else(|| {
                let node = self.add(out, caller, place);
                *self.children.entry((caller, place)).or_insert(node)
            })
    }

    #[cold]
    fn add(&mut self, out: &mut Out, caller: u32, place: u32) -> u32 {
        let (program, outer) = (self.program, self.nodes[caller as usize]);
        let site = program.sites[place];
        let method = &program.methods[site.method];
        if method.is_hidden {
            return caller;
        }
        let class = &program.classes[method.class];
        let is_sealed =
            class.trust == Trust::Sealed || outer.is_sealed && class.trust != Trust::None;
        let (file, is_in_workspace) = self.file(out, class);
        let is_helper = trust::is_array_helper(&class.name);
        let mut node = Node {
            site: 0,
            is_sealed,
            trusts_elements: match class.trust {
                Trust::Checked if is_helper => outer.trusts_elements,
                trust => is_sealed || trust == Trust::Own,
            },
            subject: match class.trust {
                Trust::Checked if is_helper || outer.subject != 0 => outer.subject,
                Trust::Checked => method.class,
                _ => 0,
            },
            is_outside_jdk: site.is_outside_jdk,
            place,
            caller,
            depth: outer.depth + 1,
            is_in_workspace,
        };
        if let Some(same) = self.recursion(node) {
            return same;
        }
        let code = *self
            .codes
            .entry((site.method, site.line))
            .or_insert_with(|| {
                out.code(&[Position {
                    function: format!("{}.{}", class.name.replace('/', "."), method.name),
                    file,
                    line: site.line,
                    column: 0,
                }])
            });
        node.site =
            *(self.sites.entry((code, outer.site))).or_insert_with(|| out.site(code, outer.site));
        self.nodes.push(node);
        self.nodes.len() as u32 - 1
    }

    /// An outer call from the same place, whose stack will do for this one.
    fn recursion(&self, node: Node) -> Option<u32> {
        let mut at = node.caller;
        for _ in 0..LONGEST_CYCLE {
            let outer = self.nodes[at as usize];
            // A race stands on the innermost frame in the workspace, so that one must stay.
            if outer.depth < EXACT_DEPTH || outer.is_in_workspace && !node.is_in_workspace {
                return None;
            }
            let facts = |it: Node| (it.place, it.is_sealed, it.trusts_elements);
            if facts(outer) == facts(node) {
                return Some(at);
            }
            at = outer.caller;
        }
        None
    }

    fn file(&mut self, out: &mut Out, class: &'a Class) -> (u32, bool) {
        if class.file.is_empty() {
            return (0, false);
        }
        let package = &class.name[..class.name.rfind('/').map_or(0, |at| at + 1)];
        *self.files.entry((package, &class.file)).or_insert_with(|| {
            let Some(source) = &class.source else {
                let folder = if class.is_jdk {
                    JDK_FOLDER
                } else {
                    LIBRARY_FOLDER
                };
                return (
                    out.file(&format!("{folder}{package}{}", class.file), None),
                    false,
                );
            };
            let fingerprint = std::fs::read(source).ok().map(|it| Fingerprint::of(&it));
            (out.file(&source.to_string_lossy(), fingerprint), true)
        })
    }
}
