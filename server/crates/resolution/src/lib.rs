//! The size of a frame in pixels, and the limit on it.
//!
//! The renderer, the encoders, the stream and the HTTP API all enforce the same limit, [`Size::MAX`], so it
//! is defined here, below all of them. There are two ways to compare a size with it:
//!
//! - A size that a user asks for must be no wider and no taller than the limit ([`Size::is_within_limit`]).
//! - The renderer and the H.264 encoder also take the limit turned upright, as in 2160x3840, because their
//!   buffers depend only on the area and the longer side ([`Size::is_within_limit_either_way`]).
//!
//! The first implies the second, so whatever a user may ask for can be rendered and encoded.
//!
//! ```
//! use raincast_resolution::Size;
//!
//! assert_eq!("640x360".parse(), Ok(Size { width: 640, height: 360 }));
//! assert!("3841x2160".parse::<Size>().is_err());
//!
//! let upright = Size { width: 2160, height: 3840 };
//! assert!(!upright.is_within_limit() && upright.is_within_limit_either_way());
//! ```

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A width and a height in pixels, written `WxH`. Parsing refuses an empty size and one over the limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Size {
    pub width: u32,
    pub height: u32,
}

impl Size {
    /// The size of a picture or a film when the user names none.
    pub const DEFAULT: Self = Self { width: 1280, height: 720 };
    /// The largest frame.
    pub const MAX: Self = Self { width: 3840, height: 2160 };

    /// Whether this is no wider and no taller than [`Size::MAX`].
    pub const fn is_within_limit(self) -> bool {
        self.width <= Self::MAX.width && self.height <= Self::MAX.height
    }

    /// Whether this is within the limit as it stands or after a quarter turn.
    pub const fn is_within_limit_either_way(self) -> bool {
        self.is_within_limit() || Self { width: self.height, height: self.width }.is_within_limit()
    }
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let side = |side: &str| side.trim().parse::<u64>().ok().filter(|&side| side > 0);
        let (width, height) = text
            .split_once(['x', 'X', '×'])
            .and_then(|(width, height)| side(width).zip(side(height)))
            .ok_or("a size is WIDTHxHEIGHT in pixels, as in 1280x720")?;
        match (u32::try_from(width), u32::try_from(height)) {
            (Ok(width), Ok(height)) if (Self { width, height }).is_within_limit() => {
                Ok(Self { width, height })
            }
            _ => Err(format!("{width}x{height} is over the frame limit of {}", Self::MAX)),
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

impl TryFrom<String> for Size {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Size> for String {
    fn from(size: Size) -> Self {
        size.to_string()
    }
}
