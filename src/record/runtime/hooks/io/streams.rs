//! stdio's streams. libc reads and writes their descriptors without passing through any hook.

use super::{Endpoint, close, has_read_path, looked_up};
use crate::call::{Call, peek};
use crate::hooks::libc::strings::{ANY, extent};
use crate::sys;
use crate::thread::{self, Log};
use crate::wire::Kind;

// SAFETY: these are glibc's signatures, with streams as integers.
unsafe extern "C" {
    static stdin: usize;
    static stdout: usize;
    fn _IO_list_lock();
    fn _IO_list_unlock();
    fn _IO_iter_begin() -> usize;
    fn _IO_iter_next(stream: usize) -> usize;
}

original!(FILENO = "fileno_unlocked");

/// The start of `FILE`, which glibc's headers let programs use.
#[repr(C)]
struct Buffers {
    flags: usize,
    read_position: usize,
    read_end: usize,
    bases: [usize; 2],
    write_position: usize,
    write_end: usize,
}

/// The flag that `ferror` tests.
const HAS_FAILED: usize = 0x20;

pub fn standard_input() -> usize {
    // SAFETY: libc initialises the variable, and only its value is read.
    unsafe { stdin }
}

pub fn standard_output() -> usize {
    // SAFETY: as above.
    unsafe { stdout }
}

interpose! {
    open_path => "fopen" "fopen64";
    reopen => "freopen" "freopen64";
    |call| opened(call, call.forward()) => "tmpfile" "tmpfile64" "popen";
    |call| { closing(call, call.first()); call.forward() } => "fclose" "pclose";
    flush => "fflush" "fflush_unlocked";
    |call| write(call, call.first(), 0) => "__overflow";
    |call| write(call, call.arguments[3], call.arguments[1].saturating_mul(call.arguments[2])) =>
        "fwrite" "fwrite_unlocked";
    |call| write_text(call, call.arguments[1]) => "fputs" "fputs_unlocked";
    |call| write_text(call, standard_output()) => "puts";
    |call| write_byte(call, call.arguments[1]) => "fputc" "putc" "_IO_putc" "fputc_unlocked"
        "putc_unlocked";
    |call| write_byte(call, standard_output()) => "putchar" "putchar_unlocked";
    |call| read_items(call, 1) => "fread" "fread_unlocked";
    |call| read_items(call, 2) => "__fread_chk" "__fread_unlocked_chk";
    |call| read_line(call, call.arguments[2]) => "fgets" "fgets_unlocked";
    |call| read_line(call, call.arguments[3]) => "__fgets_chk" "__fgets_unlocked_chk";
    |call| read_delimited(call, call.arguments[2]) => "getline";
    |call| read_delimited(call, call.arguments[3]) => "getdelim" "__getdelim";
    |call| read_byte(call, call.first()) => "fgetc" "getc" "_IO_getc" "fgetc_unlocked"
        "getc_unlocked";
    |call| read_byte(call, standard_input()) => "getchar" "getchar_unlocked";
    |call| read(call, call.first()) => "__uflow" "__underflow" "fgetwc" "getwc";
}

/// Negative if the stream has none.
fn descriptor(stream: usize) -> usize {
    match stream {
        0 => usize::MAX,
        // SAFETY: the program passed this open stream.
        _ => sys::keeping_errno(|| unsafe { FILENO.call([stream]) }),
    }
}

fn buffers(stream: usize) -> Buffers {
    // SAFETY: the program passed this open stream. Another thread may change these meanwhile, which
    // only decides whether an event is logged.
    unsafe { (stream as *const Buffers).read_volatile() }
}

fn opened(call: &Call, stream: usize) -> usize {
    call.log(|log| Endpoint::of(descriptor(stream)).log(log, Kind::Open));
    stream
}

fn open_path(call: &Call) -> usize {
    let stream = call.forward();
    if has_read_path(stream != 0) {
        call.log(|log| looked_up(log, call.first()));
    }
    opened(call, stream)
}

/// The stream keeps its descriptor, which is replaced as by `dup2`.
fn reopen(call: &Call) -> usize {
    call.log(|log| flushing(log, call.arguments[2]));
    let stream = call.forward();
    Endpoint::before(call, descriptor(stream));
    stream
}

fn closing(call: &Call, stream: usize) {
    call.log(|log| {
        if stream != 0 && has_output(stream) {
            flushing(log, stream);
        }
        close(log, descriptor(stream));
    });
}

fn has_output(stream: usize) -> bool {
    buffers(stream).write_position > buffers(stream).bases[1]
}

/// Without a stream, it flushes all. That is no use of a descriptor, as it is safe beside `fclose`.
fn flush(call: &Call) -> usize {
    if call.first() != 0 {
        return write(call, call.first(), 0);
    }
    // SAFETY: the lock keeps the streams in the list open. An iterator is its stream, or 0.
    unsafe {
        _IO_list_lock();
        let mut stream = _IO_iter_begin();
        while stream != 0 {
            if has_output(stream) {
                call.log(|log| Endpoint::of(descriptor(stream)).log(log, Kind::Send));
            }
            stream = _IO_iter_next(stream);
        }
        _IO_list_unlock();
    }
    call.forward()
}

/// Logs that a stream may be about to write to its descriptor.
pub fn flushing(log: &Log, stream: usize) {
    Endpoint::used(log, descriptor(stream)).log(log, Kind::Send);
}

/// The call writes `size` bytes from its first argument.
#[inline(never)]
fn write(call: &Call, stream: usize, size: usize) -> usize {
    call.log(|log| {
        log.read(call.first(), size);
        flushing(log, stream);
    });
    let result = call.forward();
    if stream != 0 && buffers(stream).flags & HAS_FAILED != 0 {
        Endpoint::of(descriptor(stream)).failed(call);
    }
    result
}

fn write_text(call: &Call, stream: usize) -> usize {
    write(call, stream, extent(call.first(), ANY))
}

/// A stream that is not fully buffered never has room.
fn write_byte(call: &Call, stream: usize) -> usize {
    match buffers(stream) {
        it if it.write_position < it.write_end => call.forward(),
        _ => write(call, stream, 0),
    }
}

/// Makes a call that takes input from a stream.
#[inline(never)]
pub fn read(call: &Call, stream: usize) -> usize {
    let (endpoint, result) = (Endpoint::before(call, descriptor(stream)), call.forward());
    call.log(|log| endpoint.log(log, Kind::Receive));
    result
}

/// A byte from a buffer that this thread has had to itself since its last call is no news.
fn read_byte(call: &Call, stream: usize) -> usize {
    let (last, before) = (&thread::locals().read_position, buffers(stream));
    let is_own = before.read_position == last.get() && before.read_position < before.read_end;
    let byte = if is_own {
        call.forward()
    } else {
        read(call, stream)
    };
    last.set(buffers(stream).read_position);
    byte
}

/// `at` is the index of the size of an item among the arguments. The count and the stream follow.
fn read_items(call: &Call, at: usize) -> usize {
    let count = read(call, call.arguments[at + 2]);
    call.log(|log| log.write_to(call.first(), call.arguments[at] * count));
    count
}

fn read_line(call: &Call, stream: usize) -> usize {
    let line = read(call, stream);
    if line != 0 {
        call.log(|log| log.write_to(line, extent(line, ANY)));
    }
    line
}

fn read_delimited(call: &Call, stream: usize) -> usize {
    let length = read(call, stream);
    if length != usize::MAX {
        call.log(|log| {
            log.write_to(call.first(), 8);
            log.write_to(call.arguments[1], 8);
            // SAFETY: the call has just stored the line's address there.
            log.write_to(unsafe { peek(call.first()) }, length + 1);
        });
    }
    length
}
