//! The OpenAPI spec and the map's JSON Schema.

use raincast_test_support::Server;

#[test]
fn the_spec_is_whole_and_its_routes_exist() {
    let server = Server::start();
    let reply = server.get("/api/openapi.json");
    let spec = reply.json();
    for reference in reply.text().split("\"$ref\":\"#").skip(1) {
        let pointer = reference.split('"').next().unwrap();
        assert!(spec.pointer(pointer).is_some(), "{pointer} leads nowhere");
    }
    let mut names = std::collections::HashSet::new();
    for (path, methods) in spec["paths"].as_object().unwrap() {
        for operation in methods.as_object().unwrap().values() {
            assert!(operation["summary"].is_string() && names.insert(&operation["operationId"]), "{path}");
        }
        let Some(kinds) = methods["get"]["responses"]["200"]["content"].as_object() else { continue };
        if path.starts_with("/api/maps") {
            let reply = server
                .get(&format!("{}?size=16x9", path.replace("{id}", "street").replace("{revision}", "1")));
            let kind = reply.header("content-type").split(';').next().unwrap();
            assert!(reply.status == 200 && kinds.contains_key(kind), "{path} gave {} {kind}", reply.status);
        }
    }
    let schema = server.get("/api/map.schema.json").json();
    let street = server.get("/api/maps/street").json();
    assert!(street.as_object().unwrap().keys().all(|field| schema["properties"][field].is_object()));
    assert!(spec["components"]["schemas"]["Summary"]["properties"]["wall_cells"].is_object());
}
