//! `/healthz`, which says that the process is alive, and `/readyz`, which says whether it can do its work.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use raincast_pool::Priority;
use raincast_render::{Format, Frame, Scene, Status};
use raincast_sequence::FrameOptions;
use raincast_world::{Map, World};
use serde::Serialize;
use tokio::time::timeout;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::AppState;
use super::problem::Problem;

/// A part that takes longer than this to check counts as failing.
const CHECK_TIMEOUT: Duration = Duration::from_secs(4);
/// A result is reused for this long, since anyone may ask and the checks touch the disk.
const RESULT_LIFETIME: Duration = Duration::from_millis(250);
/// A live frame that ended within this time shows whether the renderer works, without a test frame.
const RECENT_FRAME: Duration = Duration::from_secs(2);

pub fn router() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(health)).routes(routes!(ready))
}

#[derive(Serialize, ToSchema)]
struct Health {
    /// Always `ok`.
    status: &'static str,
    version: &'static str,
    /// `gpu` or `cpu`.
    backend: &'static str,
    /// The GPU's name, or the CPU's vector instructions.
    adapter: String,
    /// Why that renders: `requested`, `gpu_faster`, `gpu_slower`, `no_gpu`, `gpu_failed_trial`, `gpu_recovering`
    /// or `gpu_abandoned`.
    reason: &'static str,
    /// The reason in words.
    detail: String,
}

/// Whether the server is up, and what renders and why
#[utoipa::path(get, path = "/healthz", tag = "operations", responses((status = OK, description = "Up", body = Health)))]
async fn health(State(state): State<AppState>) -> Json<Health> {
    let Status { backend, adapter, reason, detail, .. } = state.pool.status();
    Json(Health {
        status: "ok",
        version: env!("CARGO_PKG_VERSION"),
        backend,
        adapter,
        reason: reason.name(),
        detail,
    })
}

/// Each failing part's name, and what is wrong with it.
type Faults = Vec<(&'static str, String)>;

/// The result of the latest check, and when it was made.
#[derive(Default)]
pub struct Readiness(tokio::sync::Mutex<Option<(Faults, Instant)>>);

/// Whether the server can do its work
///
/// It checks the database, the jobs' files, the broker and the renderer.
#[utoipa::path(get, path = "/readyz", tag = "operations", responses(
    (status = OK, description = "Every part works", body = Health),
    (status = SERVICE_UNAVAILABLE, description = "`faults` names each part that does not, and says why", body = Problem),
))]
async fn ready(State(state): State<AppState>) -> Result<Json<Health>, Problem> {
    let mut latest = state.readiness.0.lock().await;
    let previous = latest.take();
    let (faults, _) = match previous {
        Some(recent) if recent.1.elapsed() < RESULT_LIFETIME => latest.insert(recent),
        previous => {
            let faults = check(&state).await;
            if previous.map(|(faults, _)| faults).unwrap_or_default() != faults {
                match faults.is_empty() {
                    true => tracing::info!("the server is ready again"),
                    false => tracing::warn!("the server is not ready: {}", describe(&faults)),
                }
            }
            latest.insert((faults, Instant::now()))
        }
    };
    if faults.is_empty() {
        return Ok(health(State(state.clone())).await);
    }
    let by_part: std::collections::BTreeMap<_, _> = faults.iter().cloned().collect();
    Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, describe(faults)).with("faults", by_part))
}

fn describe(faults: &Faults) -> String {
    faults.iter().map(|(part, why)| format!("{part}: {why}")).collect::<Vec<_>>().join("; ")
}

async fn check(state: &AppState) -> Faults {
    let (database, objects, renderer) = tokio::join!(
        fault_of(state.store.monitor.check_database()),
        fault_of(state.store.monitor.check_objects()),
        fault_of(check_renderer(state)),
    );
    let parts = [
        ("database", database),
        ("objects", objects),
        ("broker", state.farm.broker_fault()),
        ("renderer", renderer),
    ];
    parts.into_iter().filter_map(|(part, fault)| Some((part, fault?))).collect()
}

async fn fault_of<E: std::fmt::Display>(check: impl Future<Output = Result<(), E>>) -> Option<String> {
    match timeout(CHECK_TIMEOUT, check).await {
        Ok(result) => result.err().map(|error| error.to_string()),
        Err(_) => Some(format!("it did not answer within {} s", CHECK_TIMEOUT.as_secs())),
    }
}

/// Renders a tiny frame with the renderers that live streams use.
async fn check_renderer(state: &AppState) -> anyhow::Result<()> {
    static SCENE: LazyLock<Arc<Scene>> = LazyLock::new(|| {
        let map =
            r#"{"version": 1, "spawn": {"x": 0.5, "y": 0.5}, "grid": {"legend": {".": {}}, "rows": ["."]}}"#;
        Arc::new(Scene::new(Arc::new(Map::from_json(map).and_then(World::new).expect("the map is valid"))))
    });
    if let Some(outcome) = state.pool.recent_frame(RECENT_FRAME) {
        return outcome.map_err(anyhow::Error::msg);
    }
    let render = state.pool.render(Priority::Finishing, |worker| {
        let shot =
            FrameOptions { size: "16x16".parse().ok(), ..FrameOptions::default() }.shot(SCENE.world())?;
        Ok(worker.render(&SCENE, &shot, &mut Frame::new(Format::Yuv420))?)
    });
    render.await?
}
