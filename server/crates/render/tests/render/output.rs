//! Formats, sizes and errors.

use raincast_render::{Backend, Format, Frame, RenderError, Renderer, Shot};
use serde_json::json;

use crate::support::*;

on_both!(yuv_is_bt709_at_any_size, the_largest_frame_renders);

fn yuv_is_bt709_at_any_size(backend: Backend) {
    let random = std::cell::RefCell::new(Random::new(5));
    let confetti = texture(8, 8, |_, _| [0; 4].map(|_| 128 | random.borrow_mut().below(256) as u8));
    let scene = scene(json!({"textures": {"confetti": confetti}, "grid": field(8, "confetti")}));
    for (width, height) in [(1, 1), (2, 2), (17, 9), (33, 77), (64, 40), (426, 240)] {
        let mut shot = shot(4.0, 4.0, 30.0, width, height);
        shot.camera.pitch = -50.0;
        let rgb = render(backend, &scene, &shot);
        let yuv = render_into(backend, &scene, &shot, Frame::new(Format::Yuv420)).pixels;
        let (half_width, half_height) = (width.div_ceil(2), height.div_ceil(2));
        assert_eq!(yuv.len() as u32, width * height + 2 * half_width * half_height);
        // ITU-R BT.709-6, section 3.
        let convert = |x: u32, y: u32| {
            let [r, g, b] = rgb.at(x.min(width - 1), y.min(height - 1)).map(|v| f32::from(v) / 255.0);
            let luma = 0.2126 * r + 0.7152 * g + 0.0722 * b;
            [16.0 + 219.0 * luma, 128.0 + 224.0 * (b - luma) / 1.8556, 128.0 + 224.0 * (r - luma) / 1.5748]
        };
        for (x, y, _) in rgb.image.enumerate_pixels() {
            assert!(
                (f32::from(yuv[(y * width + x) as usize]) - convert(x, y)[0]).abs() <= 1.0,
                "luma at {x},{y}"
            );
            for plane in 1..3 {
                let square = [(0, 0), (1, 0), (0, 1), (1, 1)]
                    .map(|(dx, dy)| convert(x / 2 * 2 + dx, y / 2 * 2 + dy)[plane]);
                let at = width * height + ((plane as u32 - 1) * half_height + y / 2) * half_width + x / 2;
                assert!(
                    (f32::from(yuv[at as usize]) - square.iter().sum::<f32>() / 4.0).abs() <= 1.0,
                    "chroma at {x},{y}"
                );
            }
        }
    }
}

fn the_largest_frame_renders(backend: Backend) {
    let scene = scene(json!({"grid": grid(&["..#"; 9])}));
    let picture = render(backend, &scene, &shot(1.5, 4.5, 0.0, 3840, 2160));
    assert!(picture.depth.iter().all(|depth| (depth - 0.5).abs() < 1e-5));
}

#[test]
fn a_bad_shot_is_refused_by_name() {
    let scene = scene(json!({"grid": field(2, "#808080")}));
    let good = shot(1.0, 1.0, 0.0, 8, 8);
    let cases = [
        (Shot { width: 0, ..good }, "0x8"),
        (Shot { width: 3841, ..good }, "3840x2160"),
        (Shot { time: f64::NAN, ..good }, "time"),
        (shot(f32::NAN, 1.0, 0.0, 8, 8), "position"),
        (shot(1.0, 1.0, f32::INFINITY, 8, 8), "yaw"),
    ];
    for (shot, word) in cases {
        let error = Renderer::new(Backend::Cpu)
            .unwrap()
            .render(&scene, &shot, &mut Frame::new(Format::Rgb))
            .unwrap_err();
        assert!(error.to_string().contains(word), "{error}");
    }
}

#[test]
#[cfg(feature = "gpu")]
#[ignore = "needs a Vulkan driver such as lavapipe"]
fn a_lost_device_is_reported() {
    let mut renderer = Renderer::new(Backend::Gpu).unwrap();
    renderer.lose_device();
    let scene = scene(json!({"grid": field(2, "#808080")}));
    let mut frame = Frame::new(Format::Rgb);
    let result = renderer.render(&scene, &shot(1.0, 1.0, 0.0, 8, 8), &mut frame);
    assert!(matches!(result, Err(RenderError::DeviceLost(_))));
}

#[test]
#[cfg(not(feature = "gpu"))]
fn without_the_gpu_feature_auto_is_the_cpu_and_gpu_is_an_error() {
    assert_eq!(Renderer::new(Backend::Auto).unwrap().backend(), "cpu");
    let Err(error @ RenderError::NoAdapter(_)) = Renderer::new(Backend::Gpu) else {
        panic!("Backend::Gpu did not fail with NoAdapter");
    };
    assert!(error.to_string().contains("without its `gpu` feature"), "{error}");
}
