//! `GET /metrics` and `GET /health`, one request to a connection.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use crate::listener::accept;
use crate::shared::Shared;

const MOST_CLIENTS: usize = 32;
const REQUEST_BYTES: usize = 16 << 10;
const PATIENCE: Duration = Duration::from_secs(5);
const PLAIN: &str = "text/plain; charset=utf-8";
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub async fn serve(listener: TcpListener, shared: Arc<Shared>) {
    let clients = Arc::new(Semaphore::new(MOST_CLIENTS));
    while let Ok(place) = Arc::clone(&clients).acquire_owned().await {
        let (stream, shared) = (accept(&listener, || ()).await.0, Arc::clone(&shared));
        tokio::spawn(async move {
            // A client that is slow or gone concerns nobody else.
            let _ = tokio::time::timeout(PATIENCE, answer(stream, &shared)).await;
            drop(place);
        });
    }
}

async fn answer(mut stream: TcpStream, shared: &Shared) -> io::Result<()> {
    let mut bytes = Vec::with_capacity(REQUEST_BYTES);
    let (method, target) = loop {
        let more = stream.read_buf(&mut bytes).await? > 0 && bytes.len() < REQUEST_BYTES;
        let mut headers = [httparse::EMPTY_HEADER; 64];
        let mut request = httparse::Request::new(&mut headers);
        match request.parse(&bytes) {
            Ok(status) if status.is_complete() => break (request.method, request.path),
            Ok(_) if more => {}
            _ => break (None, None),
        }
    };
    let (status, kind, body) = match (method, target.and_then(|target| target.split('?').next())) {
        (Some("GET" | "HEAD"), Some("/metrics")) => {
            let text = shared.metrics.render(shared.capacity.used(), shared.load.percent());
            ("200 OK", OPEN_METRICS, text)
        }
        (Some("GET" | "HEAD"), Some("/health" | "/healthz")) => match shared.health() {
            Ok(()) => ("200 OK", PLAIN, "ok\n".into()),
            Err(refusal) => ("503 Service Unavailable", PLAIN, format!("{refusal}\n")),
        },
        (Some(_), _) => ("404 Not Found", PLAIN, "try GET /metrics or GET /health\n".into()),
        (None, _) => (
            "400 Bad Request",
            PLAIN,
            "this port speaks HTTP; plants connect to the one in --listen\n".into(),
        ),
    };
    let length = body.len();
    let body = if method == Some("HEAD") { "" } else { &body };
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n{body}"
    );
    stream.write_all(response.as_bytes()).await?;
    stream.shutdown().await
}
