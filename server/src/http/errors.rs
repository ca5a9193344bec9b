//! The one place where the libraries' errors get their HTTP status.

use std::io;

use axum::http::StatusCode;
use raincast_farm::SubmitError;
use raincast_library::LibraryError;
use raincast_pool::Panicked;
use raincast_render::RenderError;
use raincast_rom::RomError;
use raincast_sequence::InvalidOption;
use raincast_store::StoreError;
use raincast_world::MapError;
use tokio::task::JoinError;

use super::caching::quoted;
use super::problem::Problem;

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        match &error {
            StoreError::NoSuchMap(_) | StoreError::NoSuchJob(_) => Self::not_found(error),
            StoreError::MapChanged { revision, version } => {
                Self::new(StatusCode::PRECONDITION_FAILED, &error)
                    .with("revision", revision)
                    .with("etag", quoted(version))
            }
            StoreError::WrongJobState { state, .. } => {
                Self::new(StatusCode::CONFLICT, &error).with("state", state)
            }
            StoreError::OverDiskCap { .. } => Self::invalid(error),
            StoreError::DiskFull => Self::new(StatusCode::INSUFFICIENT_STORAGE, error),
            StoreError::Internal(_) => Self::internal(error),
        }
    }
}

impl From<LibraryError> for Problem {
    fn from(error: LibraryError) -> Self {
        match error {
            LibraryError::NoSuchRevision { .. } => Self::not_found(error),
            LibraryError::IsBuiltin(_) | LibraryError::IsDraft(_) | LibraryError::DraftExpired => {
                Self::new(StatusCode::CONFLICT, error)
            }
            LibraryError::TooLarge { .. } => Self::new(StatusCode::PAYLOAD_TOO_LARGE, error),
            LibraryError::InvalidArgument(_) => Self::invalid(error),
            LibraryError::InvalidMap(error) => error.into(),
            LibraryError::Rom(error) => error.into(),
            LibraryError::Store(error) => error.into(),
            LibraryError::Panicked(error) => error.into(),
        }
    }
}

impl From<SubmitError> for Problem {
    fn from(error: SubmitError) -> Self {
        match error {
            SubmitError::InvalidOption(error) => error.into(),
            SubmitError::Store(error) => error.into(),
            SubmitError::Panicked(error) => error.into(),
        }
    }
}

impl From<MapError> for Problem {
    fn from(error: MapError) -> Self {
        Self::invalid(&error)
            .with("message", error.message)
            .with("field", error.field)
            .with("line", error.line)
            .with("at", error.at)
    }
}

impl From<RomError> for Problem {
    fn from(error: RomError) -> Self {
        let problem = Self::invalid(&error);
        match error {
            RomError::TooLarge { amount, limit, unit, .. } => {
                problem.with("amount", amount).with("limit", limit).with("unit", unit)
            }
            RomError::NoRoom => problem,
        }
    }
}

impl From<RenderError> for Problem {
    fn from(error: RenderError) -> Self {
        match error {
            RenderError::BadShot(why) => Self::invalid(why),
            other => Self::internal(other),
        }
    }
}

impl From<InvalidOption> for Problem {
    fn from(error: InvalidOption) -> Self {
        Self::invalid(error)
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        StoreError::from(error).into()
    }
}

impl From<JoinError> for Problem {
    fn from(error: JoinError) -> Self {
        Self::internal(error)
    }
}

impl From<Panicked> for Problem {
    fn from(error: Panicked) -> Self {
        Self::internal(error)
    }
}
