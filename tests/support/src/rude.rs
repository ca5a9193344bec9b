//! Clients that start something and do not finish it. Each holds its connection until it is dropped.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;

use crate::{PATIENCE, Server};

fn send(server: &Server, text: &str) -> TcpStream {
    let mut socket = TcpStream::connect(&server.address).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    // The server may have refused the connection already.
    _ = socket.write_all(text.as_bytes());
    socket
}

/// Sends the start of a request's headers.
pub fn unfinished_headers(server: &Server) -> TcpStream {
    send(server, "GET /healthz HTTP/1.1\r\nHost: localhost\r\nX-Slow: ")
}

/// Asks for `path` and reads nothing. `headers` are whole lines.
pub fn unread(server: &Server, path: &str, headers: &str) -> TcpStream {
    send(server, &format!("GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{headers}\r\n"))
}

/// Announces an upload of the largest size, and sends only its first `bytes`.
pub fn unfinished_upload(server: &Server, headers: &str, bytes: usize) -> TcpStream {
    let head = format!(
        "POST /api/maps HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n{headers}\r\n",
        64 << 20
    );
    send(server, &(head + &"1".repeat(bytes)))
}

/// Reads until the server closes the connection, and returns what it sent.
#[track_caller]
pub fn read_to_close(mut socket: TcpStream) -> Vec<u8> {
    let mut bytes = Vec::new();
    if let Err(error) = socket.read_to_end(&mut bytes) {
        assert_eq!(error.kind(), ErrorKind::ConnectionReset, "the server did not close the connection");
    }
    bytes
}
