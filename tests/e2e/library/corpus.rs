//! Other people's files, against the results that their manifests expect.

use std::collections::HashMap;
use std::path::PathBuf;

use raincast_test_support::{Server, raincast};

use super::post;

#[test]
#[ignore = "needs RAINCAST_CORPUS"]
fn corpus_files_give_their_expected_results_and_render() {
    let corpus =
        PathBuf::from(std::env::var_os("RAINCAST_CORPUS").expect("RAINCAST_CORPUS names the samples"));
    let server = Server::start();
    for kind in ["cub", "grid", "png", "tiled"] {
        let manifest = std::fs::read_to_string(corpus.join(kind).join("MANIFEST.tsv")).unwrap();
        let lines: Vec<_> = manifest.lines().map(|line| line.split('\t')).collect();
        assert!(lines.len() > 1);
        for line in &lines[1..] {
            let row: HashMap<_, _> = lines[0].clone().zip(line.clone()).collect();
            let name = row["file"];
            let file = corpus.join(kind).join(row["file"]);
            let reply = post(&server, &format!("filename={name}"), std::fs::read(&file).unwrap());
            let check = raincast().args(["check", "--json"]).arg(&file).output().unwrap();
            assert_eq!(check.status.code(), Some(if reply.status == 201 { 0 } else { 2 }), "{name}");
            let summary = reply.json();
            let policy = row["note"].contains("POLICY");
            if reply.status != 201 {
                assert!(
                    reply.problem(422).len() > 10 && (policy || row["expect"] == "reject"),
                    "{name}: {summary}"
                );
                continue;
            }
            let warned = summary["warnings"][0].is_string();
            assert!(if policy { warned } else { row["expect"] == "ok" }, "{name} was accepted");
            let pointers = ["/width", "/height", "/wall_cells", "/spawn/x", "/spawn/y"];
            for (pointer, column) in pointers.map(|pointer| (pointer, pointer[1..].replace('/', "_"))) {
                if let Ok(expected) = row[column.as_str()].parse::<f64>() {
                    assert_eq!(
                        summary.pointer(pointer).unwrap().as_f64().unwrap().floor(),
                        expected,
                        "{name} {column}"
                    );
                }
            }
            let frame =
                server.get(&format!("/api/maps/{}/frame.png?size=96x54", summary["id"].as_str().unwrap()));
            let frame = image::load_from_memory(&frame.body).unwrap().into_rgb8();
            let colors: std::collections::HashSet<_> = frame.pixels().collect();
            assert!(colors.len() > 50, "{name} renders as {} colours", colors.len());
        }
    }
}
