//! Streams. A call reads the stream's state and its buffer's positions, and writes those that it
//! changes. The standard streams have no buffer, so printing changes nothing.

use super::Vendor;
use super::names::Name;
use super::strings::Text;
use crate::call::{peek, text};
use crate::libraries::patterns::{after, choose, matches};
use crate::libraries::scope::scope;
use crate::libraries::{Frame, Treatment};
use crate::wire::Kind;

/// Where both libraries keep `rdstate()` in `basic_ios`.
const STATE: usize = 32;
const BAD: u32 = 1;

/// What the object of a call is.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
enum Object {
    Stream,
    /// A `basic_ios`, whose buffer may be gone.
    State,
    Buffer,
}

/// What the argument after the object is.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
enum Operand {
    Nothing,
    Text,
    NewText,
    /// Characters, as many as the next argument says.
    Characters,
    /// A variable that gets a value.
    Variable,
}

/// A model's detail.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
struct Signature {
    vendor: Vendor,
    object: Object,
    /// Which argument that is.
    index: u8,
    operand: Operand,
    /// The size of a character or of the variable.
    size: u8,
    is_input: bool,
    is_sentry: bool,
    unused: u8,
}

const OBJECTS: &[(&str, Object)] = &[
    ("basic_ios", Object::State),
    (
        "basic_streambuf basic_stringbuf basic_filebuf",
        Object::Buffer,
    ),
    (
        "basic_istream basic_ostream basic_iostream *stringstream *fstream ls rs endl ends flush ws \
         getline __ostream_insert __istream_extract",
        Object::Stream,
    ),
];

pub fn treatment(vendor: Vendor, name: &Name) -> Option<Treatment> {
    let object = choose(OBJECTS, name.outer)?;
    let (member, rest) = match name.outer.starts_with(b"basic_") {
        true => name.member()?,
        false => (name.outer, name.rest),
    };
    let is_sentry = member == b"sentry";
    if is_sentry && rest.starts_with(b"D") && name.outer == b"basic_ostream" {
        return Some(Treatment::model(|frame| set_printing(frame, false)));
    }
    // These have no finished stream as their first argument.
    let others = "C1 C2 D0 D1 D2 init getloc get_allocator *imbue __xfer_bufptrs __make_mdstring";
    if matches(others, member) || is_sentry && !rest.starts_with(b"C") {
        return Some(Treatment::Harmless);
    }
    let is_input = matches("basic_istream rs ws getline __istream_extract", name.outer);
    let has_text = after(rest, b"__cxx1112basic_string").is_some();
    let character = if name.is_wide() { 4 } else { 1 };
    let (operand, size) = match (member, variable_size(member, rest)) {
        (b"ls", _) if has_text => (Operand::Text, character),
        (b"rs" | b"getline", _) if has_text => (Operand::NewText, character),
        (b"write" | b"__ostream_insert", _) => (Operand::Characters, character),
        (_, Some(size)) if is_input => (Operand::Variable, size),
        _ => (Operand::Nothing, 0),
    };
    // The first argument of these is the place for a string or a sentry.
    let gives_text = member == b"str" && rest.ends_with(b"Ev");
    let signature = Signature {
        vendor,
        object,
        index: (gives_text || is_sentry).into(),
        operand,
        size,
        is_input,
        is_sentry,
        unused: 0,
    };
    // SAFETY: a signature is eight bytes without padding.
    let detail = unsafe { core::mem::transmute::<Signature, usize>(signature) };
    Some(Treatment::Modelled(call, detail))
}

/// For a function whose only operand is a reference to a number.
fn variable_size(member: &[u8], rest: &[u8]) -> Option<u8> {
    let letter = match (member, rest) {
        (b"_M_extract", [b'I', letter, ..]) | (b"rs" | b"get", [.., b'R', letter]) => letter,
        (b"rs", [b'I', letter, ..]) if rest.ends_with(b"RS3_") => letter,
        _ => return None,
    };
    match letter {
        b'a' | b'b' | b'c' | b'h' => Some(1),
        b's' | b't' => Some(2),
        b'f' | b'i' | b'j' | b'w' => Some(4),
        b'd' | b'e' | b'l' | b'm' | b'x' | b'y' => Some(8),
        _ => None,
    }
}

/// The mangled name of an object's class, or nothing if it was built without RTTI.
///
/// # Safety
/// The object must have virtual functions.
pub unsafe fn class_of<'a>(object: usize) -> &'a [u8] {
    // SAFETY: the class's `type_info` precedes its functions, and has its name after a table.
    unsafe {
        match peek::<usize>(peek::<usize>(object) - 8) {
            0 => &[],
            info => text(peek(info + 8)),
        }
    }
}

/// The addresses of a call's `basic_ios` and of its buffer, where those can be looked at.
fn parts(signature: Signature, object: usize) -> (Option<usize>, Option<usize>) {
    match signature.object {
        Object::State => (Some(object), None),
        Object::Buffer => (None, Some(object)),
        // SAFETY: a stream's table has the offset of its virtual base three words before its
        // functions. The library itself uses the buffer of a stream that is not bad.
        Object::Stream => unsafe {
            let ios = object.wrapping_add(peek(peek::<usize>(object) - 24));
            let buffer = peek::<usize>(
                ios + if signature.vendor == Vendor::Gnu {
                    232
                } else {
                    40
                },
            );
            let is_usable = buffer != 0 && peek::<u32>(ios + STATE) & BAD == 0;
            (Some(ios), is_usable.then_some(buffer))
        },
    }
}

/// libc++'s headers set the width and the fill of a stream whenever they print. The standard says
/// that this is no race on `std::cout` and its kin.
fn set_printing(frame: &Frame, is_printing: bool) {
    if scope().is_printing.replace(is_printing) != is_printing {
        frame.log(|log| log.event(Kind::InsideLock, is_printing.into()));
    }
}

fn call(frame: &mut Frame) {
    // SAFETY: `treatment` made the detail of a signature.
    let signature = unsafe { core::mem::transmute::<usize, Signature>(frame.detail()) };
    let (ios, buffer) = parts(signature, frame.arguments[usize::from(signature.index)]);
    // SAFETY: a buffer has virtual functions.
    let class = buffer.map_or(&[][..], |it| unsafe { class_of(it) });
    // A buffer of the program's own may have a lock, and its code is recorded anyway.
    let is_plain = matches(
        "St13basic_* St15basic_* NSt7__cxx111* NSt3__113basic_* NSt3__115basic_*",
        class,
    );
    // Three pointers for reading and three for writing.
    let first = if signature.vendor == Vendor::Gnu {
        8
    } else {
        16
    };
    let positions = buffer.filter(|_| is_plain).map(|it| it + first);
    let [_, operand, count, ..] = frame.arguments;
    let size = usize::from(signature.size);
    let text = Text {
        address: operand,
        vendor: signature.vendor,
        character: size,
    };

    // SAFETY: these are fields of the objects that the program passed.
    let state = ios.map(|it| (it + STATE, unsafe { peek::<u32>(it + STATE) }));
    // SAFETY: as above.
    let positions = positions.map(|it| (it, unsafe { peek::<[usize; 6]>(it) }));
    state.inspect(|it| frame.read(it.0, 4));
    match positions {
        Some((address, _)) => frame.log(|log| log.read(address, 48)),
        None if signature.is_input => frame.keep_in_place(),
        None => {}
    }
    let mut words = [0; 3];
    match signature.operand {
        Operand::Text => _ = text.read(frame),
        Operand::NewText => words = text.words(),
        Operand::Characters => frame.log(|log| log.read(operand, count.wrapping_mul(size))),
        Operand::Nothing | Operand::Variable => {}
    }

    frame.forward_on_stack();

    // SAFETY: the objects outlive the call.
    let now = state.map(|(address, _)| unsafe { peek::<u32>(address) });
    if let Some((address, _)) = state.filter(|it| Some(it.1) != now) {
        frame.write(address, 4);
    }
    if let Some((address, before)) = positions {
        // SAFETY: as above.
        unsafe { frame.write_changed(address, &before) };
        // The headers go on through the buffer's virtual functions, to move its next position.
        if signature.is_sentry && !signature.is_input {
            frame.write(address + 32, 8);
        }
    }
    let has_failed = now.is_some_and(|it| it & (BAD | 4) != 0);
    match signature.operand {
        Operand::NewText => text.write_changes(frame, words),
        Operand::Variable if !has_failed => frame.write(operand, size),
        _ if signature.is_sentry && class.starts_with(b"NSt3__111__stdoutbuf") => {
            set_printing(frame, true);
        }
        _ => {}
    }
}
