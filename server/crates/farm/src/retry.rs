//! How often and how soon failed work is tried again, and what the user is told when it is given up.

use std::time::Duration;

use raincast_store::StoreError;
use raincast_util::INTERNAL_ERROR;

/// How many times a chunk is tried before its job fails.
pub(crate) const MAX_ATTEMPTS: u32 = 5;

/// The pause before the store is tried again after it has failed.
pub(crate) const STORE_RETRY_DELAY: Duration = Duration::from_secs(5);

/// The pause after a failed attempt, which is counted from 1. It doubles with each attempt, and all the pauses
/// add up to about `total`.
pub(crate) fn backoff(attempt: u32, total: Duration) -> Duration {
    total / (1 << (MAX_ATTEMPTS - attempt.min(MAX_ATTEMPTS - 1)))
}

/// Words an error for a job's `error` field, which any user can read. The caller logs the error itself.
pub(crate) fn reason_for_user(error: &anyhow::Error) -> String {
    match error.downcast_ref() {
        Some(StoreError::Internal(_)) => INTERNAL_ERROR.into(),
        _ => format!("{error:#}"),
    }
}
