//! What an operator sees: readiness and metrics.

use std::fs;

use raincast_test_support::{Server, wait_for};
use serde_json::json;

#[track_caller]
fn wait_for_faults(server: &Server, parts: &[&str]) {
    wait_for("readiness to change", || {
        let reply = server.get("/readyz");
        let body = reply.json();
        let failing: Vec<_> =
            body["faults"].as_object().into_iter().flat_map(|faults| faults.keys()).collect();
        (failing == parts && reply.status == if parts.is_empty() { 200 } else { 503 }).then_some(())
    });
    assert_eq!(server.get("/healthz").status, 200);
}

#[test]
fn readiness_names_the_part_that_fails_and_needs_no_token() {
    let server = Server::with(&["--private", "--token", "correct horse battery"]);
    wait_for_faults(&server, &[]);
    let aside = server.data().with_file_name("aside");
    for (name, part) in [("raincast.db", "database"), ("jobs", "objects")] {
        fs::rename(server.data().join(name), &aside).unwrap();
        wait_for_faults(&server, &[part]);
        assert!(!server.get("/readyz").text().contains(&*server.data().to_string_lossy()));
        fs::rename(&aside, server.data().join(name)).unwrap();
        wait_for_faults(&server, &[]);
    }
    // The header is left sound, so only reading a table shows the damage.
    let mut bytes = fs::read(server.data().join("raincast.db")).unwrap();
    bytes[3 * 4096..].fill(0xff);
    fs::write(server.data().join("raincast.db"), bytes).unwrap();
    wait_for_faults(&server, &["database"]);
}

#[test]
fn metrics_cover_requests_the_farm_the_disk_and_the_database() {
    let server = Server::start();
    server.request("POST", "/api/maps", &[], b"111\n101\n111");
    for path in ["/api/maps/a", "/api/maps/b", "/nowhere"] {
        server.get(path).problem(404);
    }
    let job = server.send_json(
        "POST",
        "/api/jobs",
        &json!({"map": "courtyard", "size": "32x18", "frames": 9, "chunk": 3}),
    );
    let job = format!("/api/{}", job.header("location"));
    let bytes =
        wait_for("the job", || Some(server.get(&job).json()).filter(|job| job["state"] == "done"))["bytes"]
            .as_f64();
    for (name, value) in [
        (r#"http_requests_total{method="GET",route="/api/maps/{id}",status="404"}"#, 2.0),
        (r#"http_requests_total{method="GET",route="other",status="404"}"#, 1.0),
        (r#"http_request_seconds_count{route="/api/maps/{id}"}"#, 2.0),
        (r#"jobs{state="done"}"#, 1.0),
        (r#"jobs{state="failed"}"#, 0.0),
        ("maps", 1.0),
        ("farm_chunks_total", 3.0),
        ("farm_pending_chunks", 0.0),
        ("jobs_bytes", bytes.unwrap()),
        ("database_bytes", fs::metadata(server.data().join("raincast.db")).unwrap().len() as f64),
        ("database_errors_total", 0.0),
    ] {
        assert_eq!(server.metric(name), value, "{name}");
    }
    assert!(server.metric("disk_free_bytes") > 0.0 && server.metric("database_seconds_count") > 0.0);
}
