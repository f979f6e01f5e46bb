//! A signal handler follows its installation and the sending of its signal. Jumps out of one.

use core::arch::asm;
use core::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::io::Endpoint;
use super::succeeded;
use crate::call::{Call, peek, poke};
use crate::process::Process;
use crate::steering;
use crate::thread::{self, Log};
use crate::wire::{Kind, channel};

const SIGALRM: usize = 14;
const SIGVTALRM: usize = 26;
const SIGPROF: usize = 27;
const SIGNALS: usize = 65;
/// Stands for whichever signal a timer sends.
const TIMER: usize = SIGNALS;

/// The program's handlers by signal: first those without `SA_SIGINFO`, then those with it.
static HANDLERS: [[AtomicUsize; 2]; SIGNALS] =
    [const { [const { AtomicUsize::new(0) }; 2] }; SIGNALS];

/// `struct sigaction`.
#[derive(Clone, Copy)]
#[repr(C)]
struct Action {
    handler: usize,
    mask: [usize; 16],
    flags: u32,
    restorer: usize,
}

interpose! {
    set_action => "sigaction";
    set_handler => "signal" "bsd_signal" "sysv_signal" "__sysv_signal" "sigset";
    |call| send(call, call.arguments[1]) => "kill" "killpg" "sigqueue" "pthread_kill"@"GLIBC_2.34"
        "pthread_sigqueue";
    |call| send(call, call.arguments[2]) => "tgkill";
    |call| send(call, SIGALRM) => "alarm" "ualarm";
    |call| send(call, [SIGALRM, SIGVTALRM, SIGPROF][call.first() as u32 as usize % 3]) =>
        "setitimer";
    |call| send(call, TIMER) => "timer_settime"@"GLIBC_2.3.3";
    wait => "sigwait";
    wait_for_info => "sigwaitinfo" "sigtimedwait";
}

intercept! {
    jump => "longjmp" "_longjmp" "siglongjmp" "__longjmp_chk";
}

fn endpoint(signal: usize) -> Endpoint {
    Endpoint::unnumbered(channel::SIGNAL + signal)
}

fn send(call: &Call, signal: usize) -> usize {
    let signal = signal as u32 as usize;
    if (1..=TIMER).contains(&signal) {
        call.log(|log| {
            [signal, 0]
                .into_iter()
                .for_each(|it| endpoint(it).log(log, Kind::Send))
        });
    }
    call.forward()
}

fn arrived(log: &Log, kind: Kind, signal: u32) {
    endpoint(signal as usize).log(log, kind);
    endpoint(TIMER).log(log, Kind::Ready);
}

fn wait(call: &Call) -> usize {
    let (place, result) = (call.arguments[1], call.forward());
    if succeeded(result) {
        call.log(|log| {
            // SAFETY: the call has just stored the signal's number there.
            arrived(log, Kind::Receive, unsafe { peek(place) });
            log.write_to(place, 4);
        });
    }
    result
}

fn wait_for_info(call: &Call) -> usize {
    let (info, signal) = (call.arguments[1], call.forward());
    if signal as i32 > 0 {
        call.log(|log| {
            arrived(log, Kind::Receive, signal as u32);
            log.write_to(info, if info == 0 { 0 } else { 128 });
        });
    }
    signal
}

/// The kernel passes three arguments to either kind of handler.
extern "C" fn handle<const KIND: usize>(signal: u32, info: usize, context: usize) {
    type Handler = extern "C" fn(u32, usize, usize);
    let (interruption, handler) = (
        &thread::locals().interruption,
        &HANDLERS[signal as usize][KIND],
    );
    let outer = interruption.get();
    if outer == 0 && thread::is_interrupted() {
        interruption.set(&raw const outer as usize);
    }
    let handler = handler.load(SeqCst);
    thread::log(0, |log| {
        arrived(log, Kind::Ready, signal);
        log.event(Kind::SignalHandler, 1);
    });
    // SAFETY: `wrap` has stored a handler of the program's here before it gave out this function.
    (unsafe { core::mem::transmute::<usize, Handler>(handler) })(signal, info, context);
    thread::log(0, |log| log.event(Kind::SignalHandler, 0));
    interruption.set(outer);
}

fn wrappers() -> [usize; 2] {
    [
        handle::<0> as *const () as usize,
        handle::<1> as *const () as usize,
    ]
}

/// What to install in place of a handler of the program's.
fn wrap(call: &Call, handler: usize, kind: usize) -> usize {
    let signal = call.first() as u32 as usize;
    // The first values and the last are `SIG_DFL` and its like.
    let is_function = handler as isize > 2 && !wrappers().contains(&handler);
    if !is_function || signal >= SIGNALS || Process::current().is_none() {
        return handler;
    }
    call.log(|log| endpoint(signal).log(log, Kind::Send));
    HANDLERS[signal][kind].store(handler, SeqCst);
    wrappers()[kind]
}

/// Gives a function from what was installed before this call to what the program had asked for.
fn unwrapper(call: &Call) -> impl Fn(usize) -> usize {
    let handlers = HANDLERS.get(call.first() as u32 as usize);
    let handlers = handlers.map_or([0; 2], |it| it.each_ref().map(|it| it.load(SeqCst)));
    move |old| match wrappers().iter().position(|&it| it == old) {
        Some(kind) => handlers[kind],
        None if old == steering::crashes::handler() => 0,
        None => old,
    }
}

fn set_handler(call: &Call) -> usize {
    let unwrap = unwrapper(call);
    unwrap(call.with(1, wrap(call, call.arguments[1], 0)).forward())
}

fn set_action(call: &Call) -> usize {
    const SA_SIGINFO: u32 = 4;
    let ([_, new, old, ..], unwrap) = (call.arguments, unwrapper(call));
    let action = (new != 0).then(|| {
        // SAFETY: the program passed this action, which libc reads too.
        let action = unsafe { peek::<Action>(new) };
        let handler = wrap(
            call,
            action.handler,
            usize::from(action.flags & SA_SIGINFO != 0),
        );
        Action { handler, ..action }
    });
    let new = action.as_ref().map_or(0, |it| &raw const *it as usize);
    let result = call.with(1, new).forward();
    if succeeded(result) && old != 0 {
        // SAFETY: the call has just stored an action there, which starts with its handler.
        unsafe { poke(old, unwrap(peek(old))) };
        call.log(|log| log.write_to(old, size_of::<Action>()));
    }
    result
}

fn jump(call: &Call) -> Option<usize> {
    let guard: usize;
    // SAFETY: glibc keeps the stack pointer in the seventh word of a `jmp_buf`, scrambled with this
    // word of the thread's control block.
    let target = unsafe {
        asm!("mov {}, qword ptr fs:[0x30]", out(reg) guard, options(pure, readonly, nostack));
        peek::<usize>(call.first() + 48).rotate_right(17) ^ guard
    };
    let interruption = &thread::locals().interruption;
    if interruption.get() != 0 && !(call.stack..interruption.get()).contains(&target) {
        interruption.set(0);
        thread::abandon_hooks();
    }
    steering::jump(target);
    // A handler may be leaving a call that waits for a lock.
    thread::stop_waiting();
    call.log(|log| log.event(Kind::Jump, target));
    None
}
