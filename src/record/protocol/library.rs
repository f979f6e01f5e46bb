//! The steps of libraries that order threads in ways of their own. An event of the kind `Library`
//! has a [`Step`] as its argument, and `A` stands for its address.

/// The argument of an `Unseen` if the thread has only loaded the function's address from memory.
pub const THROUGH_POINTER: usize = 1;

macro_rules! steps {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Step {
            $($(#[$doc])* $name,)*
        }

        impl Step {
            /// Indexed by discriminant.
            pub const ALL: &[Self] = &[$(Self::$name,)*];
        }
    };
}

steps! {
    /// A call begins that acquires and releases at A at some unknown moment, as when it drops a
    /// reference. It follows all such calls that begin before it ends.
    BeginExchange,
    EndExchange,
    /// Each `Take` follows a `Give` of the item A.
    Give,
    Take,
    /// This and all that follow are OpenMP's. The first three are about the parallel region A.
    BeginRegion,
    EnterRegion,
    EndRegion,
    LeaveRegion,
    Arrive,
    Depart,
    BeginOrdered,
    EndOrdered,
    /// This and the next four are about the task A. A second `CreateTask` moves the creation.
    CreateTask,
    /// Creates the tasks of a loop, which all count as A.
    CreateTasks,
    /// The task starts, or goes on. A is 0 for the thread's implicit task.
    RunTask,
    EndTask,
    ForgetTasks,
    /// The last task that the thread created has this dependence on A.
    DependIn,
    DependOut,
    DependSet,
    DependMutex,
    WaitForChildren,
    BeginGroup,
    EndGroup,
    /// The event of some detached task is fulfilled.
    Fulfil,
}
