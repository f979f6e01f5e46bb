//! The class that rewritten methods call, and the constants and tables that it shares with the agent.

use std::collections::HashMap;
use std::ffi::CStr;
use std::mem::offset_of;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use crate::compiler::{self, Number};
use crate::protocol::event::{Claim, Event, MOST_SITES, OP_BITS, Op, state};
use crate::protocol::{BUFFER_HEAD, Header, ID_BATCH};
use crate::recording::recording;

/// Every loader leaves `java.lang` to the boot loader, and every module can use it.
pub const CLASS: &str = "java/lang/Racelens";
pub const CLASS_FOR_JNI: &CStr = c"java/lang/Racelens";
pub const DESCRIPTOR: &str = "Ljava/lang/Racelens;";
/// The field that `Thread` gains.
pub const THREAD_FIELD: &str = "racelens";

/// How many rows the tables have, and where they start. The cells come first.
const CELLS: usize = 1 << 18;
const STRIPES: usize = 1 << 10;
const CLASSES: usize = 1 << 12;
const STRIPE_TABLE: usize = 8 * CELLS;
const CLASS_TABLE: usize = STRIPE_TABLE + 64 * STRIPES;
const SITE_TABLE: usize = CLASS_TABLE + 8 * CLASSES;
pub const TABLE_BYTES: usize = SITE_TABLE + 16 * MOST_SITES as usize;

/// A class's row is its id and, in the upper half, its number and these.
pub const BASE_SHIFT: u32 = 54;
pub const SCALE_SHIFT: u32 = 60;
pub const IS_ARRAY: u64 = 1 << 62;
pub const IS_LOCK: u64 = 1 << 63;

/// Their product is 1 in the low 31 bits.
const SCRAMBLE: u32 = 0x1E37_79B9;
const UNSCRAMBLE: u32 = 0x144C_BC89;
const _: () = assert!(SCRAMBLE.wrapping_mul(UNSCRAMBLE) << 1 == 2);

/// The id of the object with this identity hash, as `Racelens.idOf` gives it.
pub fn id_of(hash: u32) -> u32 {
    (hash ^ hash >> 16).wrapping_mul(UNSCRAMBLE) & i32::MAX as u32
}

fn constants() -> HashMap<String, Number> {
    let ints = [
        ("CELLS", CELLS),
        ("STRIPES", STRIPES),
        ("CLASSES", CLASSES),
        ("STRIPE_TABLE", STRIPE_TABLE),
        ("CLASS_TABLE", CLASS_TABLE),
        ("SITE_TABLE", SITE_TABLE),
        ("BASE_SHIFT", BASE_SHIFT as usize),
        ("SCALE_SHIFT", SCALE_SHIFT as usize),
        ("NUMBER_MASK", (1 << (BASE_SHIFT - 32)) - 1),
        ("CLOCK", offset_of!(Header, clock)),
        ("FLOOR", offset_of!(Header, floor)),
        ("BUFFER_HEAD", BUFFER_HEAD),
        ("EVENT_BYTES", size_of::<Event>()),
        ("OP_BITS", OP_BITS as usize),
        ("OP_MASK", (1 << OP_BITS) - 1),
        ("ID_BATCH", ID_BATCH as usize),
        ("ID_MASK", i32::MAX as usize),
        ("SCRAMBLE", SCRAMBLE as usize),
        ("UNSCRAMBLE", UNSCRAMBLE as usize),
        ("GIB", 1 << 30),
        ("RUNNABLE", state::RUNNABLE as usize),
        ("TERMINATED", state::TERMINATED as usize),
        ("CLAIM_BITS", Claim::BITS as usize),
        ("NO_CLAIM", Claim::Nothing as usize),
        ("GUESS", Claim::Guess as usize),
        ("READ_CLAIM", Claim::Read as usize),
        ("WRITE_CLAIM", Claim::Write as usize),
        // In what a `StampedLock` gives its holder.
        ("READER_BITS", 127),
        ("WRITER_BIT", 128),
        // In HotSpot's first word of an object, and in the flags of `defineClass0`.
        ("LOCK_BITS", 7),
        ("UNLOCKED", 1),
        ("HIDDEN_CLASS", 2),
        // Attempts to take a stripe before the first nap, and in all.
        ("SPINS", 100),
        ("PATIENCE", 20_000),
    ];
    let longs = [
        ("QUIET", 1 << 63),
        // The method is quiet and its caller is not, or the other way round.
        ("FLIPPED", 1 << 62),
        ("DEPTH", (1 << 62) - (1 << 32)),
        ("ONE_DEEPER", 1 << 32),
        ("LOW_HALF", u32::MAX.into()),
        ("IS_ARRAY", IS_ARRAY),
        ("IS_LOCK", IS_LOCK),
    ];
    let ints = ints.map(|(name, value)| (name.into(), Number::Int(value as i32)));
    let longs = longs.map(|(name, value)| (name.into(), Number::Long(value as i64)));
    let ops = Op::ALL.iter().map(|&op| {
        let name = format!("{op:?}").replace("Volatile", "Volatile_");
        (
            name.replace("Raw", "Raw_").to_uppercase(),
            Number::Int(op as i32),
        )
    });
    ints.into_iter().chain(longs).chain(ops).collect()
}

/// The class file, and the descriptors of its methods.
static COMPILED: LazyLock<(Vec<u8>, HashMap<String, String>)> = LazyLock::new(|| {
    let class = compiler::compile(CLASS, include_str!("Racelens.java"), &constants());
    let mut class = class.expect("the hooks compile");
    let methods = class.methods.iter();
    let methods = (methods.map(|it| ((*it.name).into(), (*it.descriptor).into()))).collect();
    (class.write().expect("the hooks fit a class file"), methods)
});

pub fn bytes() -> &'static [u8] {
    &COMPILED.0
}

pub fn descriptor(hook: &str) -> &'static str {
    &COMPILED.1[hook]
}

/// Tells the hooks what a site's field is. `holder` is the id of a static's class, and `used` is the
/// number of that class if its initialisation is recorded.
pub fn set_site(site: u32, op: Op, holder: u32, used: u32) {
    let address = recording().tables + SITE_TABLE + 16 * (site % MOST_SITES) as usize;
    // SAFETY: the row is inside the tables, which last.
    let row = unsafe { &*(address as *const [AtomicU32; 3]) };
    row[1].store(holder, SeqCst);
    row[2].store(used, SeqCst);
    row[0].store(op as u32, SeqCst);
}
