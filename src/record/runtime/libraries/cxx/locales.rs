//! The library counts the owners of a locale and of its facets with atomics of its own, and the
//! last owner destroys them. Only the program's own facets matter. Every stream shares the others,
//! so counting those would order all threads that print.

use crate::call::peek;
use crate::libraries::{Frame, Model};

pub const MODELS: &[(&str, Model)] = &[
    ("_ZNSt6localeD* _ZNSt6localeaS*", release_gnu),
    ("_ZNSt3__16localeD* _ZNSt3__16localeaS*", release_llvm::<0>),
    (
        "_ZNSt3__115basic_streambufIcNS_11char_traitsIcEEED* \
      _ZNSt3__115basic_streambufIwNS_11char_traitsIwEEED*",
        release_llvm::<8>,
    ),
    (
        "_ZNSt3__18ios_baseD* _ZNSt3__19basic_iosIcNS_11char_traitsIcEEED* \
      _ZNSt3__19basic_iosIwNS_11char_traitsIwEEED*",
        release_llvm::<48>,
    ),
];

fn release_gnu(frame: &mut Frame) {
    // SAFETY: a locale points to a count of owners, an array of facets and its length.
    let [_, start, count] = unsafe { peek::<[usize; 3]>(peek(frame.first())) };
    release(frame, start, start + 8 * count);
}

/// `OFFSET` is where the object has its locale.
fn release_llvm<const OFFSET: usize>(frame: &mut Frame) {
    // SAFETY: the program passed this object. A stream that was never set up has no locale.
    let locale = unsafe { peek::<usize>(frame.first() + OFFSET) };
    if locale != 0 {
        // SAFETY: a locale points to a table, a count of owners and a vector of facets.
        let [_, _, start, end] = unsafe { peek::<[usize; 4]>(locale) };
        release(frame, start, end);
    }
}

/// Makes a call that may give up the facets in an array.
fn release(frame: &mut Frame, start: usize, end: usize) -> usize {
    for place in (start..end).step_by(8) {
        // SAFETY: the call has not begun, so the locale still has its facets.
        let facet = unsafe { peek::<usize>(place) };
        // SAFETY: a facet's table starts with its destructor.
        if facet != 0 && !frame.is_in_library(unsafe { peek(peek(facet)) }) {
            return frame.exchanging(facet, |it| release(it, place + 8, end));
        }
    }
    frame.forward()
}
