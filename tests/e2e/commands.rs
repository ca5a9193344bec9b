//! `raincast check`, `render`, `bench` and `completions`.

use std::path::Path;
use std::process::Output;

use raincast_test_support::raincast;
use serde_json::{Value, json};
use tempfile::TempDir;

fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("room.txt"), "111111\n100001\n100001\n100001\n111111\n").unwrap();
    std::fs::write(folder.path().join("bad.txt"), "1111\n1001\n101\n1111\n").unwrap();
    folder
}

fn run(folder: &Path, line: &str) -> Output {
    raincast().current_dir(folder).args(line.split(' ')).output().unwrap()
}

#[track_caller]
fn succeed(folder: &Path, line: &str) -> Vec<u8> {
    let output = run(folder, line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

#[test]
fn check_sums_up_a_file_or_a_builtin() {
    let folder = folder();
    let summary: Value = serde_json::from_slice(&succeed(folder.path(), "check room.txt --json")).unwrap();
    let facts = ["format", "geometry", "width", "height", "wall_cells", "sectors"].map(|key| &summary[key]);
    assert_eq!(json!(facts), json!(["grid", "grid", 6, 5, 18, 0]));
    assert!(
        summary["spawn"]["yaw"].is_number() && summary["warnings"][0].as_str().unwrap().contains("spawn")
    );
    assert!(String::from_utf8(succeed(folder.path(), "check street")).unwrap().contains("street: ok"));
}

#[test]
fn render_writes_a_picture_and_its_depth() {
    let folder = folder();
    let line = "render room.txt -o a.png --size 33x20 --pose 1.5,2.5,0 --fov 40 --backend cpu --depth d.npy";
    succeed(folder.path(), line);
    assert_eq!(image::image_dimensions(folder.path().join("a.png")).unwrap(), (33, 20));
    let npy = std::fs::read(folder.path().join("d.npy")).unwrap();
    let (header, values) = npy.split_at(10 + usize::from(u16::from_le_bytes([npy[8], npy[9]])));
    assert!(header.starts_with(b"\x93NUMPY\x01\x00") && header.len() % 64 == 0 && header.ends_with(b"\n"));
    assert!(String::from_utf8_lossy(header).contains("'<f4', 'fortran_order': False, 'shape': (20, 33)"));
    let depth: Vec<f32> = values.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
    // The east wall is at x = 5, square to the view, with sky above it.
    assert!(depth[10 * 33..11 * 33].iter().all(|depth| (depth - 3.5).abs() < 1e-3));
    assert_eq!((depth.len(), depth[0]), (33 * 20, f32::INFINITY));
}

#[test]
fn the_same_options_give_the_same_picture_and_each_option_counts() {
    let folder = folder();
    let picture = |options: &str| {
        succeed(
            folder.path(),
            format!("render room.txt -o a.png --size 96x54 --backend cpu {options}").trim(),
        );
        std::fs::read(folder.path().join("a.png")).unwrap()
    };
    let plain = picture("");
    assert!(plain == picture(""));
    for option in ["--time 2", "--seed 7", "--rain 0", "--fov 90", "--pitch -10", "--pose 2,2,-45"] {
        assert!(plain != picture(option), "{option}");
    }
}

#[test]
fn bench_reports_frame_times_and_stages() {
    let out = succeed(folder().path(), "bench room.txt --size 64x36 --frames 4 --backend cpu --json");
    let report: Value = serde_json::from_slice(&out).unwrap();
    let [p50, p95] = ["p50", "p95"].map(|key| report["frame_ms"][key].as_f64().unwrap());
    assert!(report["backend"] == "cpu" && 0.0 < p50 && p50 <= p95);
    assert!(report["stages"].as_object().unwrap().len() > 1);
}

#[test]
#[cfg(unix)]
fn bash_completes_commands_flags_and_values() {
    let folder = folder();
    std::fs::write(folder.path().join("script"), succeed(folder.path(), "completions bash")).unwrap();
    let ask = r#". ./script; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _raincast raincast "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[*]}""#;
    for (typed, offered) in [("ren", "render"), ("rom --safe", "--safe-timing"), ("serve --backend g", "gpu")]
    {
        let mut bash = std::process::Command::new("bash");
        bash.current_dir(folder.path()).args(["-c", ask, "bash", "raincast"]).args(typed.split(' '));
        assert_eq!(String::from_utf8_lossy(&bash.output().unwrap().stdout).trim(), offered);
    }
}

#[test]
fn a_reader_that_has_gone_is_no_error() {
    for line in ["check street", "completions zsh"] {
        let (_, closed) = std::io::pipe().unwrap();
        let output = raincast().args(line.split(' ')).stdout(closed).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{line}: {output:?}");
    }
}

#[test]
fn bad_input_exits_2_with_its_cause_and_writes_nothing() {
    let folder = folder();
    image::RgbImage::new(4, 4).save(folder.path().join("map.png")).unwrap();
    for (line, cause) in [
        ("check bad.txt --json", "bad.txt: line 3"),
        ("check nowhere", "street"),
        ("bench bad.txt", "line 3"),
        ("render room.txt -o a.png --size 3841x10", "frame limit"),
        ("render room.txt -o a.png --size 0x10", "WIDTHxHEIGHT"),
        ("render room.txt -o a.png --pose 1,2", "X,Y,YAW"),
        ("render room.txt -o a.png --pose -9,2,0", "outside the map"),
        ("render room.txt -o a.png --fov 180", "fov"),
        ("render room.txt -o a.png --rain NaN", "rain"),
        ("render room.txt -o a.doc", ".png"),
        ("render room.txt -o no/a.png --size 8x8 --backend cpu", "no/a.png"),
        ("render room.txt -o a.png --depth no/d.npy", "no/d.npy"),
        ("render room.txt -o a.png --depth a.png", "a file each"),
        ("render map.png -o ./map.png", "the map itself"),
    ] {
        let output = run(folder.path(), line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(cause), "{line}: {message}");
        assert!(output.stdout.is_empty() && !folder.path().join("a.png").exists());
    }
}
