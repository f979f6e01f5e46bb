//! The bytes of the format. A file is decoded into calls of a [`Visitor`], and the [`Writer`] is one.

mod budget;
mod decoder;
mod input;
#[cfg(recorder)]
mod loops;
mod note;
mod record;
#[cfg(recorder)]
mod writer;

pub use budget::Budget;
pub use decoder::decode;
pub use note::Note;
#[cfg(any(test, fuzzing))]
pub use record::VERSION;
pub use record::{
    ADDRESSES, Access, Class, Definition, Event, Failure, Kind, MAGIC, Object, Span, Strided, Tag,
    Visitor,
};
#[cfg(recorder)]
pub use writer::{Shape, Writer};
