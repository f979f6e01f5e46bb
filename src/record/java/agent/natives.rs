//! The native methods of `Racelens.java`, which documents them.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::ManuallyDrop;
use std::net::TcpStream;
use std::os::fd::FromRawFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use crate::catalogue::{Field, Loader, catalogue};
use crate::hooks::{self, BASE_SHIFT, IS_ARRAY, IS_LOCK, SCALE_SHIFT};
use crate::jvm::{Jni, Native, Object};
use crate::logs::{self, Log};
use crate::protocol::definition::{Tag, flag};
use crate::protocol::event::{OP_BITS, Op};
use crate::protocol::{FIRST_ID, ID_BATCH};
use crate::recording::recording;
use crate::{policy, rewrite};

#[unsafe(no_mangle)]
extern "C" fn Java_java_lang_Racelens_link(jni: Jni, hooks: Object) {
    let describing = c"(Ljava/lang/Class;ILjdk/internal/misc/Unsafe;)J";
    let all = [
        Native::new(c"open", c"(Ljava/lang/Thread;I)J", open as _),
        Native::new(c"flush", c"(JJ)J", flush as _),
        Native::new(c"close", c"(JJ)V", close as _),
        Native::new(c"isVirtual", c"(Ljava/lang/Thread;)Z", is_virtual as _),
        Native::new(c"name", c"(Ljava/lang/Thread;I)V", name as _),
        Native::new(c"newIds", c"()I", new_ids as _),
        Native::new(c"resolve", c"(Ljava/lang/Object;I)V", resolve as _),
        Native::new(c"describe", describing, describe as _),
        Native::new(c"channel", c"(Ljava/lang/Object;)I", channel as _),
        Native::new(
            c"rewrite",
            c"(Ljava/lang/Object;[BI)[B",
            rewrite_hidden as _,
        ),
        Native::new(c"nap", c"(I)V", nap as _),
    ];
    jni.register(hooks, &all);
}

pub fn loader(jni: Jni, loader: Object) -> Loader {
    let jvmti = recording().jvmti;
    let (id, is_jdk) = loader.checked().map_or((0, true), |loader| {
        let class = jvmti.class_name(jni.class_of(loader));
        (jvmti.identity_hash(loader), policy::is_jdk_loader(&class))
    });
    Loader { id, is_jdk }
}

extern "C" fn open(jni: Jni, hooks: Object, thread: Object, id: u32) -> Option<Box<Log>> {
    let class = recording().jvmti.class_name(jni.class_of(thread));
    if policy::serves_virtual_threads(&class, &jni.thread_name(thread).unwrap_or_default()) {
        return None;
    }
    let log = Log::new();
    recording().define(Tag::Thread, &[log.number, id], "");
    name(jni, hooks, thread, id);
    Some(Box::new(log))
}

extern "C" fn flush(_: Jni, _: Object, log: Option<&mut Log>, end: usize) -> usize {
    (log.and_then(|it| it.flush(end))).unwrap_or_else(logs::waste)
}

extern "C" fn close(_: Jni, _: Object, log: Box<Log>, end: usize) {
    log.close(end);
}

extern "C" fn is_virtual(jni: Jni, _: Object, thread: Object) -> bool {
    recording().jvmti.class_name(jni.class_of(thread)) == "java/lang/VirtualThread"
}

extern "C" fn name(jni: Jni, _: Object, thread: Object, id: u32) {
    if let Some(name) = jni.thread_name(thread).filter(|it| !it.is_empty()) {
        recording().define(Tag::ThreadName, &[id], &name);
    }
}

extern "C" fn new_ids(_: Jni, _: Object) -> u32 {
    static BATCHES: AtomicU32 = AtomicU32::new(0);
    const MOST: u32 = ((1 << 31) - FIRST_ID) / ID_BATCH - 1;
    let batch = BATCHES.fetch_add(1, Relaxed);
    if batch >= MOST {
        recording().outgrow("objects");
    }
    FIRST_ID + batch % MOST * ID_BATCH
}

/// A class and its superclasses, each with its loader's id and its name.
fn lineage(jni: Jni, class: Object) -> Vec<(Object, u32, String)> {
    let jvmti = recording().jvmti;
    let classes = std::iter::successors(Some(class), |&it| jni.superclass(it));
    Vec::from_iter(classes.map(|class| {
        let loader = jvmti.loader_of(class).checked();
        (
            class,
            loader.map_or(0, |it| jvmti.identity_hash(it)),
            jvmti.class_name(class),
        )
    }))
}

/// `holder` is the field's object, or the class that the instruction names.
extern "C" fn resolve(jni: Jni, _: Object, holder: Object, site: u32) {
    let (jvmti, number) = (recording().jvmti, site >> OP_BITS);
    let is_write = site % (1 << OP_BITS) == Op::Write as u32;
    let Some([owner, name, descriptor]) = catalogue().unresolved.get(&number).cloned() else {
        return;
    };
    let mut classes = lineage(jni, jni.class_of(holder));
    let is_static = classes[0].2 == "java/lang/Class";
    if is_static {
        classes = lineage(jni, holder);
    }
    let found = {
        let catalogue = catalogue();
        let mut classes = classes.iter().skip_while(|it| it.2 != owner);
        classes.find_map(|(class, loader, class_name)| {
            let declared = catalogue.declared(*loader, class_name)?;
            let used = (!declared.is_jdk).then_some(declared.number);
            Some((*class, declared.field(&name, &descriptor)?, used))
        })
    };
    let holder = found
        .filter(|_| is_static)
        .map(|it| hooks::id_of(jvmti.identity_hash(it.0)));
    let mut catalogue = catalogue();
    let (field, used) = match found {
        Some((_, field, used)) => (field, used.unwrap_or_default()),
        // An interface's constant. Using the named class covers that interface.
        None => (
            Field {
                number: 0,
                flags: 0,
            },
            catalogue.class_number(&owner),
        ),
    };
    catalogue.define(Tag::Resolved, &[number, field.number], "");
    catalogue.save();
    hooks::set_site(number, field.op(is_write), holder.unwrap_or_default(), used);
    catalogue.unresolved.remove(&number);
}

extern "C" fn describe(jni: Jni, _: Object, class: Object, id: u32, unsafe_: Object) -> u64 {
    if let Some(&row) = catalogue().described.get(&id) {
        return row;
    }
    let classes = lineage(jni, class);
    let name = &classes[0].2;
    let number = catalogue().class_number(name);
    let (mut row, mut numbers) = (u64::from(number) << 32 | u64::from(id), vec![id, number]);
    if name.starts_with('[') {
        let ask = |name, kind| jni.call_number(unsafe_, name, kind, &[class.as_argument()]);
        let base = ask(c"arrayBaseOffset", c"(Ljava/lang/Class;)I");
        let base = base.or_else(|| ask(c"arrayBaseOffset", c"(Ljava/lang/Class;)J"));
        let scale = ask(c"arrayIndexScale", c"(Ljava/lang/Class;)I").unwrap_or(1);
        row |= IS_ARRAY | u64::from(scale.ilog2()) << SCALE_SHIFT;
        row |= u64::from(base.unwrap_or_default()) << BASE_SHIFT;
    } else if policy::is_lock(name) {
        row |= IS_LOCK;
    }
    for (depth, (class, loader, name)) in classes.iter().enumerate() {
        let fields = catalogue()
            .declared(*loader, name)
            .map(|it| it.fields.clone());
        for (name, _, field) in fields.into_iter().flatten() {
            if field.number == 0 || depth > 0 && field.flags & flag::STATIC != 0 {
                continue;
            }
            let offset = jni.with_string(&name, |name| {
                let (kind, all) = (c"(Ljava/lang/Class;Ljava/lang/String;)J", [*class, name]);
                jni.call_number(
                    unsafe_,
                    c"objectFieldOffset",
                    kind,
                    &all.map(Object::as_argument),
                )
            });
            numbers.extend(offset.into_iter().flat_map(|it| [it, field.number]));
        }
    }
    let mut catalogue = catalogue();
    catalogue.define(Tag::Layout, &numbers, "");
    catalogue.save();
    catalogue.described.insert(id, row);
    row
}

/// Too few channels only hide races, so all sockets but TCP connections share one.
extern "C" fn channel(jni: Jni, _: Object, descriptor: Object) -> u32 {
    const SOCKETS: u32 = 1;
    let find = || {
        let descriptor = jni.int_field(descriptor, c"fd").filter(|&it| it >= 0)?;
        // SAFETY: neither is ever closed here, and they only ask the system about the descriptor.
        let (file, socket) = unsafe {
            let file = ManuallyDrop::new(File::from_raw_fd(descriptor));
            (file, ManuallyDrop::new(TcpStream::from_raw_fd(descriptor)))
        };
        let (status, mut hasher) = (file.metadata().ok()?, DefaultHasher::new());
        if status.file_type().is_socket() {
            // Only TCP has this option.
            let ends =
                (socket.nodelay()).and_then(|_| Ok([socket.local_addr()?, socket.peer_addr()?]));
            let Ok([own, other]) = ends.map(|it| it.map(|it| it.port())) else {
                return Some(SOCKETS);
            };
            (own.min(other), own.max(other)).hash(&mut hasher);
        } else if status.file_type().is_char_device() {
            return None;
        } else {
            (status.dev(), status.ino()).hash(&mut hasher);
        }
        Some(hasher.finish() as u32 | 2)
    };
    find().unwrap_or_default()
}

extern "C" fn rewrite_hidden(
    jni: Jni,
    _: Object,
    owner: Object,
    bytes: Object,
    origin: u32,
) -> Object {
    let new = rewrite::class(&jni.bytes(bytes), loader(jni, owner), Some(origin));
    new.and_then(|it| jni.new_bytes(&it)).unwrap_or(bytes)
}

extern "C" fn nap(_: Jni, _: Object, naps: u32) {
    match naps {
        ..20 => std::thread::yield_now(),
        _ => std::thread::sleep(Duration::from_micros(100)),
    }
}
