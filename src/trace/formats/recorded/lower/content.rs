//! What must be known of a whole trace before its first event can be made. The first pass collects it.

use crate::trace::formats::recorded::codec::{
    Access, Budget, Definition, Event, Failure, Note, Strided, Tag, Visitor,
};
use crate::trace::model::LockOrder;
use crate::trace::model::recording::source_names::fields;
use crate::trace::model::recording::{Details, Origin, Position, Site, SourceFile};

/// A lock, or something that threads signal each other through.
#[derive(Clone, Copy, Default)]
pub struct Sync {
    /// A thread has found it busy, or has looked at its value.
    pub probed: bool,
    /// Unrecorded code has run under it.
    pub unseen: bool,
}

pub struct Post {
    pub sync: u32,
    pub received: bool,
}

#[derive(Default)]
pub struct Thread {
    pub created_at: u32,
    pub function: String,
    pub name: Option<String>,
    /// The site of its first event that has one.
    pub first_site: u32,
    pub forked_by: Option<u32>,
    /// Whether a thread other than that one joins it. In Java, several may.
    pub is_joined_by_another: bool,
    /// The entry of `Content::waits` that no `Wake` has answered yet.
    waiting: Option<usize>,
}

pub struct Content {
    pub details: Details,
    pub syncs: Vec<Sync>,
    pub threads: Vec<Thread>,
    pub posts: Vec<Post>,
    /// For each `Wait`, the post that ended it.
    pub waits: Vec<Option<u32>>,
    /// See [`Definition::Language`].
    pub has_language: bool,
    /// See [`Note::LacksReads`].
    pub lacks_reads: bool,
    /// Only if the reader is to tell whether the locks may deadlock.
    pub lock_order: Option<LockOrder>,
    frames: usize,
    budget: Budget,
}

impl Content {
    pub fn new(budget: Budget) -> Self {
        let mut details = Details::default();
        details.sites.push(Site::default());
        Self {
            details,
            syncs: Vec::new(),
            threads: Vec::new(),
            posts: Vec::new(),
            waits: Vec::new(),
            has_language: false,
            lacks_reads: false,
            lock_order: None,
            frames: 0,
            budget,
        }
    }

    fn note(&mut self, note: Note, content: &[u8]) {
        let (coverage, glossary) = (&mut self.details.coverage, &mut self.details.glossary);
        let text = || String::from_utf8_lossy(content).into_owned();
        match note {
            Note::Gap => coverage.gaps.push(text()),
            Note::Suppressions => coverage.suppressions.push(text()),
            Note::Doubt => coverage.doubts.push(text()),
            Note::Module => {
                let name = text().rsplit('/').next().unwrap_or_default().to_owned();
                self.details.modules.push(name);
                coverage.module_paths.push(text());
            }
            Note::LacksReads => self.lacks_reads = true,
            Note::Build => _ = self.details.add_build(content),
            Note::Barrier => {}
            Note::Offset => _ = self.note_module(content),
            Note::Operand => _ = glossary.add_operand(content),
            Note::Layout => _ = glossary.add_layout(content),
            Note::Member => _ = glossary.add_member(content),
            Note::Global => _ = glossary.add_global(content),
        }
    }

    /// Notes which module the last code is in, and what it calls.
    fn note_module(&mut self, note: &[u8]) -> Option<()> {
        let ([module, offset], callee) = fields(note)?;
        let is_known = module < self.details.modules.len() as u64;
        let origin = Origin {
            module: module as u32,
            offset,
            callee: callee.into(),
        };
        *self.details.code_modules.last_mut()? = is_known.then_some(origin);
        Some(())
    }

    #[inline]
    fn note_site(&mut self, thread: u32, site: u32) {
        let first_site = &mut self.threads[thread as usize].first_site;
        if *first_site == 0 {
            *first_site = site;
        }
    }
}

#[inline]
fn follow_locks(order: &mut LockOrder, event: Event) {
    let (thread, lock) = (event.thread, event.target);
    match event.tag {
        Tag::Acquire => order.acquire(thread, lock, false, true),
        Tag::SharedAcquire => order.acquire(thread, lock, true, true),
        Tag::TryAcquire => order.acquire(thread, lock, false, false),
        Tag::TrySharedAcquire => order.acquire(thread, lock, true, false),
        Tag::Release => order.release(thread, lock, false),
        Tag::SharedRelease => order.release(thread, lock, true),
        Tag::Blocked | Tag::SharedBlocked => order.blocked(thread, lock),
        _ => {}
    }
}

impl Visitor for Content {
    fn define(&mut self, definition: &Definition) {
        let details = &mut self.details;
        match definition {
            Definition::Root(root) => details.root.clone_from(root),
            Definition::Warning(warning) => details.warnings.push(warning.clone()),
            Definition::File(path, fingerprint) => {
                (details.files).push(SourceFile::new(path.clone(), *fingerprint));
            }
            Definition::Code(positions) => {
                self.frames += positions.len() + 1;
                details.codes.push(positions.clone());
                details.code_modules.push(None);
            }
            Definition::Site { code, caller } => details.sites.push(Site::new(*code, *caller)),
            Definition::Sync(_) => self.syncs.push(Sync::default()),
            Definition::Thread {
                created_at,
                function,
            } => self.threads.push(Thread {
                created_at: *created_at,
                function: function.clone(),
                ..Thread::default()
            }),
            Definition::Name(thread, name) => {
                self.threads[*thread as usize].name = Some(name.clone());
            }
            Definition::Language => self.has_language = true,
            Definition::Note(byte, content) => {
                if let Some(note) = Note::from_byte(*byte) {
                    self.note(note, content);
                }
            }
            Definition::End { accesses } => details.accesses = *accesses,
            _ => {}
        }
    }

    #[inline]
    fn event(&mut self, event: Event) {
        self.note_site(event.thread, event.site);
        if let Some(order) = &mut self.lock_order {
            follow_locks(order, event);
        }
        let (thread, target) = (event.thread as usize, event.target as usize);
        match event.tag {
            Tag::Busy | Tag::Probe | Tag::FailedWait => self.syncs[target].probed = true,
            Tag::Unseen => self.syncs[target].unseen = true,
            Tag::Post => self.posts.push(Post {
                sync: event.target,
                received: false,
            }),
            Tag::Wait => {
                self.threads[thread].waiting = Some(self.waits.len());
                self.waits.push(None);
            }
            Tag::Receive | Tag::Follow => self.posts[target].received = true,
            Tag::Wake => {
                self.posts[target].received = true;
                if let Some(wait) = self.threads[thread].waiting.take() {
                    self.waits[wait] = Some(event.target);
                }
            }
            Tag::Fork => self.threads[target].forked_by = Some(event.thread),
            Tag::Join => {
                let joined = &mut self.threads[target];
                joined.is_joined_by_another |=
                    joined.forked_by.is_some_and(|it| it != event.thread);
            }
            _ => {}
        }
    }

    #[inline]
    fn access(&mut self, thread: u32, access: Access) {
        self.note_site(thread, access.site);
    }

    fn repeat(&mut self, thread: u32, body: &[Strided], _: u64) {
        self.unroll(thread, body, 1);
    }

    fn check(&self) -> Result<(), Failure> {
        // Each site, file and sync also gets a name and a few entries in later lists.
        let named = self.details.sites.len() + self.details.files.len() + self.syncs.len();
        let signals = size_of_val(&*self.posts) + size_of_val(&*self.waits);
        let used = 100 * named + self.frames * size_of::<Position>() + 2 * signals;
        let used = used + self.lock_order.as_ref().map_or(0, LockOrder::bytes_used);
        (self.budget).allow(used as u64, || {
            "it has too many call stacks, locks or signals".into()
        })
    }
}
