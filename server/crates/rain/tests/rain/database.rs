//! The reader of Garg and Nayar's database, tested on a made-up database in the same layout.

use std::fmt::Write;
use std::fs;

use image::{ImageBuffer, Luma};
use raincast_rain::streak::{FULL_HEIGHTS, Sheet, read_set};
use tempfile::TempDir;

use crate::assert_near;

const SET: usize = 3;

/// A different factor for each view `cv`, light elevation `v` and light azimuth `h`.
fn factor(cv: i32, v: i32, h: i32) -> f32 {
    (1000 * cv + 10 * (v + 90)) as f32 + h as f32 / 200.0
}

/// One set, whose images are black but for a fifth of full scale in their top right pixel.
fn database() -> TempDir {
    let root = TempDir::new().unwrap();
    let write = |name: String, bytes: &[u8]| {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    };
    let row = |factor: f32| format!("9 9 9 {factor} 9 9 9 9 9 9 \r\n");
    let mut ambient = String::from('\u{feff}');
    for (cv, height) in (0..).step_by(20).zip(FULL_HEIGHTS) {
        let image = ImageBuffer::from_fn(16, height as u32, |x, y| {
            Luma([if (x, y) == (15, 0) { 13_107_u16 } else { 0 }])
        });
        let mut png = std::io::Cursor::new(Vec::new());
        image.write_to(&mut png, image::ImageFormat::Png).unwrap();
        write(format!("env_light_database/size16/cv{cv}_osc{SET}.png"), png.get_ref());
        write!(ambient, "cv{cv}\n{}", row(cv as f32 + 5.0)).unwrap();
        let mut point = format!("cv{cv} \n");
        for v in (-90..=90_i32).step_by(20) {
            writeln!(point, "v{v}").unwrap();
            for h in (10..=170).step_by(20).filter(|&h| v.abs() < 90 || h == 170) {
                write!(point, "h{h} {}", row(factor(cv, v, h))).unwrap();
                write(
                    format!("point_light_database/size16/dcam{cv:02}/cv{cv}_v{v}_h{h}_osc{SET}.png"),
                    png.get_ref(),
                );
            }
        }
        write(format!("point_light_database/txt/dcam{cv:02}_point_max.txt"), point.as_bytes());
    }
    write("env_light_database/txt/normalized_env_max.txt".into(), ambient.as_bytes());
    root
}

#[test]
fn images_land_in_their_places_with_their_factors() {
    let Sheet { point, ambient } = read_set(database().path(), SET, || ()).unwrap();
    for (cv, y) in (0..).step_by(20).zip([0, 525, 1019, 1424, 1696]) {
        assert_near(ambient.data[y * 16 + 15], (cv as f32 + 5.0) / 5.0, 1e-6);
        for (elevation, azimuth) in (0..90).map(|i| (i / 9, i % 9)) {
            let (v, h) = (20 * elevation - 90, if elevation % 9 == 0 { 170 } else { 20 * azimuth + 10 });
            let x = (144 * elevation + 16 * azimuth + 15) as usize;
            assert_near(point.data[y * 1440 + x], factor(cv, v, h) / 5.0, 1e-6);
        }
    }
    assert_eq!(point.data.iter().filter(|&&radiance| radiance > 0.0).count(), 450);
}

#[test]
fn faults_name_the_file_and_the_cause() {
    let root = database();
    let refusal = |set: usize| read_set(root.path(), set, || ()).unwrap_err().to_string();
    assert!(refusal(4).contains("cv0_v-90_h170_osc4.png"));
    let factors = root.path().join("point_light_database/txt/dcam00_point_max.txt");
    fs::write(&factors, "cv0\nv-90\nh170 1 2,5").unwrap();
    assert!(refusal(SET).contains(r#"dcam00_point_max.txt: line 3: "2,5""#));
    fs::write(&factors, "cv0\nv-90\nh170 1 2").unwrap();
    assert!(refusal(SET).contains("v-90 h170 has 2 factors instead of 10"));
    let wide = "\u{feff}CV0\r\nV-90\r\nH170 1 2 3".encode_utf16().flat_map(u16::to_le_bytes);
    fs::write(&factors, wide.collect::<Vec<_>>()).unwrap();
    assert!(refusal(SET).contains("v-90 h170 has 3 factors instead of 10"));
    fs::remove_dir_all(root.path().join("env_light_database")).unwrap();
    assert!(refusal(SET).contains("env_light_database: no such folder"));
}
