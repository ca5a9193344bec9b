//! Exports a map as a ZIP, with its images as files.

use std::io::{Cursor, Write};

use image::ImageFormat;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::{Map, images};

impl Map {
    /// A ZIP of `map.json` and its images as separate files. Importing it gives the same map.
    pub fn to_zip(&self) -> Vec<u8> {
        let mut map = self.clone();
        let mut files = Vec::new();
        for (name, texture) in &mut map.textures {
            let name: String =
                name.chars().take(48).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
            extract_image(&mut texture.image, &format!("textures/{name}"), &mut files);
            extract_image(&mut texture.detail, &format!("textures/{name}.detail"), &mut files);
        }
        extract_image(&mut map.rain.mask, "rain", &mut files);

        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        let mut add = |path: &str, bytes: &[u8], method| {
            zip.start_file(path, SimpleFileOptions::default().compression_method(method))?;
            zip.write_all(bytes)
        };
        add("map.json", map.to_json().as_bytes(), CompressionMethod::Deflated)
            .and_then(|()| {
                files.iter().try_for_each(|(path, bytes)| add(path, bytes, CompressionMethod::Stored))
            })
            .expect("distinct names are written into memory");
        zip.finish().expect("the ZIP is in memory").into_inner()
    }
}

/// Moves a `data:` URI's content into `files`, and leaves the file's path in its place. A URI that importing
/// the file would not give back exactly is left as it is.
fn extract_image(image: &mut Option<String>, stem: &str, files: &mut Vec<(String, Vec<u8>)>) {
    let Some(uri) = image else { return };
    let Some(bytes) = images::data_uri_bytes(uri).ok().filter(|bytes| images::to_data_uri(bytes) == *uri)
    else {
        return;
    };
    let Some(format) = image::guess_format(&bytes).ok().filter(|format| *format != ImageFormat::Tiff) else {
        return;
    };
    let extension = format.extensions_str()[0];
    let mut path = format!("{stem}.{extension}");
    if files.iter().any(|(other, _)| other.eq_ignore_ascii_case(&path)) {
        path = format!("{stem}-{}.{extension}", files.len());
    }
    uri.clone_from(&path);
    files.push((path, bytes));
}
