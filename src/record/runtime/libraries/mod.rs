//! Stands in for what libraries that are not instrumented do to memory and to the order of threads.
//!
//! A function of such a library is modelled, known to be harmless, or unknown. A critical section
//! that calls an unknown one may depend on another without any recorded read to show it, so the
//! analysis must leave it in its place.

mod atomic;
mod c;
mod cxx;
mod frame;
mod glib;
mod gobject;
mod locks;
mod openmp;
mod patterns;
mod pointers;
mod scope;
mod thunks;

pub use cxx::{release_promised_states, wait_inside_mutex, watch_promised_state};
pub use frame::{Frame, is_tail_call};
pub use pointers::{after_load, after_table_load, mark_code};
pub use scope::{blame, callee};
pub use thunks::{is_thunk, thunk, without_thunk};

use self::cxx::Vendor;

/// Logs what a function does. Unless it forwards or finishes the call, that goes on afterwards.
type Model = fn(&mut Frame);

#[derive(Clone, Copy)]
pub enum Treatment {
    Harmless,
    Unknown,
    /// The number is the model's [`Frame::detail`].
    Modelled(Model, usize),
}

impl Treatment {
    pub fn model(model: Model) -> Self {
        Self::Modelled(model, 0)
    }

    fn harmless_if(is_harmless: bool) -> Self {
        match is_harmless {
            true => Self::Harmless,
            false => Self::Unknown,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Family {
    /// Instrumented code, or the runtime.
    Recorded,
    /// Mathematics, unwinding and the like.
    Harmless,
    C,
    Atomic,
    Cxx(Vendor),
    OpenMp(Vendor),
    Glib,
    Other,
}

impl Family {
    pub fn of(soname: &[u8]) -> Self {
        let stem = soname.split(|byte| b".-".contains(byte)).next();
        match stem.unwrap_or_default() {
            b"libm" | b"libmvec" | b"libquadmath" | b"libgcc_s" | b"libunwind" | b"libubsan"
            | b"ld" | b"linux" => Self::Harmless,
            b"libc" | b"libpthread" | b"librt" | b"libdl" => Self::C,
            b"libatomic" => Self::Atomic,
            b"libstdc++" => Self::Cxx(Vendor::Gnu),
            b"libc++" | b"libc++abi" => Self::Cxx(Vendor::Llvm),
            b"libgomp" => Self::OpenMp(Vendor::Gnu),
            b"libomp" | b"libiomp5" => Self::OpenMp(Vendor::Llvm),
            b"libglib" | b"libgobject" | b"libgio" => Self::Glib,
            _ => Self::Other,
        }
    }

    pub fn is_part_of_the_language(self) -> bool {
        matches!(self, Self::Harmless | Self::Cxx(_))
    }

    pub fn is_watched_through_pointers(self) -> bool {
        matches!(self, Self::Cxx(_) | Self::Glib | Self::Other)
    }
}

/// A loaded module.
#[derive(Clone, Copy)]
pub struct Library {
    pub start: usize,
    pub end: usize,
    pub family: Family,
}

pub fn treatment(family: Family, name: &[u8]) -> Treatment {
    match family {
        Family::Recorded | Family::Harmless => Treatment::Harmless,
        Family::C => Treatment::harmless_if(c::is_harmless(name)),
        Family::Atomic => atomic::treatment(name),
        Family::Cxx(vendor) => cxx::treatment(vendor, name),
        Family::OpenMp(vendor) => openmp::treatment(vendor, name),
        Family::Glib => glib::treatment(name),
        Family::Other => Treatment::Unknown,
    }
}

/// Whether a function may be one by which OpenMP or GLib orders threads.
pub fn may_synchronise(name: &[u8]) -> bool {
    patterns::matches("g_* GOMP_* omp_* __kmpc_*", name)
}
