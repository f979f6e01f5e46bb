//! Opening, copying and closing descriptors, and hand-offs by the names of files.

use super::Endpoint;
use crate::call::{Call, peek, text};
use crate::hooks::succeeded;
use crate::sys;
use crate::thread::Log;
use crate::wire::{Kind, channel};

// SAFETY: this is glibc's signature, with the folder as an integer.
unsafe extern "C" {
    fn dirfd(folder: usize) -> i32;
}

interpose! {
    |call| open_file(call, 0) => "open" "open64" "__open_2" "__open64_2" "creat" "creat64" "mq_open"
        "shm_open" "mkstemp" "mkstemp64" "mkostemp" "mkostemp64" "memfd_create";
    |call| open_file(call, 1) => "openat" "openat64" "__openat_2" "__openat64_2";
    |call| opened(call, call.forward()) => "socket" "inotify_init" "inotify_init1"
        "open_by_handle_at";
    |call| open_own(call, 0) => "eventfd" "timerfd_create" "epoll_create" "epoll_create1";
    open_signals => "signalfd";
    |call| open_pair(call, call.first()) => "pipe" "pipe2";
    |call| open_pair(call, call.arguments[3]) => "socketpair";
    accept => "accept" "accept4";
    copy => "dup";
    replace => "dup2" "dup3";
    control => "fcntl" "fcntl64";
    |call| { call.log(|log| close(log, call.first())); call.forward() } => "close" "__close"
        "mq_close";
    open_folder => "opendir";
    close_folder => "closedir";
    |call| change_name(call, 0) => "unlink" "rmdir" "remove" "mkdir" "mkfifo";
    |call| change_name(call, 1) => "unlinkat" "mkdirat" "rename" "link" "symlink";
    |call| change_name(call, 3) => "renameat" "renameat2" "linkat";
}

/// The channel of all paths that end like this one, which must be a string.
fn named(path: usize) -> Endpoint {
    // SAFETY: the caller vouches for the string.
    let mut parts = unsafe { text(path) }.rsplit(|&byte| byte == b'/');
    let name = parts.find(|part| !part.is_empty()).unwrap_or_default();
    let mix = |hash: usize, &byte: &u8| (hash ^ usize::from(byte)).wrapping_mul(0x100_0000_01b3);
    Endpoint::named(name.iter().fold(1, mix))
}

/// Whether a call that has just returned is sure to have read its path.
pub fn has_read_path(has_succeeded: bool) -> bool {
    const ENOENT: i32 = 2;
    has_succeeded || sys::errno() == ENOENT
}

/// The thread has learnt whether there is a file at a path.
pub fn looked_up(log: &Log, path: usize) {
    if path != 0 {
        named(path).log(log, Kind::Ready);
        // SAFETY: the call has read this string.
        log.read(path, unsafe { text(path) }.len() + 1);
    }
}

fn change_name(call: &Call, at: usize) -> usize {
    let path = call.arguments[at];
    call.attempt(succeeded, |log| {
        log.event_with(Kind::Send, named(path).channel, super::UNNUMBERED as usize);
    })
}

fn opened(call: &Call, descriptor: usize) -> usize {
    call.log(|log| Endpoint::of(descriptor).log(log, Kind::Open));
    descriptor
}

fn open_file(call: &Call, at: usize) -> usize {
    let descriptor = call.forward();
    if has_read_path(descriptor as i32 >= 0) {
        call.log(|log| looked_up(log, call.arguments[at]));
    }
    opened(call, descriptor)
}

/// Descriptors of these kinds cannot be told apart by their inode.
fn open_own(call: &Call, channel: usize) -> usize {
    let descriptor = opened(call, call.forward());
    call.log(|log| {
        Endpoint {
            channel,
            ..Endpoint::of(descriptor)
        }
        .log(log, Kind::Own)
    });
    descriptor
}

fn open_signals(call: &Call) -> usize {
    match call.first() as i32 {
        -1 => open_own(call, channel::SIGNAL),
        _ => call.forward(),
    }
}

fn open_pair(call: &Call, place: usize) -> usize {
    let result = call.forward();
    if succeeded(result) {
        call.log(|log| {
            // SAFETY: the call has just stored two descriptors there.
            let ends = unsafe { peek::<[u32; 2]>(place) }.map(|it| Endpoint::of(it as usize));
            log.write_to(place, 8);
            for end in ends {
                end.log(log, Kind::Open);
                if end.kind() == channel::SOCKET {
                    log.event_with(Kind::Link, end.channel, ends[0].channel);
                }
            }
        });
    }
    result
}

fn accept(call: &Call) -> usize {
    const EINVAL: i32 = 22;
    let listener = Endpoint::before(call, call.first());
    let address = super::transfers::Address::before(call, 1);
    let descriptor = call.forward();
    if descriptor as i32 >= 0 {
        call.log(|log| {
            Endpoint::unnumbered(channel::CONNECTIONS).log(log, Kind::Receive);
            address.written(log);
        });
    } else if sys::errno() == EINVAL && listener.kind() == channel::SOCKET {
        // It has been shut down.
        call.log(|log| listener.log(log, Kind::Ready));
    }
    opened(call, descriptor)
}

/// Makes a call that copies its first argument, and logs the copy with `kind`.
fn duplicate(call: &Call, kind: Kind) -> usize {
    let (original, result) = (Endpoint::before(call, call.first()), call.forward());
    call.log(|log| {
        let copy = Endpoint::of(result);
        copy.log(log, kind);
        if copy.channel != 0 {
            log.event_with(
                Kind::Duplicate,
                copy.number as usize,
                original.number as usize,
            );
        }
    });
    result
}

fn copy(call: &Call) -> usize {
    duplicate(call, Kind::Open)
}

/// Replacing an open descriptor is atomic, and programs do it to stop another thread's use safely.
/// So it is only a use, which races with a `close`.
fn replace(call: &Call) -> usize {
    let old = Endpoint::before(call, call.arguments[1]);
    call.log(|log| hang_up(log, old));
    duplicate(
        call,
        if old.channel == 0 {
            Kind::Open
        } else {
            Kind::Use
        },
    )
}

fn control(call: &Call) -> usize {
    const F_DUPFD: i32 = 0;
    const F_DUPFD_CLOEXEC: i32 = 1030;
    match call.arguments[1] as i32 {
        F_DUPFD | F_DUPFD_CLOEXEC => copy(call),
        _ => call.forward(),
    }
}

/// The other end of a pipe or a socket may see this one go.
fn hang_up(log: &Log, endpoint: Endpoint) {
    if matches!(endpoint.kind(), channel::PIPE | channel::SOCKET) {
        endpoint.log(log, Kind::Send);
    }
}

/// Logs a descriptor that is about to be closed.
pub fn close(log: &Log, descriptor: usize) {
    let endpoint = Endpoint::of(descriptor);
    endpoint.log(log, Kind::Close);
    hang_up(log, endpoint);
}

fn open_folder(call: &Call) -> usize {
    let folder = call.forward();
    if has_read_path(folder != 0) {
        call.log(|log| looked_up(log, call.first()));
    }
    if folder != 0 {
        // SAFETY: the folder has just been opened.
        opened(call, unsafe { dirfd(folder) } as usize);
    }
    folder
}

fn close_folder(call: &Call) -> usize {
    if call.first() != 0 {
        // SAFETY: the program passed this open folder.
        call.log(|log| close(log, unsafe { dirfd(call.first()) } as usize));
    }
    call.forward()
}
