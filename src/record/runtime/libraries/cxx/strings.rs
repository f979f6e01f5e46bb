//! `std::string` and `std::wstring`. The library copies and compares long text through libc, whose
//! hooks see it. The models add the string's own fields, and text that is too short for that.

use super::Vendor;
use super::names::Name;
use crate::call::peek;
use crate::libraries::patterns::{after, choose, matches};
use crate::libraries::{Frame, Treatment};

/// Text up to this many bytes counts as read as a whole.
const SHORT: usize = 64;

/// What a function does to a string.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
enum Use {
    Nothing,
    /// It reads where the text is and how long.
    Look,
    Read,
    /// It reads a part of the text. libc++ leaves that to libc, but libstdc++ not for one character.
    Part,
    /// It reads the text without libc.
    Search,
    /// It writes only what is seen to change.
    Adjust,
    Change,
    Construct,
    /// The argument is no string, but points to text that has at least as many characters as the
    /// next argument says.
    CountedText,
}

/// A model's detail.
#[derive(Clone, Copy)]
#[repr(C)]
struct Signature {
    /// By argument.
    uses: [Use; 6],
    vendor: Vendor,
    character: u8,
}

const MEMBERS: &[(&str, Use)] = &[
    (
        "_S_* _Alloc_hider __sv_wrapper *get_allocator _M_local_data _M_create _M_destroy max_size",
        Use::Nothing,
    ),
    ("C1 C2 __init*", Use::Construct),
    (
        "D1 D2 _M_dispose at ix front back *begin end cend *rend data c_str size length empty capacity cv \
      _M_is_local _M_check* _M_limit _M_disjunct",
        Use::Look,
    ),
    (
        "reserve shrink_to_fit _M_capacity _M_data _M_mutate __grow_by",
        Use::Adjust,
    ),
    ("substr copy find compare", Use::Part),
    ("rfind find_*", Use::Search),
];

pub fn treatment(vendor: Vendor, name: &Name) -> Option<Treatment> {
    let mut uses = [Use::Nothing; 6];
    match name.outer {
        b"basic_string" if name.is_versioned => {
            let (member, parameters) = name.member()?;
            // The first argument is then the place for the result.
            let this = usize::from(matches("substr *rbegin *rend", member));
            uses[0] = Use::Construct;
            uses[this] = match (choose(MEMBERS, member), name.is_const) {
                (Some(Use::Adjust), true) => Use::Look,
                (Some(known), _) => known,
                (None, true) => Use::Read,
                (None, false) => Use::Change,
            };
            if uses[this] != Use::Nothing {
                note_parameters(parameters, &mut uses[this + 1..]);
            }
        }
        b"pl" if vendor == Vendor::Llvm || after(name.rest, b"__cxx11").is_some() => {
            (uses[0], uses[2]) = (Use::Construct, Use::Read);
            if name.rest.ends_with(b"RKS8_SA_") {
                uses[1] = Use::Read;
            }
        }
        _ => return None,
    }
    let signature = Signature {
        uses,
        vendor,
        character: if name.is_wide() { 4 } else { 1 },
    };
    // SAFETY: a signature is eight bytes without padding.
    let detail = unsafe { core::mem::transmute::<Signature, usize>(signature) };
    Some(Treatment::Modelled(call, detail))
}

/// Goes as far as the parameters are simple. In these names, the string type is `S4_` in libstdc++
/// and `S5_` in libc++, where `S4_` is the allocator and never comes first.
fn note_parameters(parameters: &[u8], uses: &mut [Use]) {
    let mut text = parameters.strip_prefix(b"E").unwrap_or_default();
    for place in uses {
        (*place, text) = match text {
            [b'm' | b'c' | b'w', rest @ ..] => (Use::Nothing, rest),
            [b'P', b'K', _, b'm', ..] => (Use::CountedText, &text[3..]),
            [b'R', b'K', b'S', b'4' | b'5', b'_', b'm', b'm', ..] => (Use::Part, &[][..]),
            [b'R', b'K', b'S', b'4' | b'5', b'_', ..] => (Use::Read, &[][..]),
            [b'R' | b'O', b'S', b'4', b'_', ..] => (Use::Adjust, &[][..]),
            _ => return,
        };
    }
}

/// A string that the program passed to the library.
#[derive(Clone, Copy)]
pub struct Text {
    pub address: usize,
    pub vendor: Vendor,
    /// The size of a character.
    pub character: usize,
}

impl Text {
    /// In libstdc++: the text's address, its length, and the capacity or a short text. In libc++:
    /// the capacity with its low bit set, the length and the address, or else twice the length in
    /// one byte, and the text.
    pub fn words(self) -> [usize; 3] {
        // SAFETY: every string has at least three words.
        unsafe { peek(self.address) }
    }

    fn is_inside(self) -> bool {
        self.vendor == Vendor::Llvm && self.words()[0].is_multiple_of(2)
    }

    /// The address and the size of the characters.
    fn characters(self) -> (usize, usize) {
        let [first, length, last] = self.words();
        let (start, length) = match self.vendor {
            Vendor::Gnu => (first, length),
            _ if self.is_inside() => (self.address + self.character, first % 256 / 2),
            _ => (last, length),
        };
        (start, length.wrapping_mul(self.character))
    }

    pub fn look(self, frame: &Frame) {
        match self.vendor {
            Vendor::Gnu => frame.read(self.address, 16),
            _ if self.is_inside() => frame.read(self.address, 1),
            _ => frame.read(self.address + 8, 16),
        }
    }

    /// False if the text is too long to count as read.
    pub fn read(self, frame: &Frame) -> bool {
        self.look(frame);
        let (start, size) = self.characters();
        if (1..=SHORT).contains(&size) {
            frame.log(|log| log.read(start, size));
        }
        size <= SHORT
    }

    pub fn write_length(self, frame: &Frame) {
        match self.is_inside() {
            true => frame.write(self.address, 1),
            false => frame.write(self.address + 8, 8),
        }
    }

    pub fn write_changes(self, frame: &Frame, before: [usize; 3]) {
        // SAFETY: every string has at least three words.
        unsafe { frame.write_changed(self.address, &before) };
    }
}

fn call(frame: &mut Frame) {
    // SAFETY: `treatment` made the detail of a signature.
    let signature = unsafe { core::mem::transmute::<usize, Signature>(frame.detail()) };
    let (arguments, character) = (frame.arguments, signature.character.into());
    let text = |index: usize| Text {
        address: arguments[index],
        vendor: signature.vendor,
        character,
    };
    let uses = || (signature.uses.into_iter().enumerate()).filter(|it| it.1 != Use::Nothing);
    let mut before = [[0; 3]; 6];
    for (index, usage) in uses() {
        match usage {
            Use::Look => text(index).look(frame),
            Use::Part if signature.vendor == Vendor::Llvm => text(index).look(frame),
            Use::Read | Use::Part => _ = text(index).read(frame),
            Use::Search if !text(index).read(frame) => frame.keep_in_place(),
            Use::Adjust | Use::Change => {
                text(index).look(frame);
                before[index] = text(index).words();
            }
            Use::CountedText if arguments.get(index + 1) == Some(&1) => {
                frame.read(arguments[index], character);
            }
            _ => {}
        }
        if usage == Use::Change {
            text(index).write_length(frame);
        }
    }
    frame.forward_as_caller();
    for (index, usage) in uses() {
        match usage {
            Use::Adjust | Use::Change => text(index).write_changes(frame, before[index]),
            Use::Construct => frame.write(arguments[index], 16),
            _ => {}
        }
    }
}
