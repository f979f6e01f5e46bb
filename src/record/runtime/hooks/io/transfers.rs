//! Sending and receiving, through descriptors and through System V's queues and semaphores.

use super::Endpoint;
use crate::call::{Call, peek};
use crate::hooks::succeeded;
use crate::thread::Log;
use crate::wire::{Kind, channel};

/// The most that Linux transfers in one call.
const LONGEST: usize = 1 << 31;
/// The size of `struct mmsghdr`, and where it has the length that was transferred.
const MESSAGE_BYTES: usize = 64;
const MESSAGE_LENGTH: usize = 56;

/// Where a call keeps its data.
#[derive(Clone, Copy)]
pub enum Data {
    None,
    Buffer,
    Counter,
    Vector,
    Message,
    Messages,
}

interpose! {
    |call| send(call, Data::Buffer) => "write" "pwrite" "pwrite64" "send" "sendto" "mq_send"
        "mq_timedsend";
    |call| send(call, Data::Vector) => "writev" "pwritev" "pwritev64" "pwritev2" "pwritev64v2"
        "vmsplice";
    |call| send(call, Data::Message) => "sendmsg";
    |call| send(call, Data::Messages) => "sendmmsg";
    |call| send(call, Data::None) => "shutdown" "eventfd_write" "timerfd_settime";
    |call| receive(call, Data::Buffer) => "read" "pread" "pread64" "recv" "__read_chk"
        "__pread_chk" "__pread64_chk" "__recv_chk" "mq_receive" "mq_timedreceive";
    |call| receive_from(call, 4) => "recvfrom";
    |call| receive(call, Data::Buffer) => "__recvfrom_chk";
    |call| receive(call, Data::Vector) => "readv" "preadv" "preadv64" "preadv2" "preadv64v2";
    |call| receive(call, Data::Message) => "recvmsg";
    |call| receive(call, Data::Messages) => "recvmmsg";
    |call| receive(call, Data::Counter) => "eventfd_read";
    |call| relay(call, 1, 0) => "sendfile" "sendfile64";
    |call| relay(call, 0, 1) => "tee";
    |call| relay(call, 0, 2) => "splice" "copy_file_range";
    connect => "connect";
    lock_file => "flock";
    send_to_queue => "msgsnd";
    receive_from_queue => "msgrcv";
    change_semaphores => "semop" "semtimedop";
}

/// Visits the first `size` bytes of a list of `iovec`s.
fn each_part([vector, count]: [usize; 2], mut size: usize, visit: &dyn Fn(usize, usize)) {
    for at in 0..if vector != 0 && count <= 1024 {
        count
    } else {
        0
    } {
        // SAFETY: the program passed this many `iovec`s.
        let [start, length] = unsafe { peek::<[usize; 2]>(vector + 16 * at) };
        visit(start, length.min(size));
        size -= length.min(size);
    }
}

/// Visits the call's data: what its result says was received, or else all of it.
fn each_buffer(call: &Call, data: Data, result: Option<usize>, visit: &dyn Fn(usize, usize)) {
    let ([_, start, count, ..], size) = (call.arguments, result.unwrap_or(LONGEST));
    let message = |header: usize, size| {
        // SAFETY: the program passed this `msghdr`.
        let [_, _, vector, count, control, control_size] = unsafe { peek::<[usize; 6]>(header) };
        each_part([vector, count], size, visit);
        visit(
            control,
            if control == 0 {
                0
            } else {
                control_size.min(LONGEST)
            },
        );
    };
    match data {
        Data::None => {}
        _ if start == 0 => {}
        Data::Buffer => visit(start, size.min(count)),
        Data::Counter => visit(start, 8),
        Data::Vector => each_part([start, count as u32 as usize], size, visit),
        Data::Message => message(start, size),
        Data::Messages => {
            for at in 0..(result.unwrap_or(count) as u32).min(1024) as usize {
                let header = start + at * MESSAGE_BYTES;
                // SAFETY: the call has just stored the length of each message that it received.
                let length = result.map(|_| unsafe { peek::<u32>(header + MESSAGE_LENGTH) });
                message(header, length.map_or(LONGEST, |it| it as usize));
            }
        }
    }
}

#[inline(never)]
pub fn send(call: &Call, data: Data) -> usize {
    let mut endpoint = Endpoint::NONE;
    // The receiver may free the data at once, so the reads come before the hand-off.
    call.log(|log| {
        endpoint = Endpoint::used(log, call.first());
        each_buffer(call, data, None, &|start, size| log.read(start, size));
        endpoint.log(log, Kind::Send);
    });
    let result = call.forward();
    if result as i32 == -1 {
        endpoint.failed(call);
    }
    result
}

#[inline(never)]
fn receive(call: &Call, data: Data) -> usize {
    let (endpoint, result) = (Endpoint::before(call, call.first()), call.forward());
    if result as i32 >= 0 {
        received(call, endpoint, data, result);
    } else {
        endpoint.failed(call);
    }
    result
}

pub fn received(call: &Call, endpoint: Endpoint, data: Data, result: usize) {
    call.log(|log| {
        endpoint.log(log, Kind::Receive);
        each_buffer(call, data, Some(result), &|start, size| {
            log.write_to(start, size)
        });
    });
}

/// A buffer for a socket's address or option, with a length that the call replaces.
#[derive(Clone, Copy)]
pub struct Address {
    start: usize,
    length: usize,
    room: u32,
}

impl Address {
    /// `at` is the index of the buffer among the arguments; the address of its length follows.
    pub fn before(call: &Call, at: usize) -> Self {
        let (start, length) = (call.arguments[at], call.arguments[at + 1]);
        let room = if start == 0 || length == 0 {
            0
        } else {
            // SAFETY: with a buffer, the program must pass its length.
            unsafe { peek(length) }
        };
        Self {
            start,
            length,
            room,
        }
    }

    pub fn written(self, log: &Log) {
        if self.room != 0 {
            // SAFETY: `before` has read this length too.
            log.write_to(
                self.start,
                self.room.min(unsafe { peek(self.length) }) as usize,
            );
            log.write_to(self.length, 4);
        }
    }
}

fn receive_from(call: &Call, at: usize) -> usize {
    let (address, result) = (Address::before(call, at), receive(call, Data::Buffer));
    if result as i32 >= 0 {
        call.log(|log| address.written(log));
    }
    result
}

/// The kernel moves data between the descriptors in two arguments.
fn relay(call: &Call, from: usize, to: usize) -> usize {
    let source = Endpoint::before(call, call.arguments[from]);
    call.log(|log| {
        source.log(log, Kind::Ready);
        Endpoint::used(log, call.arguments[to]).log(log, Kind::Send);
    });
    let result = call.forward();
    if result as isize >= 0 {
        received(call, source, Data::None, 0);
    } else {
        source.failed(call);
        Endpoint::of(call.arguments[to]).failed(call);
    }
    result
}

fn connect(call: &Call) -> usize {
    call.log(|log| {
        Endpoint::used(log, call.first());
        log.read(call.arguments[1], call.arguments[2] as u8 as usize);
        Endpoint::unnumbered(channel::CONNECTIONS).log(log, Kind::Send);
    });
    call.forward()
}

fn lock_file(call: &Call) -> usize {
    const LOCK_UN: usize = 8;
    match call.arguments[1] & LOCK_UN {
        0 => receive(call, Data::None),
        _ => send(call, Data::None),
    }
}

fn system_v(call: &Call, first: usize) -> Endpoint {
    Endpoint::unnumbered(first + call.first() as u32 as usize)
}

/// A message starts with its type, which its size leaves out.
fn send_to_queue(call: &Call) -> usize {
    call.log(|log| {
        log.read(call.arguments[1], call.arguments[2].min(LONGEST) + 8);
        system_v(call, channel::QUEUE).log(log, Kind::Send);
    });
    call.forward()
}

fn receive_from_queue(call: &Call) -> usize {
    let size = call.forward();
    if size as isize >= 0 {
        call.log(|log| {
            system_v(call, channel::QUEUE).log(log, Kind::Receive);
            log.write_to(call.arguments[1], size + 8);
        });
    }
    size
}

/// Any change may end another thread's wait, since one can also wait for zero.
fn change_semaphores(call: &Call) -> usize {
    let ([_, operations, count, ..], endpoint) =
        (call.arguments, system_v(call, channel::SEMAPHORES));
    call.log(|log| endpoint.log(log, Kind::Send));
    let result = call.forward();
    // SAFETY: the call has read these `sembuf`s, whose second field is the change.
    let waits = |at: usize| unsafe { peek::<[i16; 3]>(operations + 6 * at) }[1] <= 0;
    if succeeded(result) && (0..count).any(waits) {
        call.log(|log| endpoint.log(log, Kind::Receive));
    }
    result
}
