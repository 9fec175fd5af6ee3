//! The keys of a constructor.

use std::ffi::c_char;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::status::{Outcome, text};

/// Reads the inside of a TOML inline table, such as `omega = 1, weighting = 'cic'`.
///
/// # Safety
/// `keys` must be null, or a string that ends in a zero byte.
pub(crate) unsafe fn read<T: DeserializeOwned>(keys: *const c_char) -> Outcome<T> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Document<T> {
        keys: T,
    }
    // SAFETY: the caller's promise.
    let keys = unsafe { text("keys", keys) }?;
    let document = format!("keys = {{ {keys} }}");
    toml::from_str(&document).map(|Document { keys }| keys).map_err(|error| {
        let part = error.span().and_then(|span| document.get(span));
        let part = part.filter(|part| !part.is_empty() && part.len() < keys.len());
        let place = part.map_or(String::new(), |part| format!(", at `{part}`"));
        format!("in the keys \"{keys}\"{place}: {}", error.message()).into()
    })
}

/// `change` of `value` by a key, if that was given.
pub(crate) fn with<T, K, E>(
    value: T,
    key: Option<K>,
    change: impl FnOnce(T, K) -> Result<T, E>,
) -> Result<T, E> {
    match key {
        Some(key) => change(value, key),
        None => Ok(value),
    }
}
