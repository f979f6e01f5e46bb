//! System calls that leave `errno` alone and are no cancellation points, and the parts of libc
//! that the runtime uses.

use core::arch::asm;
use core::ffi::{CStr, c_char, c_void};
use core::sync::atomic::{AtomicU32, Ordering::SeqCst};

pub type Errno = usize;

const EINTR: Errno = 4;
const EFBIG: Errno = 27;
const ENOSPC: Errno = 28;
pub const EPIPE: Errno = 32;
const ETIMEDOUT: Errno = 110;

// SAFETY: these are glibc's signatures, with handles as integers of the same size.
#[link(name = "c")]
#[link(name = "dl")]
#[link(name = "pthread")]
#[link(name = "m")]
unsafe extern "C" {
    pub static environ: *const *const c_char;
    pub safe static __libc_stack_end: usize;
    pub static signgam: i32;
    pub safe fn abort() -> !;
    pub safe fn pthread_self() -> usize;
    pub safe fn dlerror() -> *const c_char;
    pub safe fn __errno_location() -> *mut i32;
    pub fn getenv(name: *const c_char) -> *const c_char;
    pub fn dlsym(handle: *mut c_void, name: *const c_char) -> usize;
    pub fn dlvsym(handle: *mut c_void, name: *const c_char, version: *const c_char) -> usize;
}

/// # Safety
/// The arguments must be valid for the call, and its effect must not break any Rust reference.
pub unsafe fn syscall<const N: usize>(number: usize, given: [usize; N]) -> Result<usize, Errno> {
    let argument = |at: usize| given.get(at).copied().unwrap_or(0);
    let result: usize;
    // SAFETY: this is the kernel's calling convention; the caller vouches for the rest.
    unsafe {
        asm!(
            "syscall",
            inlateout("rax") number => result,
            in("rdi") argument(0), in("rsi") argument(1), in("rdx") argument(2),
            in("r10") argument(3), in("r8") argument(4), in("r9") argument(5),
            lateout("rcx") _, lateout("r11") _,
            options(nostack),
        );
    }
    match result.wrapping_neg() {
        errno @ 1..4096 => Err(errno),
        _ => Ok(result),
    }
}

/// Writes to standard error.
pub fn say(message: &[u8]) {
    // SAFETY: `write` only reads the slice.
    unsafe { syscall(1, [2, message.as_ptr() as usize, message.len()]) }.ok();
}

pub fn die(message: &[u8]) -> ! {
    say(message);
    abort()
}

/// Runs a function of libc that the program has not called, and keeps the program's `errno`.
pub fn keeping_errno<T>(work: impl FnOnce() -> T) -> T {
    let (errno, result) = (errno(), work());
    // SAFETY: libc gives every thread a valid `errno`.
    unsafe { *__errno_location() = errno };
    result
}

pub fn milliseconds() -> usize {
    let mut time = [0usize; 2];
    // SAFETY: `clock_gettime` fills two words, here from the monotonic clock.
    unsafe { syscall(228, [1, time.as_mut_ptr() as usize]) }.ok();
    time[0] * 1000 + time[1] / 1_000_000
}

pub fn thread_id() -> usize {
    // SAFETY: `gettid` takes nothing.
    unsafe { syscall(186, []) }.unwrap_or(0)
}

pub fn errno() -> i32 {
    // SAFETY: libc gives every thread a valid `errno`.
    unsafe { *__errno_location() }
}

pub fn sleep(nanoseconds: usize) {
    let time = [0, nanoseconds];
    // SAFETY: `nanosleep` only reads the array.
    unsafe { syscall(35, [time.as_ptr() as usize]) }.ok();
}

/// Sleeps until `announce` has set the flag.
pub fn wait_for(flag: &AtomicU32) {
    while flag.load(SeqCst) == 0 {
        // SAFETY: `FUTEX_WAIT_PRIVATE` only reads the word.
        unsafe { syscall(202, [flag.as_ptr() as usize, 128, 0]) }.ok();
    }
}

/// # Safety
/// The flag must live until it is set.
pub unsafe fn announce(flag: *const AtomicU32) {
    // SAFETY: the caller vouches for the store, and `FUTEX_WAKE_PRIVATE` does not touch the word.
    unsafe {
        (*flag).store(1, SeqCst);
        syscall(202, [flag as usize, 129, 1]).ok();
    }
}

/// Sleeps while a word in a shared mapping has this value. False if that lasted a whole second.
pub fn wait_for_other_process(word: &AtomicU32, value: u32) -> bool {
    let second = [1usize, 0];
    let arguments = [
        word.as_ptr() as usize,
        0,
        value as usize,
        second.as_ptr() as usize,
    ];
    // SAFETY: `FUTEX_WAIT` only reads the word and the array.
    unsafe { syscall(202, arguments) != Err(ETIMEDOUT) }
}

pub fn wake_other_process(word: &AtomicU32) {
    // SAFETY: `FUTEX_WAKE` does not touch the word.
    unsafe { syscall(202, [word.as_ptr() as usize, 1, 1]) }.ok();
}

pub fn process_id() -> usize {
    // SAFETY: `getpid` takes nothing.
    unsafe { syscall(39, []) }.unwrap_or(0)
}

#[derive(Clone, Copy)]
pub enum Limit {
    FileSize = 1,
    Stack = 3,
}

pub fn limit(which: Limit) -> usize {
    let mut limits = [usize::MAX; 2];
    // SAFETY: `getrlimit` fills two words.
    unsafe { syscall(97, [which as usize, limits.as_mut_ptr() as usize]) }.ok();
    limits[0]
}

/// Zeroed memory that is never unmapped, and that is all zeroes again in a forked child.
pub fn map_private(bytes: usize) -> Result<usize, Errno> {
    const PRIVATE_ANONYMOUS_NORESERVE: usize = 0x4022;
    const DONTDUMP: usize = 16;
    const WIPEONFORK: usize = 18;
    // SAFETY: the kernel picks an unused range, and the advice is about that range alone.
    unsafe {
        let start = syscall(9, [0, bytes, 3, PRIVATE_ANONYMOUS_NORESERVE, usize::MAX])?;
        syscall(28, [start, bytes, DONTDUMP])?;
        syscall(28, [start, bytes, WIPEONFORK])?;
        Ok(start)
    }
}

const PAGE: usize = 4096;

pub fn page_of(address: usize) -> usize {
    address & !(PAGE - 1)
}

/// Changes whether the page that holds an address can be written.
///
/// # Safety
/// The page must hold only data, and nothing may write to it while it is read-only.
pub unsafe fn set_writable(address: usize, writable: bool) -> Result<usize, Errno> {
    // SAFETY: the caller vouches for the page.
    unsafe { syscall(10, [page_of(address), PAGE, if writable { 3 } else { 1 }]) }
}

/// `struct stat`, in words.
pub struct Status([u64; 18]);

impl Status {
    pub fn of_descriptor(descriptor: usize) -> Result<Self, Errno> {
        let mut status = Self([0; 18]);
        // SAFETY: `fstat` fills 18 words.
        unsafe { syscall(5, [descriptor, status.0.as_mut_ptr() as usize]) }?;
        Ok(status)
    }

    pub fn identity(&self) -> u64 {
        self.0[0].rotate_left(32) ^ self.0[1]
    }

    pub fn inode(&self) -> u64 {
        self.0[1]
    }

    /// The `S_IFMT` bits.
    pub fn file_type(&self) -> u64 {
        self.0[3] & 0o170_000
    }

    pub fn size(&self) -> usize {
        self.0[6] as usize
    }

    /// In nanoseconds.
    pub fn modified(&self) -> u64 {
        (self.0[11].wrapping_mul(1_000_000_000)).wrapping_add(self.0[12])
    }
}

/// What tells a regular file from earlier ones with its inode number: the time of its birth, which
/// is coarse, and its generation. A file system may have only one of them, or neither.
pub fn file_generation(descriptor: usize) -> Option<u64> {
    const EMPTY_PATH: usize = 0x1000;
    const TYPE_AND_BIRTH: usize = 0x801;
    const GET_VERSION: usize = 0x8008_7601;
    let (mut status, mut generation) = ([0u64; 32], 0u64);
    let (path, place) = (c"".as_ptr() as usize, status.as_mut_ptr() as usize);
    // SAFETY: `statx` fills 32 words.
    unsafe { syscall(332, [descriptor, path, EMPTY_PATH, TYPE_AND_BIRTH, place]) }.ok()?;
    (status[3] >> 32 & 0o170_000 == 0o100_000).then_some(())?;
    // SAFETY: for a regular file, this `ioctl` writes at most a word.
    unsafe { syscall(16, [descriptor, GET_VERSION, &raw mut generation as usize]) }.ok();
    Some((status[10] << 30 | status[11]) ^ generation.rotate_left(32))
}

/// The local and the remote port of a TCP connection.
pub fn tcp_ports(descriptor: usize) -> Option<[u16; 2]> {
    let port = |call| {
        let (mut address, mut length) = ([0u16; 14], 28u32);
        let pointers = (address.as_mut_ptr() as usize, &raw mut length as usize);
        // SAFETY: `getsockname` and `getpeername` write at most `length` bytes.
        unsafe { syscall(call, [descriptor, pointers.0, pointers.1]) }.ok()?;
        matches!(address[0], 2 | 10).then_some(address[1])
    };
    let (mut kind, mut length) = (0u32, 4u32);
    let pointers = (&raw mut kind as usize, &raw mut length as usize);
    // SAFETY: `getsockopt` writes the four bytes of `SO_TYPE`.
    unsafe { syscall(55, [descriptor, 1, 3, pointers.0, pointers.1]) }.ok()?;
    (kind == 1).then_some(())?;
    Some([port(51)?, port(52)?])
}

pub fn read_link<'a>(path: &CStr, buffer: &'a mut [u8]) -> Result<&'a [u8], Errno> {
    let (path, start) = (path.as_ptr() as usize, buffer.as_mut_ptr() as usize);
    // SAFETY: `readlink` writes within the slice.
    let length = unsafe { syscall(89, [path, start, buffer.len()]) }?;
    Ok(&buffer[..length])
}

/// Open only briefly, because a program may close or count its descriptors.
pub struct File(pub usize);

#[derive(Clone, Copy)]
pub enum Mode {
    /// `O_PATH`.
    Inspect = 0o10_000_000,
    Read = 0,
    Update = 0o2,
    Create = 0o102,
    Append = 0o2_001,
}

impl File {
    pub fn open(path: &CStr, mode: Mode) -> Result<Self, Errno> {
        const CLOSE_ON_EXEC: usize = 0o2_000_000;
        let flags = mode as usize | CLOSE_ON_EXEC;
        // SAFETY: `open` only reads the string.
        unsafe { syscall(2, [path.as_ptr() as usize, flags, 0o600]) }.map(Self)
    }

    pub fn read<'a>(&self, buffer: &'a mut [u8]) -> Result<&'a [u8], Errno> {
        // SAFETY: `read` writes within the slice.
        let length = unsafe { syscall(0, [self.0, buffer.as_mut_ptr() as usize, buffer.len()]) }?;
        Ok(&buffer[..length])
    }

    /// Whether the names of all entries of this folder pass a test.
    pub fn all_entries(&self, mut passes: impl FnMut(&CStr) -> bool) -> bool {
        let mut buffer = [0u8; 1024];
        loop {
            let arguments = [self.0, buffer.as_mut_ptr() as usize, buffer.len()];
            // SAFETY: `getdents64` writes within the array.
            let mut entries = match unsafe { syscall(217, arguments) } {
                Ok(length @ 1..) => &buffer[..length],
                end => return end.is_ok(),
            };
            while !entries.is_empty() {
                if !passes(CStr::from_bytes_until_nul(&entries[19..]).unwrap_or_default()) {
                    return false;
                }
                entries = &entries[u16::from_le_bytes([entries[16], entries[17]]).into()..];
            }
        }
    }

    pub fn write_at(&self, mut bytes: &[u8], mut offset: usize) -> Result<(), Errno> {
        // Going past the limit would kill the program with SIGXFSZ.
        if offset + bytes.len() > limit(Limit::FileSize) {
            return Err(EFBIG);
        }
        while !bytes.is_empty() {
            // SAFETY: `pwrite` only reads the slice.
            match unsafe { syscall(18, [self.0, bytes.as_ptr() as usize, bytes.len(), offset]) } {
                Ok(0) => return Err(ENOSPC),
                Ok(written) => (bytes, offset) = (&bytes[written..], offset + written),
                Err(EINTR) => {}
                Err(errno) => return Err(errno),
            }
        }
        Ok(())
    }

    /// Whether no other process holds the file's lock.
    pub fn try_lock(&self) -> bool {
        const SHARED_WITHOUT_WAITING: usize = 1 | 4;
        // SAFETY: `flock` takes no pointer.
        unsafe { syscall(73, [self.0, SHARED_WITHOUT_WAITING]) }.is_ok()
    }

    /// Takes the space now, so that a full disk cannot fault a store into the mapping.
    pub fn zero(self, bytes: usize) -> Result<Self, Errno> {
        static ZEROES: [u8; 16 << 10] = [0; 16 << 10];
        for offset in (0..bytes).step_by(ZEROES.len()) {
            self.write_at(&ZEROES[..ZEROES.len().min(bytes - offset)], offset)?;
        }
        Ok(self)
    }

    /// Maps the start of the file for good. What is stored there outlives any crash.
    pub fn map(&self, bytes: usize) -> Result<usize, Errno> {
        // SAFETY: the kernel picks an unused range.
        unsafe { syscall(9, [0, bytes, 3, 1, self.0]) }
    }
}

impl Drop for File {
    fn drop(&mut self) {
        // SAFETY: this value owns the descriptor.
        unsafe { syscall(3, [self.0]) }.ok();
    }
}

/// A path, built without allocating. What does not fit is cut off.
pub struct Path {
    bytes: [u8; 512],
    length: usize,
}

impl Path {
    pub fn new(arguments: core::fmt::Arguments) -> Self {
        let mut path = Self {
            bytes: [0; 512],
            length: 0,
        };
        core::fmt::write(&mut path, arguments).ok();
        path
    }

    pub fn as_c_str(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.bytes).unwrap_or_default()
    }
}

impl core::fmt::Write for Path {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        let room = self.bytes[..511].get_mut(self.length..self.length + text.len());
        room.ok_or(core::fmt::Error)?
            .copy_from_slice(text.as_bytes());
        self.length += text.len();
        Ok(())
    }
}
