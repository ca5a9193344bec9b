//! Starting, stopping, and what every route shares.

use crate::harness::{Server, raincast};

#[test]
fn starts_with_a_link_and_reports_its_health() {
    let server = Server::start();
    assert!(server.banner.contains(&server.url("/play/street")));
    let health = server.get("/healthz").json();
    assert_eq!((&health["status"], &health["backend"]), (&"ok".into(), &"cpu".into()));
    assert!(server.get("/api/openapi.json").json()["paths"]["/healthz"]["get"].is_object());
}

#[test]
fn pages_are_embedded_and_revalidated() {
    let server = Server::start();
    let page = server.get("/play/street");
    assert_eq!((page.status, page.header("content-type")), (200, "text/html; charset=utf-8"));
    assert_eq!(
        server.request("GET", "/play/street", &[("if-none-match", page.header("etag"))], b"").status,
        304
    );
}

#[test]
fn every_error_is_a_problem() {
    let server = Server::start();
    assert!(server.get("/nowhere").problem(404).contains("/nowhere"));
    assert_eq!(server.send_json("POST", "/healthz", &1.into()).problem(405), "method not allowed");
}

#[test]
fn bad_flags_exit_2_and_name_the_cause() {
    let server = Server::start();
    for (args, cause) in [
        (["--backend", "abacus"], "abacus"),
        (["--listen", "no port"], "no port"),
        (["--listen", &server.address], &server.address),
    ] {
        let output = raincast().args(args).env("RAINCAST_DATA", server.data()).output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause));
    }
}

#[test]
#[cfg(unix)]
fn comes_back_after_a_kill_and_leaves_cleanly_on_sigterm() {
    let mut server = Server::start();
    server.restart();
    assert_eq!(server.get("/healthz").status, 200);
    server.signal("TERM");
    assert!(server.wait_for_exit().success());
}
