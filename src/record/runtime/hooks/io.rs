//! Hand-offs through pipes, sockets, eventfds, files and signals, and the buffers that they use.

use super::strings::extent;
use crate::call::{Call, peek};
use crate::sys::{self, Status};
use crate::thread::Log;
use crate::wire::Kind;

// SAFETY: this is glibc's signature, with the stream as an integer.
unsafe extern "C" {
    fn fileno_unlocked(stream: usize) -> i32;
}

/// The channel of all sockets whose other end is not known, and of connecting.
const SOCKETS: usize = 1;
const SIGNALS: usize = 2;
const QUEUES: usize = 3;
/// Marks the channel of a TCP connection, whose low bits are its ports.
const TCP: usize = 0xffff << 48;

/// Where a call keeps its data.
#[derive(Clone, Copy)]
enum Data {
    None,
    Buffer,
    Vector,
    Message,
}

interpose! {
    |call| send(call, Data::Buffer) => "write" "pwrite" "pwrite64" "send" "sendto";
    |call| send(call, Data::Vector) => "writev" "pwritev" "pwritev64";
    |call| send(call, Data::Message) => "sendmsg";
    |call| send(call, Data::None) => "close" "shutdown" "eventfd_write" "sendmmsg" "sendfile"
        "sendfile64" "timerfd_settime";
    |call| receive(call, Data::Buffer) => "read" "pread" "pread64" "recv" "recvfrom" "__read_chk"
        "__pread_chk" "__pread64_chk" "__recv_chk" "__recvfrom_chk";
    |call| receive(call, Data::Vector) => "readv" "preadv" "preadv64";
    |call| receive(call, Data::Message) => "recvmsg";
    |call| receive(call, Data::None) => "eventfd_read" "recvmmsg";
    |call| send_on(call, SOCKETS) => "connect" "listen" "epoll_ctl";
    |call| receive_on(call, SOCKETS) => "accept" "accept4";
    |call| send_on(call, SIGNALS) => "kill" "sigqueue" "killpg";
    |call| receive_on(call, SIGNALS) => "sigwait" "sigwaitinfo" "sigtimedwait";
    |call| send_on(call, QUEUES) => "mq_send" "mq_timedsend" "msgsnd" "semop";
    |call| receive_on(call, QUEUES) => "mq_receive" "mq_timedreceive" "msgrcv";
    poll => "poll" "ppoll" "__poll_chk" "__ppoll_chk" "select" "pselect" "epoll_wait" "epoll_pwait";
    flush => "fflush" "fclose";
    write_items => "fwrite";
    read_items => "fread";
    |call| read_line(call, call.arguments[2]) => "fgets";
    |call| read_line(call, call.arguments[3]) => "__fgets_chk";
    |call| read_delimited(call, call.arguments[2]) => "getline";
    |call| read_delimited(call, call.arguments[3]) => "getdelim" "__getdelim";
}

/// A number that both ends of a channel agree on. Too few numbers only hide races.
fn channel(descriptor: usize) -> Option<usize> {
    const DEVICE: u64 = 0o020_000;
    const SOCKET: u64 = 0o140_000;
    let descriptor = descriptor as u32 as usize;
    let status = Status::of_descriptor(descriptor).ok()?;
    match status.file_type() {
        DEVICE => None,
        SOCKET => Some(sys::tcp_ports(descriptor).map_or(SOCKETS, |[a, b]| {
            TCP | usize::from(a.min(b)) << 16 | usize::from(a.max(b))
        })),
        _ => Some(status.identity() as usize),
    }
}

fn log_on(log: &Log, kind: Kind, descriptor: usize) {
    if let Some(channel) = channel(descriptor) {
        log.stamped(kind, channel, 0);
        // Once a connection has closed, its reader can no longer tell its ports.
        if kind == Kind::Send && channel & TCP == TCP {
            log.stamped(kind, SOCKETS, 0);
        }
    }
}

/// Visits the first `size` bytes of the call's data.
fn each_buffer(call: &Call, data: Data, mut size: usize, visit: impl Fn(usize, usize)) {
    let [_, start, count, ..] = call.arguments;
    let [vector, count] = match data {
        Data::None => return,
        _ if start == 0 => return,
        Data::Buffer => return visit(start, size.min(count)),
        Data::Vector => [start, count as u32 as usize],
        // SAFETY: the program passed this `msghdr`.
        Data::Message => unsafe { peek(start + 16) },
    };
    for at in 0..if count <= 1024 { count } else { 0 } {
        // SAFETY: the program passed this many `iovec`s.
        let [start, length] = unsafe { peek::<[usize; 2]>(vector + 16 * at) };
        visit(start, length.min(size));
        size -= length.min(size);
    }
}

fn send(call: &Call, data: Data) -> usize {
    // The receiver may free the data at once, so the reads come before the hand-off.
    call.log(|log| {
        each_buffer(call, data, 1 << 30, |start, size| log.read(start, size));
        log_on(log, Kind::Send, call.first());
    });
    call.forward()
}

fn receive(call: &Call, data: Data) -> usize {
    let result = call.forward();
    if result as i32 >= 0 {
        call.log(|log| {
            log_on(log, Kind::Receive, call.first());
            each_buffer(call, data, result, |start, size| log.write_to(start, size));
        });
    }
    result
}

fn send_on(call: &Call, channel: usize) -> usize {
    call.log(|log| log.stamped(Kind::Send, channel, 0));
    call.forward()
}

fn receive_on(call: &Call, channel: usize) -> usize {
    let result = call.forward();
    if result as i32 >= 0 {
        call.log(|log| log.stamped(Kind::Receive, channel, 0));
    }
    result
}

fn poll(call: &Call) -> usize {
    let result = call.forward();
    if result as i32 > 0 {
        call.log(|log| log.stamped(Kind::Poll, 0, 0));
    }
    result
}

fn log_on_stream(log: &Log, kind: Kind, stream: usize) {
    if stream != 0 {
        // SAFETY: the program passed this open stream. One without a descriptor sets `errno`.
        let descriptor = unsafe {
            let (errno, descriptor) = (sys::errno(), fileno_unlocked(stream));
            *sys::__errno_location() = errno;
            descriptor
        };
        log_on(log, kind, descriptor as usize);
    }
}

fn flush(call: &Call) -> usize {
    call.log(|log| log_on_stream(log, Kind::Send, call.first()));
    call.forward()
}

fn write_items(call: &Call) -> usize {
    let [start, size, count, stream, ..] = call.arguments;
    call.log(|log| {
        log.read(start, size.saturating_mul(count));
        log_on_stream(log, Kind::Send, stream);
    });
    call.forward()
}

fn filled(call: &Call, stream: usize, buffer: impl FnOnce() -> (usize, usize)) {
    call.log(|log| {
        log_on_stream(log, Kind::Receive, stream);
        let (start, size) = buffer();
        log.write_to(start, size);
    });
}

fn read_items(call: &Call) -> usize {
    let ([start, size, _, stream, ..], count) = (call.arguments, call.forward());
    filled(call, stream, || (start, size * count));
    count
}

fn read_line(call: &Call, stream: usize) -> usize {
    let line = call.forward();
    filled(call, stream, || match line {
        0 => (0, 0),
        _ => (line, extent(line, 1 << 31)),
    });
    line
}

fn read_delimited(call: &Call, stream: usize) -> usize {
    let length = call.forward();
    filled(call, stream, || match length {
        usize::MAX => (0, 0),
        // SAFETY: the call has just stored the line's address there.
        _ => (unsafe { peek(call.first()) }, length + 1),
    });
    length
}
