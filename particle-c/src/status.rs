//! What a call returns, and the guard that no panic passes.

#![cfg_attr(test, allow(dead_code, reason = "this file is tested alone, as a crate"))]

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use particle_core::ranks::Ranks;
use particle_core::system::Fault;

/// The call has done its work.
pub const PARTICLE_OK: i32 = 0;
/// The call was refused, or its work could not be done. The system can still be used.
pub const PARTICLE_ERROR: i32 = 1;
/// The library has a fault. The system can only be freed.
pub const PARTICLE_PANIC: i32 = 2;

pub(crate) type Outcome<T = ()> = Result<T, Fault>;

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// A status other than [`PARTICLE_OK`], and its message.
#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) status: i32,
    message: String,
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self { status: PARTICLE_ERROR, message: fault.to_string() }
    }
}

/// Does `work`, and makes a failure of any panic.
pub(crate) fn caught<T, E: Into<Failure>>(
    work: impl FnOnce() -> Result<T, E>,
) -> Result<T, Failure> {
    let payload = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(outcome) => return outcome.map_err(Into::into),
        Err(payload) => payload,
    };
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
    Err(Failure { status: PARTICLE_PANIC, message: format!("the library has a fault: {text}") })
}

/// Gives every rank the failure of the lowest one that has failed, and releases those that wait.
pub(crate) fn agree(ranks: &Ranks, outcome: Result<(), Failure>) -> Result<(), Failure> {
    if ranks.is_serial() {
        return outcome;
    }
    let own = outcome.as_ref().err();
    let own = own.map(|failure| [&[failure.status as u8], failure.message.as_bytes()].concat());
    let Err(first) = ranks.agree(own.as_deref()) else { return outcome };
    let (status, text) = first.message.split_first().unwrap_or((&(PARTICLE_ERROR as u8), &[]));
    Err(Failure { status: i32::from(*status), message: String::from_utf8_lossy(text).into() })
}

/// The status of `work`. Its message is kept for this thread.
pub(crate) fn status_of<E: Into<Failure>>(work: impl FnOnce() -> Result<(), E>) -> i32 {
    let Err(failure) = caught(work) else { return PARTICLE_OK };
    // A thread that is ending has nowhere to keep it.
    let _ = MESSAGE.try_with(|message| message.replace(c_string(&failure.message)));
    failure.status
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

/// An argument that must not be null.
pub(crate) fn given<T>(name: &str, argument: Option<T>) -> Outcome<T> {
    argument.ok_or_else(|| format!("`{name}` is null").into())
}

/// A count or an index, which must not be negative.
pub(crate) fn natural(name: &str, value: i64) -> Outcome<usize> {
    usize::try_from(value).map_err(|_| format!("{name} is {value}, and must be 0 or more").into())
}

/// # Safety
/// `pointer` must be null, or a string that ends in a zero byte and outlives the result.
pub(crate) unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Outcome<&'a str> {
    given(name, (!pointer.is_null()).then_some(()))?;
    // SAFETY: the caller's promise.
    let text = unsafe { CStr::from_ptr(pointer) };
    text.to_str().map_err(|_| format!("`{name}` is not UTF-8").into())
}

/// The message of the last call on this thread that failed. It lasts until the next failure there.
#[unsafe(no_mangle)]
pub extern "C" fn particle_message() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_with_its_message() {
        let status = status_of(|| -> Outcome { panic!("cell {}", 7) });
        // SAFETY: the message is a string that lasts until the next failure.
        let message = unsafe { text("message", particle_message()) }.unwrap();
        assert_eq!((status, message), (PARTICLE_PANIC, "the library has a fault: cell 7"));
    }
}
