//! The few functions of libc that `std` lacks.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

const READ_AND_WRITE: i32 = 3;
const MAP_SHARED: i32 = 1;
const MAP_PRIVATE_ANONYMOUS_NORESERVE: i32 = 0x4022;

unsafe extern "C" {
    fn mmap(at: usize, size: usize, protection: i32, flags: i32, file: i32, offset: u64) -> usize;
    safe fn posix_fallocate(file: i32, offset: u64, size: usize) -> i32;
    safe fn _exit(status: i32) -> !;
}

fn map(size: usize, flags: i32, file: i32, offset: u64) -> io::Result<usize> {
    // SAFETY: the system chooses an address that nothing uses.
    match unsafe { mmap(0, size, READ_AND_WRITE, flags, file, offset) } {
        usize::MAX => Err(io::Error::last_os_error()),
        address => Ok(address),
    }
}

/// Zeroes that last as long as the process, and take memory only once they are written.
pub fn map_private(size: usize) -> io::Result<usize> {
    map(size, MAP_PRIVATE_ANONYMOUS_NORESERVE, -1, 0)
}

/// A lasting mapping. It gets its blocks now, since a full disk would kill whoever wrote to it later.
pub fn map_file(file: &File, offset: u64, size: usize) -> io::Result<usize> {
    match posix_fallocate(file.as_raw_fd(), offset, size) {
        0 => map(size, MAP_SHARED, file.as_raw_fd(), offset),
        errno => Err(io::Error::from_raw_os_error(errno)),
    }
}

pub fn die(message: &str) -> ! {
    eprintln!("{message}");
    _exit(2)
}
