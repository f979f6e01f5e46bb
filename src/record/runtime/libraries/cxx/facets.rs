//! libstdc++'s `ctype<char>` fills two tables on demand, without a lock and partly in its headers.
//! Every thread would store the same bytes, so they are filled in advance.

use super::streams::class_of;
use crate::call::peek;
use crate::libraries::patterns::matches;
use crate::libraries::{Frame, Model};

// Offsets in the facet.
const WIDEN_IS_READY: usize = 56;
const WIDEN: usize = 57;
const NARROW: usize = 313;
const NARROW_IS_READY: usize = 569;
/// Says that a table maps each character to itself.
const IDENTITY: u8 = 1;

pub const MODELS: &[(&str, Model)] = &[
    ("_ZNSt6localeC*", |it| {
        fill_locale(it, |frame, _| frame.first())
    }),
    ("_ZNSt6locale7classicEv", |it| {
        fill_locale(it, |_, result| result)
    }),
    ("_ZNKSt5ctypeIcE13_M_widen_initEv", |it| {
        _ = it.forward_silently()
    }),
];

fn fill_locale(frame: &mut Frame, locale: fn(&Frame, usize) -> usize) {
    let result = frame.forward();
    // SAFETY: a locale points to a count and an array of facets, of which this kind is the first.
    let facet: usize = unsafe { peek(peek(peek::<usize>(locale(frame, result)) + 8)) };
    let byte = |offset: usize| (facet + offset) as *mut u8;
    // SAFETY: the facet's class is checked first, and its conversions change no character.
    unsafe {
        if facet == 0
            || !matches("St5ctypeIcE St12ctype_bynameIcE", class_of(facet))
            || byte(NARROW_IS_READY).read_volatile() == IDENTITY
        {
            return;
        }
        for character in 0..=u8::MAX {
            byte(WIDEN + usize::from(character)).write_volatile(character);
            byte(NARROW + usize::from(character)).write_volatile(character);
        }
        byte(WIDEN_IS_READY).write_volatile(IDENTITY);
        byte(NARROW_IS_READY).write_volatile(IDENTITY);
    }
}
