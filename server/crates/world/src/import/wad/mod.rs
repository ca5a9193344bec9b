//! Doom WADs.

use super::Imported;
use crate::MapError;

pub fn import(_bytes: &[u8], _level: Option<&str>) -> Result<Imported, MapError> {
    Err(MapError::new("this build cannot read WADs"))
}
