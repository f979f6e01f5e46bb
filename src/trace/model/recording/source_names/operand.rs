//! What the recorder has read in the source at one position of a code address.

/// Defines an enum that a note stores as a number.
macro_rules! numbered {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub enum $name {
            #[default]
            $($(#[$variant_doc])* $variant,)*
        }

        impl $name {
            fn from_number(number: u64) -> Option<Self> {
                [$(Self::$variant),*].get(usize::try_from(number).ok()?).copied()
            }
        }
    };
}

numbered! {
    /// What the code does with an operand.
    Role {
        /// The code is an access, which fits this expression in kind and size.
        Accessed,
        /// The same, and the column points at this expression.
        AccessedAtColumn,
        /// The access may be to a part of it, or may be hidden in a macro.
        Touched,
        /// The code calls one of its methods.
        Receiver,
        Argument,
        /// The call constructs it, or its result is stored in a pointer to it.
        Result,
        /// The function passes the call's result on to its own caller. `before` is 1 if it may
        /// have moved the pointer past a header.
        Returned,
        /// A function that is given to the call, or that a lambda given to it calls.
        Runs,
        /// The function is a wrapper, which only hands its caller's lock on to the call.
        Forwards,
    }
}

numbered! {
    /// How much a name says.
    Form {
        /// Only how one function reaches the memory, as `*p` does.
        Pointee,
        /// A member of any object of a type, as `Store::total_` is.
        Member,
        /// A variable, or a path from one, as `config.limit` is.
        Variable,
    }
}

numbered! {
    Storage {
        Unknown,
        Global,
        Stack,
    }
}

numbered! {
    /// A rough class of types.
    Sort {
        /// A number or a pointer.
        Scalar,
        /// A struct, an array, or whatever a pointer points to.
        Memory,
        /// An object of a library's class, which may own memory elsewhere.
        Container,
        Lock,
        /// A condition variable, a semaphore or a barrier.
        Signal,
    }
}

numbered! {
    /// How the objects of a [`Role::Result`] lie in the block that the call allocates.
    Packing {
        Array,
        /// One object, and maybe something else after it.
        Single,
        /// One object, after the `before` bytes of a `std::shared_ptr`'s counters.
        Shared,
    }
}

/// The number of `this` among the parameters, of which the others count from 1.
pub const THIS: u64 = 255;

/// An expression that stands for memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Operand {
    pub name: String,
    pub role: Role,
    /// Which argument it is, from 1.
    pub argument: u64,
    pub form: Form,
    pub storage: Storage,
    pub sort: Sort,
    /// Whether a write inside the called library function may be to this operand.
    pub is_written: bool,
    /// The parameter through which the caller has passed this memory, or 0.
    pub parameter: u64,
    /// How many bytes the enclosing object has at least before it, and from its start on.
    pub before: u64,
    pub after: u64,
    /// Of a [`Role::Result`]: its layout, or 0.
    pub layout: u64,
    pub packing: Packing,
}

impl Operand {
    /// What a note holds besides the name.
    #[cfg(recorder)]
    pub fn numbers(&self) -> [u64; 11] {
        [
            self.role as u64,
            self.argument,
            self.form as u64,
            self.storage as u64,
            self.sort as u64,
            self.is_written.into(),
            self.parameter,
            self.before,
            self.after,
            self.layout,
            self.packing as u64,
        ]
    }

    pub(super) fn new(numbers: [u64; 11], name: String) -> Option<Self> {
        let [role, argument, form, storage, sort, is_written, rest @ ..] = numbers;
        let [parameter, before, after, layout, packing] = rest;
        Some(Self {
            name,
            role: Role::from_number(role)?,
            argument,
            form: Form::from_number(form)?,
            storage: Storage::from_number(storage)?,
            sort: Sort::from_number(sort)?,
            is_written: is_written != 0,
            parameter,
            before,
            after,
            layout,
            packing: Packing::from_number(packing)?,
        })
    }
}
