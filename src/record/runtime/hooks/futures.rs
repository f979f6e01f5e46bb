//! Futures that become ready when their thread exits.
//!
//! libstdc++ stores their state unrecorded. So once a program has used one, each load that may be
//! of such a state follows the threads that have promised a value.

use core::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::call::Call;
use crate::thread::{self, Log};
use crate::wire::Kind;

/// Its address also names the channel.
static USED: AtomicBool = AtomicBool::new(false);

interpose! {
    promise => "_ZNSt13__future_base13_State_baseV211_Make_ready6_M_setEv";
}

fn promise(call: &Call) -> usize {
    USED.store(true, SeqCst);
    thread::locals().has_promised.set(true);
    publish(call.caller);
    let result = call.forward();
    crate::libraries::watch_promised_state(call.first());
    result
}

/// Orders what the thread has done so far, if it has made a promise.
pub fn publish(caller: usize) {
    if thread::locals().has_promised.get() {
        thread::log(caller, |log| {
            log.stamped(Kind::Publish, USED.as_ptr() as usize, 0)
        });
    }
}

#[inline]
pub fn after_load(log: &Log) {
    if USED.load(SeqCst) {
        log.stamped(Kind::Collect, USED.as_ptr() as usize, 0);
    }
}
