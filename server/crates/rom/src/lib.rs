//! Maps to Game Boy Advance ROMs.
