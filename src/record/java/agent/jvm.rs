//! The parts of JNI and JVMTI that the agent uses. Both are tables of functions with fixed positions.

use std::ffi::{CStr, CString, c_char};
use std::ptr::{null, null_mut};
use std::sync::OnceLock;

use crate::classfile::text;

type Table = *const *const usize;

/// These four come only from the JVM. A `Jni` and an `Object` last for the call that was given them.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Vm(Table);
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Jni(Table);
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Jvmti(Table);
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Object(usize);

// SAFETY: unlike a JNI environment, a JVMTI environment works in every thread.
unsafe impl Send for Jvmti {}
// SAFETY: as above.
unsafe impl Sync for Jvmti {}

/// Calls the function at a position, counted from 0, with the environment and these arguments.
macro_rules! call {
    ($env:expr, $position:expr, $result:ty $(, $argument:expr)*) => {{
        let (table, position): (Table, usize) = ($env.0, $position);
        let function: extern "C" fn(Table $(, call!(@any $argument))*) -> $result =
            // SAFETY: each use gives the position and the types that the specification has.
            unsafe { std::mem::transmute::<usize, _>(*(*table).add(position)) };
        function(table $(, $argument)*)
    }};
    (@any $argument:expr) => { _ };
}

/// Calls a JVMTI function by its number in the specification, and says whether it succeeded.
macro_rules! ask {
    ($env:expr, $number:literal $(, $argument:expr)*) => {
        call!($env, $number - 1, i32 $(, $argument)*) == 0
    };
}

impl Object {
    pub fn checked(self) -> Option<Self> {
        (self.0 != 0).then_some(self)
    }

    pub fn as_argument(self) -> u64 {
        self.0 as u64
    }
}

impl Vm {
    pub fn jvmti(self) -> Option<Jvmti> {
        const VERSION_1_2: i32 = 0x3001_0200;
        let mut table: Table = null();
        (call!(self, 6, i32, &raw mut table, VERSION_1_2) == 0).then_some(Jvmti(table))
    }
}

/// Copies a string of the JVM's, which is not null.
fn copied(chars: *const c_char) -> String {
    // SAFETY: it ends in a zero byte.
    let chars = unsafe { CStr::from_ptr(chars) };
    text::decode(chars.to_bytes())
        .map_or_else(|_| chars.to_string_lossy().into(), |it| (*it).into())
}

type OnClass = fn(Jni, Object, &[u8]) -> Option<Vec<u8>>;
static ON_CLASS: OnceLock<OnClass> = OnceLock::new();

impl Jvmti {
    fn take_text(self, chars: *const c_char) -> String {
        let text = copied(chars);
        _ = ask!(self, 47, chars);
        text
    }

    pub fn property(self, name: &CStr) -> Option<String> {
        let mut value: *const c_char = null();
        ask!(self, 131, name.as_ptr(), &raw mut value).then(|| self.take_text(value))
    }

    /// Asks for the events before the first class and after the JVM's start, for each wait for a
    /// monitor, and for every class.
    pub fn listen(
        self,
        on_start: extern "C" fn(Self, Jni),
        on_ready: extern "C" fn(Self, Jni, Object),
        on_contention: extern "C" fn(Self, Jni, Object, Object),
        on_class: OnClass,
    ) -> bool {
        const ALL_CLASSES: u64 = 1 << 26;
        const MONITORS: u64 = 1 << 28;
        const EARLY_START: u64 = 1 << 41;
        const EARLY_CLASSES: u64 = 1 << 42;
        const FIRST_EVENT: usize = 50;
        ON_CLASS.get_or_init(|| on_class);
        let capabilities = [ALL_CLASSES | MONITORS | EARLY_START | EARLY_CLASSES, 0];
        let events = [
            (50, on_ready as *const ()),
            (54, class_file_hook as *const ()),
            (57, on_start as *const ()),
            (75, on_contention as *const ()),
        ];
        let mut callbacks = [null(); 26];
        (events.iter()).for_each(|&(event, callback)| callbacks[event - FIRST_EVENT] = callback);
        ask!(self, 142, capabilities.as_ptr())
            && ask!(
                self,
                122,
                callbacks.as_ptr(),
                size_of_val(&callbacks) as i32
            )
            && events.iter().all(|it| self.enable(it.0 as i32))
    }

    fn enable(self, event: i32) -> bool {
        // SAFETY: this is the position and the type of `SetEventNotificationMode`.
        unsafe {
            type Function = unsafe extern "C" fn(Table, i32, i32, usize, ...) -> i32;
            std::mem::transmute::<usize, Function>(*(*self.0).add(1))(self.0, 1, event, 0) == 0
        }
    }

    /// Such as `java/util/Map$Entry` or `[I`. A hidden class has the name in its class file.
    pub fn class_name(self, class: Object) -> String {
        let mut chars: *const c_char = null();
        if !ask!(self, 48, class, &raw mut chars, null_mut::<usize>()) {
            return String::new();
        }
        let signature = self.take_text(chars);
        let name = (signature.strip_prefix('L')).and_then(|it| it.split(['.', ';']).next());
        name.unwrap_or(&signature).into()
    }

    /// The class, name and descriptor of this thread's method, if none of that has run yet.
    pub fn starting_method(self) -> Option<[String; 3]> {
        let (mut method, mut offset, mut class) = (0_usize, 0_i64, Object(0));
        let (mut name, mut kind) = (null::<c_char>(), null::<c_char>());
        let is_found = ask!(self, 19, Object(0), 0_i32, &raw mut method, &raw mut offset)
            && offset <= 0
            && ask!(self, 65, method, &raw mut class)
            && ask!(
                self,
                64,
                method,
                &raw mut name,
                &raw mut kind,
                null_mut::<usize>()
            );
        is_found.then(|| {
            [
                self.class_name(class),
                self.take_text(name),
                self.take_text(kind),
            ]
        })
    }

    pub fn loader_of(self, class: Object) -> Object {
        let mut loader = Object(0);
        _ = ask!(self, 57, class, &raw mut loader);
        loader
    }

    pub fn identity_hash(self, object: Object) -> u32 {
        let mut hash = 0_u32;
        _ = ask!(self, 58, object, &raw mut hash);
        hash
    }
}

extern "C" fn class_file_hook(
    jvmti: Jvmti,
    jni: Jni,
    _redefined: Object,
    loader: Object,
    _name: usize,
    _domain: Object,
    length: i32,
    bytes: *const u8,
    new_length: &mut i32,
    new_bytes: &mut *mut u8,
) {
    // SAFETY: the JVM passes so many bytes.
    let bytes = unsafe { std::slice::from_raw_parts(bytes, length as usize) };
    let Some(new) = ON_CLASS.get().and_then(|it| it(jni, loader, bytes)) else {
        return;
    };
    if ask!(jvmti, 46, new.len() as i64, &raw mut *new_bytes) {
        // SAFETY: the JVM has just allocated so many bytes.
        unsafe { new_bytes.copy_from_nonoverlapping(new.as_ptr(), new.len()) };
        *new_length = new.len() as i32;
    }
}

#[repr(C)]
pub struct Native(*const c_char, *const c_char, *const ());

impl Native {
    /// The function must take what the descriptor says.
    pub fn new(name: &'static CStr, descriptor: &'static CStr, function: *const ()) -> Self {
        Self(name.as_ptr(), descriptor.as_ptr(), function)
    }
}

impl Jni {
    /// `None` if the last call has thrown. The exception is dropped.
    fn unless_thrown<T>(self, result: T) -> Option<T> {
        let has_thrown = call!(self, 228, u8) != 0;
        if has_thrown {
            call!(self, 17, ());
        }
        (!has_thrown).then_some(result)
    }

    /// In the boot loader.
    pub fn define_class(self, bytes: &[u8]) -> Option<Object> {
        let (name, length) = (null::<c_char>(), bytes.len() as i32);
        call!(self, 5, Object, name, Object(0), bytes.as_ptr(), length).checked()
    }

    /// A failure leaves an exception for the caller.
    pub fn register(self, class: Object, all: &[Native]) {
        call!(self, 215, i32, class, all.as_ptr(), all.len() as i32);
    }

    pub fn class_of(self, object: Object) -> Object {
        call!(self, 31, Object, object)
    }

    pub fn superclass(self, class: Object) -> Option<Object> {
        call!(self, 10, Object, class).checked()
    }

    pub fn call_static_boolean(self, class: &CStr, name: &CStr, kind: &CStr, all: &[u64]) -> bool {
        let result = || {
            let class = self.unless_thrown(call!(self, 6, Object, class.as_ptr()))?;
            let method = call!(self, 113, usize, class, name.as_ptr(), kind.as_ptr());
            let method = self.unless_thrown(method)?;
            self.unless_thrown(call!(self, 119, u8, class, method, all.as_ptr()))
        };
        result() == Some(1)
    }

    /// Calls a method whose result is an `int` or a `long`.
    pub fn call_number(self, object: Object, name: &CStr, kind: &CStr, all: &[u64]) -> Option<u32> {
        let class = self.class_of(object);
        let method = call!(self, 33, usize, class, name.as_ptr(), kind.as_ptr());
        call!(self, 23, (), class);
        let method = self.unless_thrown(method)?;
        self.unless_thrown(match kind.to_bytes().ends_with(b"J") {
            true => call!(self, 54, i64, object, method, all.as_ptr()) as u32,
            false => call!(self, 51, u32, object, method, all.as_ptr()),
        })
    }

    /// A field as the class declares or inherits it.
    fn field(self, class: Object, name: &CStr, kind: &CStr) -> Option<usize> {
        self.unless_thrown(call!(self, 94, usize, class, name.as_ptr(), kind.as_ptr()))
    }

    pub fn int_field(self, object: Object, name: &CStr) -> Option<i32> {
        let field = self.field(self.class_of(object), name, c"I")?;
        Some(call!(self, 100, i32, object, field))
    }

    /// A subclass may have a field `name` of its own.
    pub fn thread_name(self, thread: Object) -> Option<String> {
        let class = self.unless_thrown(call!(self, 6, Object, c"java/lang/Thread".as_ptr()))?;
        let field = self.field(class, c"name", c"Ljava/lang/String;")?;
        let string = call!(self, 95, Object, thread, field).checked()?;
        let chars = call!(self, 169, *const c_char, string, null_mut::<u8>());
        let text = copied(self.unless_thrown(chars).filter(|it| !it.is_null())?);
        call!(self, 170, (), string, chars);
        Some(text)
    }

    /// The string lasts for the call of `work`.
    pub fn with_string<T>(self, value: &str, work: impl FnOnce(Object) -> Option<T>) -> Option<T> {
        let chars = CString::new(text::encode(value)).ok()?;
        let string = self.unless_thrown(call!(self, 167, Object, chars.as_ptr()))?;
        let result = work(string);
        call!(self, 23, (), string);
        result
    }

    pub fn bytes(self, array: Object) -> Vec<u8> {
        let length = call!(self, 171, i32, array);
        let mut bytes = vec![0_u8; length as usize];
        call!(self, 200, (), array, 0_i32, length, bytes.as_mut_ptr());
        bytes
    }

    pub fn new_bytes(self, bytes: &[u8]) -> Option<Object> {
        let length = bytes.len() as i32;
        let array = self.unless_thrown(call!(self, 176, Object, length))?;
        call!(self, 208, (), array, 0_i32, length, bytes.as_ptr());
        Some(array)
    }
}
