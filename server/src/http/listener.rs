//! Accepts connections and runs HTTP on them. `axum::serve` has no timeouts and no bound on connections, so this
//! drives hyper directly.

use std::io::Write;
use std::pin::pin;
use std::time::Duration;

use axum::Router;
use axum::extract::ConnectInfo;
use axum::http::StatusCode;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio_util::sync::CancellationToken;

use super::AppState;
use super::client::Client;
use super::limits::connections::{Connections, Socket, count_drop};

/// How long a client may take over a request's headers. It also ends a connection that is idle between requests.
const HEADER_TIMEOUT: Duration = Duration::from_secs(12);

/// The most that hyper buffers for one connection in each direction, which is also the limit on headers.
const BUFFER_BYTES: usize = 64 << 10;

/// The pause after a failure to accept, which would otherwise repeat at once.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

const TOO_MANY: &str = r#"{"status":503,"title":"Service Unavailable","detail":"this server has too many connections; try again shortly"}"#;

/// Serves `router` until the state's `shutdown` is cancelled. Connections that are still open then finish their
/// requests as part of its `tasks`.
pub async fn serve(listener: TcpListener, router: Router, state: AppState, max_connections: usize) {
    let connections = Connections::new(max_connections);
    while let Some(accepted) = state.shutdown.run_until_cancelled(listener.accept()).await {
        match accepted {
            Ok((stream, peer)) => {
                tune(&stream);
                match connections.admit(stream, Client(peer.ip().to_canonical())) {
                    Ok(socket) => {
                        _ = state.tasks.spawn(run(socket, peer, router.clone(), state.shutdown.clone()))
                    }
                    Err(stream) => refuse(stream),
                }
                // This lets an evicted connection close before the next one is accepted.
                tokio::task::yield_now().await;
            }
            Err(error) => {
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(ACCEPT_RETRY).await;
            }
        }
    }
}

fn tune(stream: &TcpStream) {
    // Nagle's algorithm would hold back the tail of each frame.
    _ = stream.set_nodelay(true);
    // The kernel would otherwise buffer megabytes for a client that does not read, and would report the progress
    // of a slow one so seldom that it looked stalled.
    #[cfg(target_os = "linux")]
    {
        _ = socket2::SockRef::from(stream).set_tcp_notsent_lowat(2 * BUFFER_BYTES as u32);
    }
}

/// Says why, if that can be done without waiting.
fn refuse(stream: TcpStream) {
    let head =
        "HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/problem+json\r\nconnection: close";
    let response =
        format!("{head}\r\nretry-after: 5\r\ncontent-length: {}\r\n\r\n{TOO_MANY}", TOO_MANY.len());
    _ = stream.into_std().and_then(|mut stream| stream.write(response.as_bytes()));
}

async fn run(socket: Socket, peer: std::net::SocketAddr, router: Router, shutdown: CancellationToken) {
    let connection = socket.connection.clone();
    let router = TowerToHyperService::new(router);
    let service = service_fn(move |mut request: hyper::Request<Incoming>| {
        request.extensions_mut().insert(ConnectInfo(peer));
        let connection = connection.clone();
        connection.set_busy(true);
        let response = router.call(request);
        async move {
            response
                .await
                .inspect(|response| connection.set_busy(response.status() == StatusCode::SWITCHING_PROTOCOLS))
        }
    });
    let mut builder = http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT).max_buf_size(BUFFER_BYTES);
    let mut http = pin!(builder.serve_connection(TokioIo::new(socket), service).with_upgrades());
    let result = match shutdown.run_until_cancelled(&mut http).await {
        Some(result) => result,
        None => {
            http.as_mut().graceful_shutdown();
            http.await
        }
    };
    if result.is_err_and(|error| error.is_timeout()) {
        count_drop("idle");
    }
}
