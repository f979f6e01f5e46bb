//! The recording of one process: its start, its clock and its end.

use core::ffi::CStr;
use core::fmt::Arguments;
use core::ptr::null_mut;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicUsize};

use crate::call::{self, Original};
use crate::shadow::Shadow;
use crate::spin::Spin;
use crate::sys::{self, Errno, File, Mode, Path};
use crate::thread::{self, Thread};
use crate::wire::{
    FOLDER_VARIABLE, ID_NAMESPACE, Kind, OVER_LIMIT, ProcessHeader, Session, THREADED_VARIABLE,
};
use crate::{hooks, modules, steering};

/// All zeroes in a forked child, which therefore never writes to its parent's logs.
pub struct Process {
    header: AtomicPtr<ProcessHeader>,
    number: AtomicUsize,
    threads: AtomicU32,
    /// How many modules had been loaded when they were last logged.
    pub loads: AtomicUsize,
    /// States that finished threads left behind.
    pub spare: AtomicPtr<Thread>,
    pub spare_lock: Spin,
    starting: Spin,
    pub atomic_locks: [Spin; 256],
}

impl Process {
    /// `None` until instrumented code has run, here or in the process that this was forked from.
    pub fn current() -> Option<&'static Self> {
        // SAFETY: the pointer is null or points to a static that no longer changes.
        unsafe { INHERITED.load(Acquire).as_ref() }.map(|inherited| inherited.process)
    }

    pub fn has_had_threads(&self) -> bool {
        self.threads.load(Relaxed) > 1
    }
}

/// What a forked child inherits.
struct Inherited {
    process: &'static Process,
    session: &'static Session,
    shadow: Shadow,
    folder: Path,
}

static IS_INSTRUMENTED: AtomicBool = AtomicBool::new(false);
static INHERITED: AtomicPtr<Inherited> = AtomicPtr::new(null_mut());

#[used]
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: extern "C" fn() = announce;

/// Tells the launcher that this executable ran, so that it can say why nothing was recorded.
extern "C" fn announce() {
    Original::resolve_all();
    if let Some(folder) = folder() {
        add_program_to(&Path::new(format_args!("{folder}/programs")));
    }
}

/// Tells `racelens build` of a thread in an instrumented program, the first time.
pub fn announce_unrecorded_thread() {
    static IS_TOLD: AtomicBool = AtomicBool::new(false);
    if IS_INSTRUMENTED.load(Relaxed)
        && !IS_TOLD.swap(true, Relaxed)
        && let Some(list) = variable(THREADED_VARIABLE)
    {
        add_program_to(&Path::new(format_args!("{list}")));
    }
}

fn add_program_to(list: &Path) {
    let mut buffer = [0; 4097];
    let Ok(program) = sys::read_link(c"/proc/self/exe", &mut buffer[..4096]) else {
        return;
    };
    let length = program.len();
    if let Ok(file) = File::open(list.as_c_str(), Mode::Append) {
        let end = sys::Status::of_descriptor(file.0).map_or(0, |status| status.size());
        file.write_at(&buffer[..=length], end).ok();
    }
}

pub fn folder<'a>() -> Option<&'a str> {
    variable(FOLDER_VARIABLE)
}

fn variable<'a>(name: &CStr) -> Option<&'a str> {
    // SAFETY: the name ends in a zero byte, and the value is used before the program runs on.
    let value = unsafe { call::text(sys::getenv(name.as_ptr()) as usize) };
    str::from_utf8(value).ok().filter(|text| !text.is_empty())
}

/// Runs whenever an instrumented module is initialised.
pub fn initialise(caller: usize) {
    // SAFETY: only the pointer is read. It is null in the call that precedes libc's own start.
    if unsafe { sys::environ }.is_null() {
        return;
    }
    if !IS_INSTRUMENTED.swap(true, Relaxed) {
        INHERITED.store(prepare().unwrap_or(null_mut()), Release);
        begin();
    }
    modules::log_new(caller);
}

fn prepare() -> Option<*mut Inherited> {
    let folder = folder()?;
    let path = Path::new(format_args!("{folder}/session"));
    let session = File::open(path.as_c_str(), Mode::Update).ok()?;
    // SAFETY: the launcher wrote a `Session` there, which has only atomic fields.
    let session = unsafe { &*(session.map(size_of::<Session>()).ok()? as *const Session) };
    let failed = |errno: &Errno| session.failure.store(*errno as u64, Relaxed);
    let process = sys::map_private(size_of::<Process>()).inspect_err(failed);
    let inherited = Inherited {
        // SAFETY: the mapping is aligned and permanent, and zeroes are a valid `Process`.
        process: unsafe { &*(process.ok()? as *const Process) },
        session,
        shadow: Shadow::new().inspect_err(failed).ok()?,
        folder: Path::new(format_args!("{folder}")),
    };
    steering::prepare(folder).inspect_err(failed).ok()?;
    thread::prepare();
    static mut PLACE: Option<Inherited> = None;
    let place = &raw mut PLACE;
    // SAFETY: `IS_INSTRUMENTED` lets one thread get here once, and others find the place through
    // the result.
    Some(unsafe { (*place).insert(inherited) })
}

/// Starts this process's logs unless it has them. A forked child does so at its first thread.
pub fn begin() {
    // SAFETY: the pointer is null or points to a static that no longer changes.
    let Some(inherited) = (unsafe { INHERITED.load(Acquire).as_ref() }) else {
        return;
    };
    let process = inherited.process;
    let open = || {
        let number = inherited.session.processes.fetch_add(1, Relaxed);
        process.number.store(number as usize, Relaxed);
        steering::begin(number as usize);
        let file = inherited.open(format_args!("process"), Mode::Create)?;
        let size = size_of::<ProcessHeader>();
        Ok(file.zero(size)?.map(size)? as *mut ProcessHeader)
    };
    if !process.header.load(Acquire).is_null() || inherited.session.failure.load(Relaxed) != 0 {
        return;
    }
    process.starting.with(|| {
        if !process.header.load(Acquire).is_null() {
            return;
        }
        match open() {
            Ok(header) => process.header.store(header, Release),
            Err::<_, Errno>(errno) => inherited.session.failure.store(errno as u64, Relaxed),
        }
    });
    if let Some(recording) = Recording::current() {
        recording.identify();
        let size = sys::limit(sys::Limit::Stack).min(1 << 30);
        let bottom = sys::__libc_stack_end.saturating_sub(size);
        thread::log(0, |log| log.stamped(Kind::Stack, bottom, size));
        modules::log_new(0);
        hooks::lifetime::save_options(recording);
    }
}

impl Inherited {
    fn is_abandoned(&self) -> bool {
        let folder = self.folder.as_c_str().to_str().unwrap_or_default();
        let path = Path::new(format_args!("{folder}/session"));
        File::open(path.as_c_str(), Mode::Update).map_or(true, |file| file.try_lock())
    }

    fn open(&self, name: Arguments, mode: Mode) -> Result<File, Errno> {
        let folder = self.folder.as_c_str().to_str().unwrap_or_default();
        let number = self.process.number.load(Relaxed);
        let path = Path::new(format_args!("{folder}/{number}.{name}"));
        File::open(path.as_c_str(), mode)
    }
}

/// A process whose logs have begun.
#[derive(Clone, Copy)]
pub struct Recording {
    inherited: &'static Inherited,
    pub header: &'static ProcessHeader,
}

impl Recording {
    /// `None` before the recording begins and after it stops.
    pub fn current() -> Option<Self> {
        // SAFETY: the pointer is null or points to a static that no longer changes.
        let inherited = unsafe { INHERITED.load(Acquire).as_ref() }?;
        // SAFETY: the pointer is null or points to a permanent mapping of atomic fields.
        let header = unsafe { inherited.process.header.load(Acquire).as_ref() }?;
        (header.stop.load(Relaxed) == 0).then_some(Self { inherited, header })
    }

    pub fn process(self) -> &'static Process {
        self.inherited.process
    }

    pub fn shadow(self) -> Shadow {
        self.inherited.shadow
    }

    /// Thread numbers start at 1.
    pub fn new_thread(self) -> u32 {
        self.process().threads.fetch_add(1, Relaxed) + 1
    }

    /// Lets the launcher see when the process has ended.
    fn identify(self) {
        let namespace = File::open(ID_NAMESPACE, Mode::Inspect);
        if let Ok(status) = namespace.and_then(|file| sys::Status::of_descriptor(file.0)) {
            self.header.id_namespace.store(status.inode(), Relaxed);
            self.header.id.store(sys::process_id() as u64, Release);
        }
    }

    /// A stamp after all stamps so far, and before all that follow.
    #[inline]
    pub fn tick(self) -> u64 {
        self.header.clock.fetch_add(1, SeqCst) + 1
    }

    /// Asks the launcher to take the words out of this process's rings.
    pub fn call_launcher(self) {
        self.header.is_filling.store(true, SeqCst);
        if self.inherited.session.called.swap(1, SeqCst) == 0 {
            sys::wake_other_process(&self.inherited.session.called);
        }
    }

    /// Fails if the recording stops first, or if the launcher has been killed.
    pub fn wait_for_launcher(self, has_room: impl Fn() -> bool) -> Result<(), Errno> {
        loop {
            let drains = self.header.drains.load(SeqCst);
            if has_room() {
                return Ok(());
            }
            self.call_launcher();
            let is_slow = !sys::wait_for_other_process(&self.header.drains, drains);
            if self.header.stop.load(Relaxed) != 0 || is_slow && self.inherited.is_abandoned() {
                return Err(sys::EPIPE);
            }
        }
    }

    /// Opens one of this process's files, to add so many bytes to it.
    pub fn open(self, name: Arguments, mode: Mode, bytes: usize) -> Result<File, Errno> {
        let room = self.inherited.session.room.fetch_sub(bytes as u64, Relaxed);
        if (room as i64) < bytes as i64 {
            return Err(OVER_LIMIT as Errno);
        }
        self.inherited.open(name, mode)
    }

    /// Ends the logs of all threads at one moment, so that what remains is consistent.
    pub fn stop(self, cause: Errno) {
        let (stop, failure) = (&self.header.stop, &self.inherited.session.failure);
        // If the launcher has ended the recording first, what fails after that is no failure.
        if (stop.compare_exchange(0, self.tick(), SeqCst, SeqCst)).is_ok() {
            (failure.compare_exchange(0, cause as u64, SeqCst, SeqCst)).ok();
        }
    }
}
