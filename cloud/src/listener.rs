//! Listening sockets, for plants and for monitoring.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket, TcpStream};

/// Connections that the system queues until they are accepted.
const BACKLOG: u32 = 4096;

pub fn bind(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // A restarted cloud takes its port back at once. On Windows this flag would let two share it.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// The next connection. Running out of descriptors is waited out, after a call of `on_failure`.
pub async fn accept(listener: &TcpListener, on_failure: impl Fn()) -> (TcpStream, SocketAddr) {
    loop {
        match listener.accept().await {
            Ok(accepted) => return accepted,
            Err(error) => tracing::warn!("cannot accept a connection: {error}"),
        }
        on_failure();
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}
