//! Exported functions: who called them, and the libc function that each one stands in for.

#[macro_use]
mod exports;
pub mod registers;

use core::ffi::{CStr, c_char, c_void};
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::sys;
use crate::thread::{self, Log};

// SAFETY: the linker defines these; only their addresses are used.
unsafe extern "C" {
    static __ehdr_start: u8;
    static _etext: u8;
    static __start_racelens_originals: u8;
    static __stop_racelens_originals: u8;
}

#[repr(C)]
pub struct Original {
    address: AtomicUsize,
    /// Both end in a zero byte.
    name: &'static str,
    version: &'static str,
}

/// Set while `dlsym` runs, which allocates in older versions of glibc.
pub static RESOLVING: AtomicBool = AtomicBool::new(false);

impl Original {
    pub const fn new(name: &'static str, version: &'static str) -> Self {
        let address = AtomicUsize::new(0);
        Self {
            address,
            name,
            version,
        }
    }

    /// Looks up all originals. Later, `dlsym` could deadlock or clear a pending `dlerror`.
    pub fn resolve_all() {
        let start = (&raw const __start_racelens_originals).cast::<Self>();
        let bytes = &raw const __stop_racelens_originals as usize - start as usize;
        // SAFETY: `original!` alone puts values into this section, all of this type.
        let all = unsafe { core::slice::from_raw_parts(start, bytes / size_of::<Self>()) };
        for original in all {
            original.address();
        }
        // The second call frees the message about a function that this libc lacks.
        sys::dlerror();
        sys::dlerror();
    }

    pub fn is_resolved(&self) -> bool {
        self.address.load(Relaxed) != 0
    }

    /// 0 if no other library has the function.
    #[inline]
    pub fn address(&self) -> usize {
        match self.address.load(Relaxed) {
            0 => self.resolve(),
            address => address,
        }
    }

    #[inline]
    fn required(&self) -> usize {
        match self.address() {
            0 => sys::die(b"racelens: the program called a function that its libraries lack\n"),
            address => address,
        }
    }

    #[cold]
    fn resolve(&self) -> usize {
        const NEXT: *mut c_void = usize::MAX as _;
        // Nothing here may compare or copy memory, because that would call a hook.
        let name = self.name.as_ptr().cast::<c_char>();
        let version = (self.version.len() > 1).then_some(self.version);
        RESOLVING.store(true, Relaxed);
        // SAFETY: both strings end in a zero byte.
        let address = unsafe {
            match version.map_or(0, |version| {
                sys::dlvsym(NEXT, name, version.as_ptr().cast())
            }) {
                0 => sys::dlsym(NEXT, name),
                address => address,
            }
        };
        RESOLVING.store(false, Relaxed);
        self.address.store(address, Relaxed);
        address
    }

    /// # Safety
    /// The arguments must be valid for the function. It ignores any that it does not take.
    #[inline]
    pub unsafe fn call<const N: usize>(&self, given: [usize; N]) -> usize {
        type Function = extern "C" fn(usize, usize, usize, usize, usize, usize) -> usize;
        let address = self.required();
        // SAFETY: the address is a C function whose arguments and result travel in these registers.
        let function = unsafe { core::mem::transmute::<usize, Function>(address) };
        let [a, b, c, d, e, f] = core::array::from_fn(|at| given.get(at).copied().unwrap_or(0));
        function(a, b, c, d, e, f)
    }
}

/// A call from the program. The upper half of an `int` argument or result is undefined.
pub struct Call {
    pub arguments: [usize; 6],
    /// The return address.
    pub caller: usize,
    pub stack: usize,
    pub original: Option<&'static Original>,
}

impl Call {
    #[inline]
    pub fn first(&self) -> usize {
        self.arguments[0]
    }

    /// Makes the call as the program wrote it.
    #[inline]
    pub fn forward(&self) -> usize {
        // SAFETY: the program passed these very arguments to this very function.
        (self.original).map_or(0, |original| unsafe { original.call(self.arguments) })
    }

    /// The same call with one argument changed.
    pub fn with(&self, at: usize, argument: usize) -> Self {
        let mut arguments = self.arguments;
        arguments[at] = argument;
        Self { arguments, ..*self }
    }

    /// Makes a call that lets other threads go on, and logs it only if it `has_happened`. The
    /// stamp must precede the call, but only its result shows whether it had an effect.
    #[inline]
    pub fn attempt(&self, has_happened: impl Fn(usize) -> bool, write: impl FnOnce(&Log)) -> usize {
        let mut result = None;
        self.log(|log| {
            let stamp = log.recording().tick();
            if has_happened(*result.insert(self.forward())) {
                log.stamp(stamp);
                write(log);
            }
        });
        result.unwrap_or_else(|| self.forward())
    }

    /// Logs events at the caller's place, unless nothing is being recorded.
    #[inline]
    pub fn log(&self, write: impl FnOnce(&Log)) {
        // The compiler turns the runtime's own copies into calls of `memcpy`, which is a hook.
        if !is_in_runtime(self.caller) || crate::libraries::is_tail_call(self.caller) {
            thread::log(self.caller, write);
        }
    }
}

#[inline]
pub fn is_in_runtime(code: usize) -> bool {
    (&raw const __ehdr_start as usize..&raw const _etext as usize).contains(&code)
}

/// # Safety
/// A value of this type must be readable at the address.
#[inline]
pub unsafe fn peek<T>(address: usize) -> T {
    // SAFETY: the caller vouches for the address.
    unsafe { (address as *const T).read_unaligned() }
}

/// # Safety
/// A value of this type must be writable at the address.
pub unsafe fn poke<T>(address: usize, value: T) {
    // SAFETY: the caller vouches for the address.
    unsafe { (address as *mut T).write_unaligned(value) }
}

/// # Safety
/// The address must be 0, or that of a string which ends in a zero byte and outlives the result.
pub unsafe fn text<'a>(address: usize) -> &'a [u8] {
    match address {
        0 => &[],
        // SAFETY: the caller vouches for the string.
        _ => unsafe { CStr::from_ptr(address as *const c_char) }.to_bytes(),
    }
}
