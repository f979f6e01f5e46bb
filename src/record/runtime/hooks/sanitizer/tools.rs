//! The parts of the interface that have no bearing on races: reports, symbols, coverage and tests.
//! There is never a report to ask about, since races are found after the run.

use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

use crate::call::{Call, poke};
use crate::sys;

nothing! {
    "RunningOnValgrind", "__tsan_flush_memory", "__tsan_on_report", "__tsan_test_only_on_fork",
    "__tsan_external_register_header", "__tsan_external_assign_tag", "__tsan_get_alloc_stack",
    "__tsan_get_current_report", "__tsan_get_report_data", "__tsan_get_report_loc",
    "__tsan_get_report_loc_object_type", "__tsan_get_report_mop", "__tsan_get_report_mutex",
    "__tsan_get_report_stack", "__tsan_get_report_tag", "__tsan_get_report_thread",
    "__tsan_get_report_unique_tid", "__tsan_symbolize_external", "__tsan_symbolize_external_ex",
    "__tsan_testonly_shadow_stack_current_size", "_ZN6__tsan30OnPotentiallyBlockingRegionEndEv",
    "_ZN6__tsan32OnPotentiallyBlockingRegionBeginEv", "__ubsan_on_report",

    "__sanitizer_annotate_contiguous_container", "__sanitizer_get_module_and_offset_for_pc",
    "__sanitizer_get_report_path", "__sanitizer_on_print", "__sanitizer_print_stack_trace",
    "__sanitizer_report_error_summary", "__sanitizer_sandbox_on_notify",
    "__sanitizer_set_death_callback", "__sanitizer_set_report_fd", "__sanitizer_set_report_path",
    "__sanitizer_weak_hook_memcmp", "__sanitizer_weak_hook_memmem",
    "__sanitizer_weak_hook_strcasecmp", "__sanitizer_weak_hook_strcasestr",
    "__sanitizer_weak_hook_strcmp", "__sanitizer_weak_hook_strncasecmp",
    "__sanitizer_weak_hook_strncmp", "__sanitizer_weak_hook_strstr",

    "__sanitizer_cov_8bit_counters_init", "__sanitizer_cov_bool_flag_init", "__sanitizer_cov_dump",
    "__sanitizer_cov_pcs_init", "__sanitizer_cov_reset", "__sanitizer_cov_trace_cmp",
    "__sanitizer_cov_trace_cmp1", "__sanitizer_cov_trace_cmp2", "__sanitizer_cov_trace_cmp4",
    "__sanitizer_cov_trace_cmp8", "__sanitizer_cov_trace_const_cmp1",
    "__sanitizer_cov_trace_const_cmp2", "__sanitizer_cov_trace_const_cmp4",
    "__sanitizer_cov_trace_const_cmp8", "__sanitizer_cov_trace_div4", "__sanitizer_cov_trace_div8",
    "__sanitizer_cov_trace_gep", "__sanitizer_cov_trace_pc_guard",
    "__sanitizer_cov_trace_pc_guard_init", "__sanitizer_cov_trace_pc_indir",
    "__sanitizer_cov_trace_switch", "__sanitizer_dump_coverage",
    "__sanitizer_dump_trace_pc_guard_coverage",
}

export! {
    |_| 1 => "__tsan_external_register_tag";
    |_| c"0".as_ptr() as usize => "ThreadSanitizerQuery";
    |_| c"".as_ptr() as usize => "__tsan_locate_address";
    claim_crash => "__sanitizer_acquire_crash_state";
    symbolize => "__sanitizer_symbolize_pc" "__sanitizer_symbolize_global";
    start_barrier => "__tsan_testonly_barrier_init";
    wait_at_barrier => "__tsan_testonly_barrier_wait";
}

#[unsafe(export_name = "ValgrindSlowdown")]
extern "C" fn slowdown() -> f64 {
    10.0
}

/// True for the first thread that asks.
fn claim_crash(_: &Call) -> usize {
    static IS_FREE: AtomicBool = AtomicBool::new(true);
    IS_FREE.swap(false, SeqCst).into()
}

/// Gives an empty list of texts.
fn symbolize(call: &Call) -> usize {
    let [_, _, buffer, room, ..] = call.arguments;
    for at in 0..room.min(2) {
        // SAFETY: the program passed a buffer of this size.
        unsafe { poke(buffer + at, 0u8) };
    }
    0
}

/// A barrier that orders nothing is one word: its size, how many threads wait, and its round.
const FIELD_BITS: u32 = 12;

fn start_barrier(call: &Call) -> usize {
    // SAFETY: the program passed this word.
    unsafe { poke(call.first(), call.arguments[1] as u32) };
    0
}

fn wait_at_barrier(call: &Call) -> usize {
    // SAFETY: the program passed this word, which only these functions touch.
    let word = unsafe { &*(call.first() as *const AtomicU32) };
    let field = |value: u32, at: u32| (value >> (at * FIELD_BITS)) % (1 << FIELD_BITS);
    let arrive = |old: u32| match field(old, 1) + 1 == field(old, 0) {
        true => Some((field(old, 2) + 1) << (2 * FIELD_BITS) | field(old, 0)),
        false => Some(old + (1 << FIELD_BITS)),
    };
    let (Ok(old) | Err(old)) = word.fetch_update(SeqCst, SeqCst, arrive);
    while field(word.load(SeqCst), 2) == field(old, 2) {
        sys::sleep(100_000);
    }
    0
}
