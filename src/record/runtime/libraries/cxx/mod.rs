//! The compiled parts of libstdc++ and libc++. The layouts here are those of their stable ABIs.

mod exceptions;
mod facets;
mod lists;
mod llvm_mutexes;
mod llvm_threads;
mod locales;
mod names;
mod promised_states;
mod streams;
mod strings;
mod trees;

pub use llvm_mutexes::wait_inside_mutex;
pub use promised_states::{release_promised_states, watch_promised_state};

use self::names::Name;
use super::patterns::{choose, matches};
use super::{Model, Treatment};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Vendor {
    Gnu,
    Llvm,
}

/// By the whole mangled name.
const MODELS: &[&[(&str, Model)]] = &[
    exceptions::MODELS,
    facets::MODELS,
    lists::MODELS,
    llvm_mutexes::MODELS,
    // Before the next, which has wider patterns for the same classes.
    promised_states::MODELS,
    llvm_threads::MODELS,
    locales::MODELS,
    trees::MODELS,
    &[
        ("_ZSt11_Hash_bytes* _ZSt15_Fnv_hash_bytes*", |it| {
            it.log(|log| log.read(it.first(), it.arguments[1]));
        }),
        ("_ZSt8to_chars* _ZNSt3__18to_chars*", |it| {
            let end = it.forward_silently();
            // After a failure, the end is that of the buffer, whose content is unspecified.
            it.log(|log| log.write_to(it.first(), end - it.first()));
        }),
        // The lock for atomic operations on a `shared_ptr`.
        ("_ZNSt10_Sp_locker*", |it| _ = it.forward_as_caller()),
    ],
];

/// Also by the whole name: the plumbing of exceptions and of types, and allocators without state.
const PLUMBING: &str = "__cxa_* __gxx_* __dynamic_cast __once_proxy _ZN10__cxxabiv1* _ZNK10__cxxabiv1* \
    _ZNSa* _Znw* _Zna* _Zdl* _Zda* _ZNSt3pmr19new_delete* _ZNSt3pmr20get_default* \
    _ZNSt3pmr20null_memory* _ZNSt3pmr15memory_resourceD* _ZNKSt8__detail20_Prime_rehash_policy*";

/// Classes, namespaces and functions in `std` that touch nothing that threads share, or only
/// beside accesses that the headers make.
const HARMLESS: &str = "*_error *exception *_exceptions exception_ptr __exception_ptr bad_* \
    invalid_argument out_of_range __throw_* __glibcxx_assert_fail __libcpp_verbose_abort *terminate \
    *_new_handler *_category error_code error_condition _V2 type_info chrono this_thread thread \
    __thread_struct __thread_local_data condition_variable condition_variable_any \
    notify_all_at_thread_exit __future_base __atomic_futex_unsigned_base __libcpp_atomic_* \
    __cxx_atomic_notify_* *_barrier_algorithm_base __shared_count __shared_weak_count \
    _Sp_make_shared_tag __get_sp_mut __next_prime hash random_device ios_base locale use_facet \
    has_facet __try_use_facet ctype* codecvt* collate* numpunct* num_get num_put __num_* time_put \
    __basic_file __get_classname __get_collation_name __match_any_but_newline __check_grouping \
    __basic_string_common __vector_base_common to_string to_wstring __itoa stoi stol* \
    stoul* stof stod";

pub fn treatment(vendor: Vendor, symbol: &[u8]) -> Treatment {
    if let Some(model) = MODELS.iter().find_map(|table| choose(table, symbol)) {
        return Treatment::model(model);
    }
    let by_name = Name::parse(symbol).and_then(|name| {
        let harmless = || matches(HARMLESS, name.outer).then_some(Treatment::Harmless);
        (strings::treatment(vendor, &name))
            .or_else(|| streams::treatment(vendor, &name))
            .or_else(harmless)
    });
    by_name.unwrap_or_else(|| Treatment::harmless_if(matches(PLUMBING, symbol)))
}
