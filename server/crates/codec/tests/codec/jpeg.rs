//! The JPEG encoder, checked by the `image` crate's decoder.

use raincast_codec::{Jpeg, Picture, Quality};

use crate::planes;

/// Pairs of an sRGB colour and its YUV code in BT.709 limited range: five of the 100% colour bars, then black
/// and two near-blacks.
const COLORS: [([u8; 3], [u8; 3]); 8] = [
    ([255, 255, 255], [235, 128, 128]),
    ([255, 255, 0], [219, 16, 138]),
    ([0, 255, 0], [173, 42, 26]),
    ([255, 0, 0], [63, 102, 240]),
    ([0, 0, 255], [32, 240, 118]),
    ([0, 0, 0], [16, 128, 128]),
    ([7, 7, 7], [22, 128, 128]),
    ([14, 14, 14], [28, 128, 128]),
];

#[test]
fn jpeg_keeps_colours_and_near_blacks_at_odd_sizes() {
    let (width, height) = (32 * 8 - 1, 33);
    let pixels = planes(width, height, |x, _| COLORS[x as usize / 32].1);
    let mut file = Vec::new();
    Jpeg::default()
        .encode(Picture { width, height, pixels: &pixels }, Quality::Quantiser(18), &mut file)
        .unwrap();
    let image = image::load_from_memory(&file).unwrap().to_rgb8();
    assert_eq!(image.dimensions(), (width, height));
    for (bar, (expected, _)) in COLORS.iter().enumerate() {
        let got = image.get_pixel(bar as u32 * 32 + 16, 16).0;
        assert!(got.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= 2), "{got:?} for {expected:?}");
    }
}
