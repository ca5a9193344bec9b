//! What jobs and `raincast render` put in their frames.

use std::process::Command;

use raincast_test_support::{Server, raincast};
use raincast_world::movement::{Body, Command as Controls, Doors};
use raincast_world::{World, builtin};
use serde_json::{Value, json};

use super::{pixels, poses, result, submit, unzip};
use crate::viewer::header_fields;

/// Open ground with a wall in the middle of its south side and a door in the north-east.
fn upload_yard(server: &Server) -> String {
    let legend = json!({".": {}, "#": {"wall": {"texture": "brick"}}, "D": {"door": {"texture": "door"}}});
    let grid = json!({"legend": legend, "rows": ["....D.", "......", "......", "..##.."]});
    let map = json!({"version": 1, "spawn": {"x": 2.5, "y": 1, "yaw": 90}, "grid": grid});
    server.send_json("POST", "/api/maps?filename=yard.json", &map).json()["id"].as_str().unwrap().to_owned()
}

fn mean_error(a: &[u8], b: &[u8]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>() / a.len() as f64
}

#[test]
#[ignore = "needs ffmpeg"]
fn an_mp4_has_every_frame_in_order_with_its_rate_size_and_colours() {
    let server = Server::start();
    let film = |format, factor| json!({"size": "160x90", "frames": 25, "fps": 29.97, "chunk": 7, "format": format, "supersample": factor});
    for factor in [1, 2] {
        let path = server.data().join("film.mp4");
        std::fs::write(&path, result(&server, &submit(&server, film("mp4", factor)))).unwrap();
        let run = |program, before: &str, after: &str| {
            let mut command = Command::new(program);
            command
                .args(["-v", "warning"])
                .args(before.split(' '))
                .arg(&path)
                .args(after.split_terminator(' '));
            let output = command.output().unwrap();
            assert_eq!(String::from_utf8_lossy(&output.stderr), "");
            output.stdout
        };
        let probe: Value =
            serde_json::from_slice(&run("ffprobe", "-count_frames -show_streams -of json", "")).unwrap();
        let expected = json!({
            "codec_name": "h264", "width": 160, "height": 90, "nb_frames": "25", "nb_read_frames": "25",
            "avg_frame_rate": "2997/100", "color_range": "tv", "color_space": "bt709",
            "color_transfer": "iec61966-2-1", "color_primaries": "bt709",
        });
        expected
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(key, value)| assert_eq!(&probe["streams"][0][key], value));

        let files = unzip(&result(&server, &submit(&server, film("png", factor))));
        let stills: Vec<_> = (0..25).map(|n| pixels(&files[&format!("frames/{n:06}.png")])).collect();
        let decoded = run("ffmpeg", "-i", "-f rawvideo -pix_fmt rgb24 -");
        for (number, frame) in decoded.chunks(160 * 90 * 3).enumerate() {
            let errors: Vec<_> = stills.iter().map(|still| mean_error(frame, still)).collect();
            assert!(
                errors[number] < 6.0 && errors.iter().all(|&e| e >= errors[number]),
                "{number}: {errors:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn keyframes_in_a_row_have_different_numbers() {
    let server = Server::start();
    let film = result(&server, &submit(&server, json!({"frames": 5, "chunk": 1, "format": "mp4"})));
    let ids = header_fields(&film, "idr_pic_id");
    assert!(ids.len() == 5 && ids.windows(2).all(|pair| pair[0] != pair[1]), "{ids:?}");
    // Table E-4 of H.264 gives sRGB the number 13.
    assert_eq!(header_fields(&film, "transfer_characteristics"), [13]);
}

#[test]
fn the_clean_frame_plus_the_streak_layer_is_the_rainy_frame() {
    let server = Server::start();
    let more = json!({"size": "160x90", "frames": 4, "layers": ["streaks", "depth", "clean"], "rain": 80, "seed": 7});
    let files = unzip(&result(&server, &submit(&server, more)));
    assert_eq!(files.len(), 4 * 4 + 1);
    for (number, pose) in poses(&files).iter().enumerate() {
        let [rainy, clean, streaks] =
            ["frames", "clean", "streaks"].map(|f| pixels(&files[&format!("{f}/{number:06}.png")]));
        assert!(
            clean
                .iter()
                .zip(&streaks)
                .map(|(&c, &s)| u16::from(c) + u16::from(s))
                .eq(rainy.iter().map(|&r| u16::from(r)))
        );
        assert!(streaks.iter().filter(|&&value| value > 0).count() > 100, "frame {number} has no rain");
        // The manifest is enough to draw the frame again.
        let [x, y, yaw, time] = ["x", "y", "yaw", "time"].map(|key| &pose[key]);
        let still =
            format!("/api/maps/street/frame.png?size=160x90&rain=80&seed=7&pose={x},{y},{yaw}&time={time}");
        assert!(pixels(&server.get(&still).body) == rainy, "frame {number}");
    }
}

#[test]
fn supersampling_averages_light_and_keeps_depth_sharp() {
    let server = Server::start();
    let more = json!({"map": upload_yard(&server), "frames": 1, "layers": ["depth"], "supersample": 2});
    let files = unzip(&result(&server, &submit(&server, more.clone())));
    // The wall is 2 units ahead.
    let depth = &files["depth/000000.npy"][128..];
    assert!((f32::from_le_bytes(depth[4 * (18 * 64 + 30)..][..4].try_into().unwrap()) - 2.0).abs() < 1e-3);
    assert_eq!(depth.len(), 4 * 64 * 36);

    let large = pixels(
        &server.get(&format!("/api/maps/{}/frame.png?size=128x72", more["map"].as_str().unwrap())).body,
    );
    for (index, &value) in pixels(&files["frames/000000.png"]).iter().enumerate() {
        let corner = (index / 192 * 256 + index % 192 / 3 * 2) * 3 + index % 3;
        let light = |at: usize| raincast_world::map::Color([large[corner + at]; 3]).linear().x;
        let mean = [0, 3, 384, 387].map(light).iter().sum::<f32>() / 4.0;
        let expected =
            255.0 * if mean < 0.0031308 { 12.92 * mean } else { 1.055 * mean.powf(1.0 / 2.4) - 0.055 };
        assert!((f32::from(value) - expected).abs() < 0.6, "{value} for {expected}");
    }
}

#[test]
fn the_camera_passes_smoothly_through_its_keyframes() {
    let server = Server::start();
    let keyframes = json!([
        {"time": 0, "x": 0.5, "y": 0.5, "yaw": 350},
        {"time": 1, "x": 2.5, "y": 0.5, "yaw": 30, "z": 0.9, "fov": 90},
        {"time": 3, "x": 2.5, "y": 2.5, "yaw": 30, "z": 0.9, "pitch": -20},
    ]);
    let more = json!({"map": upload_yard(&server), "size": "8x8", "frames": null, "fps": 40, "path": {"keyframes": keyframes}});
    let poses = poses(&unzip(&result(&server, &submit(&server, more))));
    let track = |key: &str| poses.iter().map(|pose| pose[key].as_f64().unwrap()).collect::<Vec<_>>();
    assert_eq!(poses.len(), 121);
    for (frame, keyframe) in [0, 40, 120].into_iter().zip(keyframes.as_array().unwrap()) {
        for (key, value) in keyframe.as_object().unwrap() {
            assert!((track(key)[frame] - value.as_f64().unwrap()).abs() < 1e-4, "{key} in frame {frame}");
        }
    }
    // Straight lines would change the speed by 0.05 a frame at the corner.
    assert!(
        ["x", "y"]
            .iter()
            .all(|axis| track(axis).windows(3).all(|w| (w[0] - 2.0 * w[1] + w[2]).abs() < 0.005))
    );
    assert!(
        track("yaw").iter().all(|yaw| !(30.001..349.999).contains(yaw)),
        "the shorter way, without overshoot"
    );
    assert!(track("z").iter().all(|z| (0.499..0.901).contains(z)));
}

#[test]
fn a_path_through_something_solid_is_refused() {
    let server = Server::start();
    let map = upload_yard(&server);
    let across = |y| json!({"keyframes": [{"time": 0, "x": 0.5, "y": y, "yaw": 0}, {"time": 1, "x": 5.5, "y": y, "yaw": 0}]});
    let refusal = |path| {
        server.send_json("POST", "/api/jobs", &json!({"map": map, "fps": 8, "path": path})).problem(422)
    };
    assert!(refusal(across(3.5)).contains("runs into a wall, floor or roof after 0.38 s"));
    assert!(refusal(across(0.5)).contains("closed door"));
    result(&server, &submit(&server, json!({"map": map, "path": across(0.5), "open_doors": true})));
}

#[test]
fn a_walk_is_retraced_whichever_frame_a_chunk_starts_at() {
    let world = World::new(builtin::map("street").unwrap()).unwrap();
    let mut body = Body::spawn(&world);
    let mut doors = Doors::new(&world);
    let commands: Vec<_> = (0..240)
        .map(|n| Controls { forward: 1.0, look: [n as f32 / 300.0, 0.1], ..Default::default() })
        .collect();
    let walk =
        json!({"time": 5.0, "weather": {"rate": 3}, "body": body, "doors": doors, "commands": commands});
    let server = Server::start();
    let more = json!({"frames": null, "fps": 10, "chunk": 3, "range": [4, 20], "path": {"walk": walk}});
    let files = unzip(&result(&server, &submit(&server, more)));
    let poses = poses(&files);
    assert!(poses.len() == 17 && files.contains_key("frames/000004.png"));
    for (tick, &command) in (1..).zip(&commands) {
        body.step(&world, &mut doors, command);
        if tick >= 48 && tick % 12 == 0 {
            let pose = &poses[tick / 12 - 4];
            let eye = body.eye(&world);
            let found = ["x", "y", "z", "yaw", "pitch", "time"].map(|key| pose[key].as_f64().unwrap() as f32);
            assert_eq!(
                found,
                [eye.x, eye.y, eye.z, body.yaw, body.pitch, (5.0 + tick as f64 / 120.0) as f32]
            );
        }
    }
    let elsewhere = json!({"map": upload_yard(&server), "path": {"walk": walk}});
    assert!(server.send_json("POST", "/api/jobs", &elsewhere).problem(422).contains("another map"));
}

#[test]
fn the_command_line_makes_the_same_film_as_a_job() {
    let server = Server::start();
    let folder = tempfile::tempdir().unwrap();
    let render = |name: &str, more: &[&str]| {
        let args = [
            "render",
            "street",
            "--backend",
            "cpu",
            "--size",
            "64x36",
            "--frames",
            "20",
            "--fps",
            "24",
            "-o",
        ];
        raincast().args(args).arg(folder.path().join(name)).args(more).output().unwrap()
    };
    assert!(render("film.mp4", &[]).status.success());
    let job = submit(&server, json!({"frames": 20, "fps": 24, "format": "mp4"}));
    assert!(std::fs::read(folder.path().join("film.mp4")).unwrap() == result(&server, &job));
    assert!(render("film.zip", &["--layers", "depth"]).status.success());
    assert_eq!(unzip(&std::fs::read(folder.path().join("film.zip")).unwrap()).len(), 41);

    let refused = render("film.png", &[]);
    assert_eq!(refused.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("a film goes to an .mp4"));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2, "nothing else is left behind");
}
