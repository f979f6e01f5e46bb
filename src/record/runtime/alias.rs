//! An empty library. Preloaded under the name of another sanitizer runtime, it keeps that one out.

#![no_std]

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unreachable!()
}
