//! The pages repeat some of the server's limits, in one file. Each must equal the server's own value.

use std::collections::BTreeMap;

use raincast_resolution::Size;
use raincast_test_support::Server;
use raincast_world::{limits, movement};

#[test]
fn the_pages_know_the_servers_limits() {
    let server = Server::start();
    let script = server.get("/static/js/common/limits.js").text();
    let in_pages: BTreeMap<_, _> = script
        .lines()
        .filter_map(|line| line.strip_prefix("export const ")?.strip_suffix(';')?.split_once(" = "))
        .map(|(name, value)| (name, value.to_owned()))
        .collect();

    let spec = server.get("/api/openapi.json").json();
    let parameters = spec["paths"]["/api/maps"]["get"]["parameters"].as_array().unwrap();
    let page_size = parameters.iter().find(|parameter| parameter["name"] == "limit").unwrap();
    let in_server = BTreeMap::from([
        ("MAX_FRAME_SIZE", format!("[{}, {}]", Size::MAX.width, Size::MAX.height)),
        ("MAX_STREAM_FPS", raincast_stream::MAX_FPS.to_string()),
        ("MAX_UPLOAD_MIB", (limits::UPLOAD_BYTES >> 20).to_string()),
        ("MAX_GRID_SIDE", limits::GRID_SIDE.to_string()),
        ("MAX_NAME_CHARS", limits::NAME_CHARS.to_string()),
        ("MAX_DESCRIPTION_CHARS", limits::DESCRIPTION_CHARS.to_string()),
        ("MAX_RAIN_RATE", limits::RAIN_RATE.to_string()),
        ("MAX_WIND", limits::WIND.to_string()),
        ("MAX_PAGE_SIZE", page_size["schema"]["maximum"].to_string()),
        ("MAX_JOB_FRAMES", raincast_sequence::MAX_FRAMES.to_string()),
        ("MAX_JOB_FPS", raincast_sequence::MAX_FPS.to_string()),
        ("MAX_WALK_SECONDS", raincast_sim::MAX_WALK_SECONDS.to_string()),
        ("TICK_RATE", movement::TICK_RATE.to_string()),
    ]);
    assert_eq!(in_pages, in_server);
}
