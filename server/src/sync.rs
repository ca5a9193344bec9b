//! Locking that outlives a panic.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A bug in one room or job must not spread to everyone who later takes the same lock.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
