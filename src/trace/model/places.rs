//! What a location says about the source.

use rustc_hash::FxHashMap;

use super::event::LineId;
use super::location_map::LocationMap;
use super::names::Names;
use super::stack;
use crate::control::{Cancelled, Control};

/// A position in a source file, as the trace names it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub file: String,
    /// From 1.
    pub line: u32,
    /// From 1.
    pub column: Option<u32>,
}

/// One function of a call stack. Inlined functions have frames of their own.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Frame {
    /// Demangled. Without a symbol, the module and the offset.
    pub function: String,
    pub place: Option<Place>,
    /// Whether this is the frame that the event's location names.
    pub chosen: bool,
    /// Whether it is known not to be the user's own code, as in the standard library.
    pub is_library: bool,
    /// The file name of the executable or the library that holds the code, if it is known.
    pub module: Option<String>,
}

/// Splits `file:line` or `file:line:column`. Anything else is an opaque id.
pub fn split(location: &[u8]) -> Option<(&[u8], u32, Option<u32>)> {
    let (rest, last) = split_number(location)?;
    let (file, line, column) = match split_number(rest) {
        // Compilers give column 0 when they do not know it.
        Some((file, line)) => (file, line, Some(last).filter(|&column| column > 0)),
        None => (rest, last, None),
    };
    (line > 0 && !file.is_empty()).then_some((file, line, column))
}

fn split_number(text: &[u8]) -> Option<(&[u8], u32)> {
    let digits = text.iter().rev().take_while(|b| b.is_ascii_digit()).count();
    let (rest, number) = text.split_at(text.len() - digits);
    let rest = rest.strip_suffix(b":")?;
    Some((rest, str::from_utf8(number).ok()?.parse().ok()?))
}

/// The source line of each location.
#[derive(Debug, Default)]
pub struct Places {
    mapped: LocationMap,
    /// By location: the first location on the same line.
    lines: Vec<LineId>,
    /// By location: which place of its call stack races are reported at, if not the innermost.
    frames: FxHashMap<u32, usize>,
}

impl Places {
    /// An event with a call stack is reported at the innermost frame whose file is `inside` the
    /// workspace, or at the innermost frame if there is none.
    pub fn new(
        locations: &Names,
        mapped: LocationMap,
        inside: &dyn Fn(&str) -> bool,
        control: &Control,
    ) -> Result<Self, Cancelled> {
        let (mut first, mut files) = (FxHashMap::default(), FxHashMap::default());
        let (mut lines, mut frames) = (Vec::with_capacity(locations.len()), FxHashMap::default());
        let has_stacks = memchr::memchr(b'\n', locations.bytes()).is_some();
        for (id, location) in (0..).zip(locations.iter()) {
            control.poll(id as usize)?;
            // To grow, a hash table takes twice its size at once: more than the watch reserves.
            if first.try_reserve(1).is_err() {
                control.memory().note_refusal();
                return Err(Cancelled);
            }
            let mut frame = 0;
            if has_stacks && location.contains(&b'\n') {
                let mut all = sources(&mapped, location).filter_map(split);
                let found = all.position(|(file, ..)| {
                    *(files.entry(file)).or_insert_with(|| inside(&String::from_utf8_lossy(file)))
                });
                frame = found.unwrap_or(0);
                frames.extend((frame > 0).then_some((id, frame)));
            }
            lines.push(
                match sources(&mapped, location).nth(frame).and_then(split) {
                    Some((file, line, _)) => {
                        let file = file.strip_prefix(b"./").unwrap_or(file);
                        *first.entry((file, line)).or_insert(LineId(id))
                    }
                    None if has_stacks => {
                        *first.entry((stack::own(location), 0)).or_insert(LineId(id))
                    }
                    None => LineId(id),
                },
            );
        }
        Ok(Self {
            mapped,
            lines,
            frames,
        })
    }

    #[inline]
    pub fn line(&self, location: u32) -> LineId {
        self.lines[location as usize]
    }

    /// What the `.locations` file says that an id stands for, or else the id.
    pub fn resolve<'a>(&'a self, id: &'a [u8]) -> &'a [u8] {
        self.mapped.resolve(id)
    }

    /// The `file:line[:column]` of the location with this id and name.
    pub fn source<'a>(&'a self, id: u32, name: &'a [u8]) -> Option<&'a [u8]> {
        sources(&self.mapped, name).nth(self.frames.get(&id).copied().unwrap_or(0))
    }

    pub fn place(&self, id: u32, name: &[u8]) -> Option<Place> {
        place(self.source(id, name)?)
    }

    /// The call stack that is part of a location's name, innermost first.
    pub fn frames(&self, id: u32, name: &[u8]) -> Vec<Frame> {
        let mut chosen = self.place(id, name);
        let lines = name.split(|&byte| byte == b'\n').enumerate();
        let frames = lines.filter(|(depth, line)| *depth > 0 || stack::is_numbered(line));
        Vec::from_iter(frames.map(|(_, line)| {
            let line = self.resolve(line.trim_ascii());
            let place = stack::source(line).and_then(place);
            Frame {
                function: String::from_utf8_lossy(stack::function(line)).into_owned(),
                chosen: place.is_some()
                    && chosen.take_if(|it| Some(&*it) == place.as_ref()).is_some(),
                place,
                ..Frame::default()
            }
        }))
    }
}

fn place(source: &[u8]) -> Option<Place> {
    let (file, line, column) = split(source)?;
    let file = String::from_utf8_lossy(file).into_owned();
    Some(Place { file, line, column })
}

/// Each `file:line[:column]` that a location names, innermost first.
fn sources<'a>(mapped: &'a LocationMap, location: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
    let lines = location.split(|&byte| byte == b'\n').enumerate();
    lines.filter_map(|(depth, line)| {
        let line = mapped.resolve(line.trim_ascii());
        match depth > 0 || stack::is_numbered(line) {
            true => stack::source(line),
            false => split(line).map(|_| line),
        }
    })
}
