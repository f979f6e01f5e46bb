//! The methods of the JDK that stand for synchronisation, and the hooks that say so.

use crate::protocol::event::{Action, Claim, Op};

#[derive(Clone, Copy)]
pub enum Argument {
    /// Counted from 0, which is the receiver if there is one.
    Parameter(usize),
    /// A field of the receiver, which the rewritten class declares.
    Field(&'static str),
    Result,
    LongResult,
    Int(i32),
}

/// A call of a hook. It gets these arguments, and then the log, the entry and a site.
#[derive(Clone, Copy)]
pub struct Step {
    pub hook: &'static str,
    pub arguments: &'static [Argument],
    pub op: Op,
    pub action: Option<Action>,
}

#[derive(Default)]
pub struct Recipe {
    pub before: Vec<Step>,
    /// After a normal return.
    pub after: Vec<Step>,
    /// A hook that says whether the method is quiet, and its argument.
    pub quiet_if: Option<(&'static str, Argument)>,
    /// For a call: whether the called method is quiet.
    pub is_quiet: bool,
}

use Argument::{Field, Int, LongResult, Parameter, Result};

const THIS: Argument = Parameter(0);
const SYNC: Argument = Field("sync");
const PER_TASK: &str = "util/concurrent/ThreadPerTaskExecutor";
const OWNER: Argument = Field("this$0");

fn step(hook: &'static str, arguments: &'static [Argument], op: Op) -> Step {
    let action = None;
    Step {
        hook,
        arguments,
        op,
        action,
    }
}

fn act(hook: &'static str, arguments: &'static [Argument], action: Action) -> Step {
    let action = Some(action);
    Step {
        action,
        ..step(hook, arguments, Op::Act)
    }
}

fn around<const B: usize, const A: usize>(before: [Step; B], after: [Step; A]) -> Recipe {
    Recipe {
        before: before.into(),
        after: after.into(),
        ..Recipe::default()
    }
}

/// For the body of a method.
pub fn of_method(class: &str, name: &str, descriptor: &str) -> Recipe {
    if let Some(class) = class.strip_prefix("java/util/concurrent/locks/") {
        return of_lock(class, name);
    }
    let (before, after) = (|it| around([it], []), |it| around([], [it]));
    let class = class.strip_prefix("java/").unwrap_or_default();
    match (class, name) {
        ("lang/VirtualThread", "start") if descriptor != "()V" => {
            before(act("always", &[THIS], Action::Fork))
        }
        ("lang/VirtualThread", "afterDone") | ("lang/Thread", "exit") => {
            before(step("ended", &[THIS], Op::Skip))
        }
        ("lang/Thread", "join") => after(act("joined", &[THIS], Action::Join)),
        ("lang/Thread", "isAlive") => after(act("sawAlive", &[Result, THIS], Action::State)),
        ("lang/Thread", "getState") => after(act("sawState", &[Result, THIS], Action::State)),
        ("lang/ThreadGroup", "activeCount" | "enumerate") => {
            after(act("follow", &[THIS], Action::JoinEnded))
        }
        ("lang/Thread", "setName") => after(step("renamed", &[THIS], Op::Skip)),
        ("lang/Thread" | "lang/VirtualThread", "interrupt") => {
            before(act("follow", &[THIS], Action::Interrupt))
        }
        ("lang/Thread" | "lang/VirtualThread", "isInterrupted") => {
            after(act("followIf", &[Result, THIS], Action::Interrupted))
        }
        ("lang/Thread", "interrupted") => after(act("noticedIf", &[Result], Action::Interrupted)),
        ("lang/InterruptedException" | "nio/channels/ClosedByInterruptException", "<init>") => {
            before(act("noticed", &[], Action::Interrupted))
        }
        ("lang/ref/Finalizer", "runFinalizer") => before(act("followAll", &[], Action::FollowAll)),
        ("lang/Class", "forName") | ("lang/invoke/MethodHandles$Lookup", "ensureInitialized") => {
            after(step("useClass", &[Result], Op::Use))
        }
        ("lang/Class", "getEnumConstantsShared" | "enumConstantDirectory") => {
            after(step("useClass", &[THIS], Op::Use))
        }
        ("lang/invoke/MethodHandleNatives", "linkCallSite") => before(step("links", &[], Op::Skip)),
        // Its set of threads is quiet, or each task would follow those that ended before it began.
        (PER_TASK, "taskComplete") => before(act("follow", &[THIS], Action::Send)),
        (PER_TASK, "awaitTermination" | "isTerminated") if descriptor.ends_with('Z') => {
            after(act("followIf", &[Result, THIS], Action::Receive))
        }
        (PER_TASK, "close") => after(act("follow", &[THIS], Action::Receive)),
        ("io/PrintStream", "write" | "writeln" | "newLine" | "flush" | "format") => Recipe {
            quiet_if: Some(("isConsole", THIS)),
            ..Recipe::default()
        },
        _ => Recipe::default(),
    }
}

fn of_lock(class: &str, name: &str) -> Recipe {
    let (acquire, attempt, release) = match class {
        "ReentrantLock" | "ReentrantReadWriteLock$WriteLock" | "ReentrantReadWriteLock" => {
            (Action::Acquire, Action::Try, Action::Release)
        }
        "ReentrantReadWriteLock$ReadLock" => (
            Action::SharedAcquire,
            Action::SharedTry,
            Action::SharedRelease,
        ),
        "StampedLock" => return of_stamped_lock(name),
        _ if class.ends_with("Synchronizer$ConditionObject") => return of_condition(name),
        _ => return Recipe::default(),
    };
    match name {
        "lock" | "lockInterruptibly" => {
            let (op, want) = (Op::Want, act("want", &[SYNC], acquire));
            around([Step { op, ..want }], [act("follow", &[SYNC], acquire)])
        }
        "tryLock" => around([], [act("tried", &[Result, SYNC], attempt)]),
        "unlock" => around([act("mark", &[SYNC], release)], []),
        // The answer depends on what other threads have done inside the lock.
        "isLocked" | "isWriteLocked" | "getReadLockCount" => {
            around([], [act("inspected", &[SYNC], Action::InspectHolders)])
        }
        "getQueueLength" | "hasWaiters" | "hasQueuedThread" | "hasQueuedThreads"
        | "getWaitQueueLength" => around([], [act("inspected", &[SYNC], Action::Inspect)]),
        _ => Recipe::default(),
    }
}

fn of_stamped_lock(name: &str) -> Recipe {
    const READ: Argument = Int(Claim::Read as i32);
    const WRITE: Argument = Int(Claim::Write as i32);
    let after = |it| around([], [it]);
    let claimed = |action| act("claimed", &[LongResult, THIS], action);
    let converted = |action| act("converted", &[LongResult, Parameter(1), THIS], action);
    let gave_up = |arguments| act("gaveUp", arguments, Action::GiveUp);
    let inspected = act("inspected", &[THIS], Action::InspectHolders);
    let blocking = |action| {
        let (op, want) = (Op::Want, act("want", &[THIS], action));
        around([Step { op, ..want }], [claimed(Action::Claim)])
    };
    match name {
        "readLock" | "readLockInterruptibly" => blocking(Action::SharedAcquire),
        "writeLock" | "writeLockInterruptibly" => blocking(Action::Acquire),
        "tryReadLock" | "tryWriteLock" => after(claimed(Action::Convert)),
        "tryOptimisticRead" => after(claimed(Action::Guess)),
        "tryConvertToReadLock" | "tryConvertToWriteLock" => after(converted(Action::Convert)),
        "tryConvertToOptimisticRead" => after(converted(Action::Guess)),
        "validate" => after(act(
            "validated",
            &[Result, Parameter(1), THIS],
            Action::Validate,
        )),
        "unlockRead" | "unstampedUnlockRead" => after(gave_up(&[Int(1), READ, THIS])),
        "unlockWrite" | "unstampedUnlockWrite" => after(gave_up(&[Int(1), WRITE, THIS])),
        "tryUnlockRead" => around([], [gave_up(&[Result, READ, THIS]), inspected]),
        "tryUnlockWrite" => around([], [gave_up(&[Result, WRITE, THIS]), inspected]),
        "isReadLocked" | "isWriteLocked" | "getReadLockCount" => after(inspected),
        _ => Recipe::default(),
    }
}

fn of_condition(name: &str) -> Recipe {
    let recipe = match name {
        "signal" | "signalAll" => around([act("mark", &[THIS], Action::Notify)], []),
        _ if name.starts_with("await") => around(
            [act("waiting", &[OWNER, THIS], Action::Wait)],
            [act("follow", &[OWNER], Action::Woken)],
        ),
        _ => return Recipe::default(),
    };
    let quiet_if = Some(("isLock", OWNER));
    Recipe { quiet_if, ..recipe }
}

/// For a call, mostly of a native method. `class` is the one that the instruction names.
pub fn of_call(caller: &str, class: &str, name: &str, descriptor: &str) -> Recipe {
    let (before, after) = (|it| around([it], []), |it| around([], [it]));
    match (class, name, descriptor) {
        (_, "wait", "()V" | "(J)V" | "(JI)V") => Recipe {
            is_quiet: true,
            ..around(
                [act("waiting", &[THIS, THIS], Action::Wait)],
                [act("follow", &[THIS], Action::Woken)],
            )
        },
        (_, "notify" | "notifyAll", "()V") => after(act("mark", &[THIS], Action::Notify)),
        ("java/lang/System", "arraycopy", _) => around(
            [],
            [
                step(
                    "range",
                    &[Parameter(0), Parameter(1), Parameter(4)],
                    Op::Load,
                ),
                step(
                    "range",
                    &[Parameter(2), Parameter(3), Parameter(4)],
                    Op::Store,
                ),
            ],
        ),
        (_, "clone", _) if class.starts_with('[') => around(
            [],
            [
                step("wholeArray", &[THIS], Op::Load),
                step("clonedArray", &[Result], Op::Store),
            ],
        ),
        ("java/lang/Object", "clone", _) => after(act("cloned", &[THIS], Action::Clone)),
        ("java/lang/reflect/Array", ..) if descriptor.starts_with("(Ljava/lang/Object;I") => {
            let op = if name.starts_with("set") {
                Op::Store
            } else {
                Op::Load
            };
            after(step("range", &[Parameter(0), Parameter(1), Int(1)], op))
        }
        ("java/lang/Thread", "start0", _) => before(act("always", &[THIS], Action::Fork)),
        ("java/lang/ref/Reference", "getAndClearReferencePendingList", _) => {
            after(act("afterCollection", &[], Action::FollowAll))
        }
        ("java/lang/String" | "java/lang/StringBuilder", ..) => of_text(name, descriptor),
        _ if is_bookkeeping(caller, class, name) => Recipe {
            is_quiet: true,
            ..Recipe::default()
        },
        _ if caller.starts_with("sun/nio/ch/") => of_channel(name, descriptor),
        _ if caller == class => of_file(class, name, descriptor),
        _ => Recipe::default(),
    }
}

/// Whether a pool only lists its threads or numbers its tasks with this call.
fn is_bookkeeping(caller: &str, class: &str, name: &str) -> bool {
    match caller.strip_prefix("java/") {
        Some(PER_TASK) => class == "java/util/Set" && matches!(name, "add" | "remove" | "isEmpty"),
        Some("util/concurrent/ScheduledThreadPoolExecutor") => class.ends_with("/AtomicLong"),
        _ => false,
    }
}

/// Strings and builders record no elements, so the caller records the use of its own array.
fn of_text(name: &str, descriptor: &str) -> Recipe {
    let after = |hook, arguments, op| around([], [step(hook, arguments, op)]);
    let Some(rest) = (["([B", "([C"].iter()).find_map(|it| descriptor.strip_prefix(it)) else {
        let target = &[Parameter(3), Parameter(4), Parameter(1), Parameter(2)];
        return match (name, descriptor) {
            ("getChars", "(II[CI)V") => after("copied", target, Op::Store),
            _ => Recipe::default(),
        };
    };
    let is_part = rest.starts_with("II)") || rest.starts_with("IIL");
    let is_whole = rest.starts_with([')', 'L']);
    let (part, whole): (&[_], &[_]) = match name {
        "<init>" | "append" => (&[Parameter(1), Parameter(2), Parameter(3)], &[Parameter(1)]),
        "valueOf" | "copyValueOf" => (&[Parameter(0), Parameter(1), Parameter(2)], &[Parameter(0)]),
        _ => return Recipe::default(),
    };
    match (is_part, is_whole) {
        (true, _) => after("range", part, Op::Load),
        (_, true) => after("wholeArray", whole, Op::Load),
        _ => Recipe::default(),
    }
}

fn of_channel(name: &str, descriptor: &str) -> Recipe {
    let send = |arguments| around([act("transfer", arguments, Action::Send)], []);
    match name {
        "connect0" => send(&[Parameter(1)]),
        _ if !descriptor.starts_with("(Ljava/io/FileDescriptor;") => Recipe::default(),
        "write0" | "pwrite0" | "writev0" | "send0" | "close0" | "preClose0" | "shutdown" => {
            send(&[Parameter(0)])
        }
        "read0" | "pread0" | "readv0" | "receive0" | "accept" => {
            around([], [act("transfer", &[Parameter(0)], Action::Receive)])
        }
        _ => Recipe::default(),
    }
}

fn of_file(class: &str, name: &str, descriptor: &str) -> Recipe {
    let files = ["FileInputStream", "FileOutputStream", "RandomAccessFile"];
    if !(class.strip_prefix("java/io/")).is_some_and(|it| files.contains(&it)) {
        return Recipe::default();
    }
    let send = act("transfer", &[Field("fd")], Action::Send);
    let receive = act("transfer", &[Field("fd")], Action::Receive);
    match (name, descriptor) {
        ("write0", _) | ("write", "(IZ)V") => around([send], []),
        ("writeBytes" | "writeBytes0", "([BII)V" | "([BIIZ)V") => {
            let bytes = &[Parameter(1), Parameter(2), Parameter(3)];
            around([send], [step("range", bytes, Op::Load)])
        }
        ("read0", _) => around([], [receive]),
        ("readBytes" | "readBytes0", _) => {
            let bytes = &[Result, Parameter(1), Parameter(2)];
            around([], [receive, step("filled", bytes, Op::Store)])
        }
        _ => Recipe::default(),
    }
}

impl Recipe {
    pub fn is_empty(&self) -> bool {
        self.before.is_empty() && self.after.is_empty() && self.quiet_if.is_none() && !self.is_quiet
    }
}
