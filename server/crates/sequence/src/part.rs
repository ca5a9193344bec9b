//! The format of a part, the file that one chunk is rendered into. It is a run of records, each preceded by
//! its length as four little-endian bytes. Unfinished jobs keep parts on disk, so the format is released.
//!
//! A frame of an MP4 is one record, an H.264 access unit. A frame of a data set is several: its pose as JSON,
//! the rainy picture, and one record for each layer.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

pub fn write(file: &mut File, record: &[u8]) -> io::Result<()> {
    file.write_all(&(record.len() as u32).to_le_bytes())?;
    file.write_all(record)
}

fn read_length(file: &mut File) -> io::Result<u32> {
    let mut length = [0; 4];
    file.read_exact(&mut length)?;
    Ok(u32::from_le_bytes(length))
}

pub fn read(file: &mut File) -> io::Result<Vec<u8>> {
    let length = read_length(file)?;
    let mut record = Vec::new();
    if file.take(length.into()).read_to_end(&mut record)? < length as usize {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(record)
}

pub fn skip(file: &mut File) -> io::Result<()> {
    let length = read_length(file)?;
    file.seek_relative(length.into())
}
