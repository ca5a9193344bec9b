//! The OpenAPI spec and the map's JSON Schema: what the routes declare, plus what they all share.

use std::collections::HashSet;

use axum::Router;
use axum::body::Bytes;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use raincast_world::{Map, Summary};
use serde_json::{Value, json};
use utoipa::ToSchema;
use utoipa::openapi::OpenApi;

use super::AppState;

/// A placeholder, which [`complete`] replaces with the world crate's schema of a map.
#[derive(ToSchema)]
pub struct NativeMap {}

/// A file's bytes.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code, reason = "only its schema is used")]
pub struct Binary(Vec<u8>);

/// A file and, for a map, further files that are its textures and tilesets.
#[derive(ToSchema)]
#[expect(dead_code, reason = "only its schema is used")]
pub struct Form {
    #[schema(inline, min_items = 1)]
    file: Vec<Binary>,
}

pub fn router(spec: &OpenApi) -> Router<AppState> {
    let serve = |kind, value: Value| get(([(CONTENT_TYPE, kind)], Bytes::from(value.to_string())));
    Router::new()
        .route("/api/openapi.json", serve("application/json", complete(spec)))
        .route("/api/map.schema.json", serve("application/schema+json", Map::schema()))
}

/// Adds what is the same for every route: the server, the token, the schemas of maps and the form of errors.
fn complete(spec: &OpenApi) -> Value {
    let mut spec = serde_json::to_value(spec).expect("the spec is plain data");
    // The URL is relative to the spec itself, so that it is right under a proxy's sub-path.
    spec["servers"] = json!([{ "url": ".." }]);
    spec["components"]["securitySchemes"] = json!({ "token": { "type": "http", "scheme": "bearer" } });
    embed_schema(&mut spec["components"]["schemas"], "NativeMap", &Map::schema());
    embed_schema(&mut spec["components"]["schemas"], "Summary", &Summary::schema());

    let problem =
        json!({ "application/problem+json": { "schema": { "$ref": "#/components/schemas/Problem" } } });
    let mut names = HashSet::new();
    let paths = spec["paths"].as_object_mut().into_iter().flat_map(|paths| paths.values_mut());
    for (method, operation) in paths.filter_map(Value::as_object_mut).flatten() {
        // One handler may serve two methods, but each operation needs a name of its own.
        let name = operation["operationId"].as_str().unwrap_or_default().to_owned();
        if !names.insert(name.clone()) {
            operation["operationId"] = format!("{name}_{method}").into();
        }
        operation["security"] =
            if method == "get" { json!([{}, { "token": [] }]) } else { json!([{ "token": [] }]) };
        operation["responses"]["default"] = json!({ "description": "Any other failure" });
        for (status, response) in operation["responses"].as_object_mut().into_iter().flatten() {
            if !status.starts_with(['1', '2', '3']) {
                response["content"] = problem.clone();
            }
        }
    }
    spec
}

/// Copies a JSON Schema into the components as `name`, and its definitions as `name.Definition`.
fn embed_schema(schemas: &mut Value, name: &str, schema: &Value) {
    let text = schema.to_string().replace("\"#/$defs/", &format!("\"#/components/schemas/{name}."));
    let mut schema: serde_json::Map<_, _> = serde_json::from_str(&text).expect("a schema is an object");
    schema.remove("$schema");
    if let Some(Value::Object(definitions)) = schema.remove("$defs") {
        definitions.into_iter().for_each(|(part, definition)| schemas[format!("{name}.{part}")] = definition);
    }
    schemas[name] = schema.into();
}
