//! Maps object files, and finds the one that holds the debug information of a stripped binary.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use memmap2::Mmap;
use object::{Object, ObjectSection};

/// Where distributions install debug information.
const DEBUG_ROOT: &str = "/usr/lib/debug";

pub fn map(file: &File) -> Option<Mmap> {
    // SAFETY: linkers replace their output and do not write into it, and the loader has just
    // relied on the same.
    #[allow(unsafe_code)]
    unsafe { Mmap::map(file) }.ok()
}

pub fn open(path: &Path) -> Option<Mmap> {
    // Opening a pipe would block.
    path.is_file().then(|| map(&File::open(path).ok()?))?
}

/// Keeps a file mapped until racelens ends, so that what is parsed from it needs no lifetime.
pub fn keep(content: Mmap) -> &'static [u8] {
    Box::leak(Box::new(content))
}

pub fn path_of(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// The file that the binary names by its build id or by `.gnu_debuglink`, in gdb's places.
pub fn separate_debug_file(path: &Path, binary: &object::File) -> Option<Mmap> {
    let section = binary.section_by_name(".debug_info");
    if section.is_some_and(|it| it.size() > 0) {
        return None;
    }
    let id = binary.build_id().ok().flatten();
    let by_id = id.and_then(|id| with_id(&by_build_id(id)?, id));
    by_id.or_else(|| {
        let (name, checksum) = binary.gnu_debuglink().ok()??;
        let path = path.canonicalize().ok()?;
        let folder = path.parent()?;
        let installed = Path::new(DEBUG_ROOT).join(folder.strip_prefix("/").ok()?);
        let folders = [folder.to_owned(), folder.join(".debug"), installed];
        let mut places = folders.iter().map(|folder| folder.join(path_of(name)));
        // A file from another build would give wrong lines.
        places.find_map(|place| match id {
            Some(id) => with_id(&place, id).filter(|_| place != path),
            None => open(&place).filter(|content| crc32(content) == checksum),
        })
    })
}

/// The file into which `dwz` has moved what several binaries share.
pub fn supplement(path: &Path, debug: &object::File) -> Option<Mmap> {
    let (name, id) = debug.gnu_debugaltlink().ok()??;
    with_id(&path.parent()?.join(path_of(name)), id).or_else(|| with_id(&by_build_id(id)?, id))
}

fn by_build_id(id: &[u8]) -> Option<PathBuf> {
    let digits = String::from_iter(id.iter().map(|byte| format!("{byte:02x}")));
    let (folder, rest) = digits.split_at_checked(2)?;
    Some(format!("{DEBUG_ROOT}/.build-id/{folder}/{rest}.debug").into())
}

fn with_id(path: &Path, id: &[u8]) -> Option<Mmap> {
    let has_id = |content: &Mmap| {
        object::File::parse(&**content).is_ok_and(|it| it.build_id() == Ok(Some(id)))
    };
    open(path).filter(has_id)
}

fn crc32(content: &[u8]) -> u32 {
    let mut checksum = flate2::Crc::new();
    checksum.update(content);
    checksum.sum()
}
