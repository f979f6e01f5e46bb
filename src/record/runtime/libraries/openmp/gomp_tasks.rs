//! libgomp's tasks. Each gets a header before its data, which tells who it is when it runs.

use core::ptr::copy_nonoverlapping;

use super::gomp::Body;
use super::new_id;
use crate::call::peek;
use crate::libraries::Frame;
use crate::libraries::frame::log_step;
use crate::library::Step;
use crate::wire::Kind;

// libgomp's flags.
const DEPEND: usize = 1 << 3;
const NO_GROUP: usize = 1 << 11;
const REDUCTION: usize = 1 << 12;
const DETACH: usize = 1 << 13;

// SAFETY: these are glibc's signatures, with pointers as integers.
unsafe extern "C" {
    safe fn __libc_memalign(alignment: usize, size: usize) -> usize;
    fn __libc_free(block: usize);
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Header {
    /// libgomp takes these for the start of the data. It stores a detached task's event or a
    /// loop's bounds there, and looks for a loop's reductions in the third.
    start: [usize; 3],
    body: Body,
    /// The program's copy constructors, if it has any.
    construct: Option<extern "C" fn(usize, usize)>,
    /// The creator's data, its size, and how far after the header a task has its copy.
    data: usize,
    size: usize,
    offset: usize,
    id: usize,
    is_loop: bool,
    is_detached: bool,
    caller: usize,
}

impl Header {
    /// Takes over the first five arguments, which are the same for a task and for a loop.
    fn new(frame: &mut Frame, is_loop: bool) -> Self {
        let [body, data, construct, size, alignment, _] = frame.arguments;
        let alignment = alignment.max(align_of::<Self>());
        let offset = size_of::<Self>().next_multiple_of(alignment);
        frame.arguments[0] = run as *const () as usize;
        frame.arguments[2] = copy as *const () as usize;
        (frame.arguments[3], frame.arguments[4]) = (offset + size, alignment);
        // SAFETY: the program passed these as functions of these types.
        let (body, construct) = unsafe {
            use core::mem::transmute;
            type Construct = Option<extern "C" fn(usize, usize)>;
            (
                transmute::<usize, Body>(body),
                transmute::<usize, Construct>(construct),
            )
        };
        Self {
            start: [0; 3],
            body,
            construct,
            data,
            size,
            offset,
            id: new_id(),
            is_loop,
            is_detached: false,
            caller: frame.caller,
        }
    }

    fn log_creation(&self) {
        match self.is_loop {
            true => log_step(self.caller, Step::CreateTasks, self.id),
            false => log_step(self.caller, Step::CreateTask, self.id),
        }
    }
}

/// Fills a task's block, which has the size that `Header::new` asked for.
unsafe extern "C" fn copy(block: *mut Header, header: &Header) {
    let data = block as usize + header.offset;
    // SAFETY: the block has room for both parts, and the creator is still in its call. The data of
    // a detached task starts with its event.
    unsafe {
        block.write(*header);
        if header.is_detached && header.data != 0 {
            *(header.data as *mut usize) = header.start[0];
        }
        if let Some(construct) = header.construct {
            construct(data, header.data);
            header.log_creation();
        } else if header.size != 0 {
            copy_nonoverlapping(header.data as *const u8, data as *mut u8, header.size);
        }
    }
}

unsafe extern "C" fn run(block: *mut Header) {
    // SAFETY: `copy` has filled the block.
    let header = unsafe { *block };
    let data = block as usize + header.offset;
    if header.is_loop {
        // SAFETY: a loop's data starts with its two bounds.
        unsafe { *(data as *mut [usize; 2]) = [header.start[0], header.start[1]] };
    }
    log_step(header.caller, Step::RunTask, header.id);
    (header.body)(data);
    log_step(header.caller, Step::EndTask, header.id);
}

pub fn task(frame: &mut Frame) {
    let (mut header, flags) = (Header::new(frame, false), frame.argument(6));
    header.is_detached = flags & DETACH != 0;
    header.log_creation();
    if flags & DEPEND != 0 {
        log_dependences(frame, frame.argument(7));
    }
    frame.arguments[1] = &raw mut header as usize;
    frame.forward_on_stack();
}

pub fn task_loop(frame: &mut Frame) {
    let (mut header, flags) = (Header::new(frame, true), frame.arguments[5]);
    if flags & REDUCTION != 0 {
        // SAFETY: with this flag, the address of the reductions follows the bounds.
        header.start[2] = unsafe { peek(header.data + 16) };
    }
    frame.arguments[1] = &raw mut header as usize;
    // With a function to copy, libgomp may put all tasks of the loop on the stack at once.
    let [.., size, alignment, _] = frame.arguments;
    let block = match header.construct {
        None => __libc_memalign(alignment, size),
        Some(_) => 0,
    };
    if block != 0 {
        frame.log(|log| log.stamped(Kind::Allocate, block, size));
        // SAFETY: the block has the size that `Header::new` asked for.
        unsafe { copy(block as *mut Header, &header) };
        (frame.arguments[1], frame.arguments[2]) = (block, 0);
    }
    let waits = flags & NO_GROUP == 0;
    if waits {
        frame.step(Step::BeginGroup, 0);
    }
    header.log_creation();
    frame.forward_on_stack();
    if waits {
        frame.step(Step::EndGroup, 0);
        frame.step(Step::ForgetTasks, header.id);
    }
    // SAFETY: the block is null or ours, and each task that is still to run has its own copy.
    unsafe { __libc_free(block) };
}

/// This waits as an empty task would.
pub fn wait_for_dependences(frame: &mut Frame) {
    let id = new_id();
    frame.step(Step::CreateTask, id);
    log_dependences(frame, frame.first());
    frame.forward_on_stack();
    frame.step(Step::RunTask, id);
    frame.step(Step::EndTask, id);
}

/// The list has counts and then addresses, sorted by kind. A first word of 0 marks its newer form.
fn log_dependences(frame: &Frame, list: usize) {
    // SAFETY: only words that the counts announce are read, and those of a `depobj` in the list.
    let word = |start: usize, index: usize| unsafe { peek::<usize>(start + 8 * index) };
    let (first, count, [out, mutex, input]) = match word(list, 0) {
        0 if word(list, 1) == 0 => return,
        0 => (5, word(list, 1), [2, 3, 4].map(|index| word(list, index))),
        count => (2, count, [word(list, 1), 0, count - word(list, 1)]),
    };
    for index in 0..count {
        let entry = word(list, first + index);
        match index {
            _ if index < out => frame.step(Step::DependOut, entry),
            _ if index < out + mutex => frame.step(Step::DependMutex, entry),
            _ if index < out + mutex + input => frame.step(Step::DependIn, entry),
            _ => match word(entry, 1) {
                1 => frame.step(Step::DependIn, word(entry, 0)),
                4 => frame.step(Step::DependMutex, word(entry, 0)),
                5 => frame.step(Step::DependSet, word(entry, 0)),
                _ => frame.step(Step::DependOut, word(entry, 0)),
            },
        }
    }
}
