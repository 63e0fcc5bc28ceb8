//! Listens, and gives each connection a thread.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use link::CloudIdentity;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use crate::config::{Config, Error};
use crate::listener::{accept, bind};
use crate::shared::Shared;
use crate::{connection, monitoring, upkeep};

/// Connections beyond the limit that may be in their handshake, or be told that there is no room.
pub const DOORWAY: usize = 128;
/// A quarter of the usual stack, so that thousands of threads need less address space.
const STACK_BYTES: usize = 512 << 10;

/// A running cloud. Dropping it tells each plant, and waits until their logs are written.
pub struct Server {
    address: SocketAddr,
    metrics_address: Option<SocketAddr>,
    shared: Arc<Shared>,
    reactor: Option<JoinHandle<()>>,
}

impl Server {
    /// Returns once it listens.
    pub fn start(config: &Config) -> Result<Self, Error> {
        let identity = config.keys.as_deref().map(CloudIdentity::load).transpose()?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listen = |address: &str, flag| {
            let _inside = runtime.enter();
            let bound = bind(link::listen_address(address, identity.is_some())?);
            bound.map_err(|source| Error::Bind { address: address.into(), flag, source })
        };
        let plants = listen(&config.listen, "--listen")?;
        let monitors =
            config.metrics.as_deref().map(|address| listen(address, "--metrics")).transpose()?;
        let (address, metrics_address) =
            (plants.local_addr()?, monitors.as_ref().map(TcpListener::local_addr).transpose()?);
        let shared = Arc::new(Shared::new(config, identity)?);
        let threads = config.max_connections.min(1 << 20) + DOORWAY;
        let serving = serve(plants, monitors, threads, Arc::clone(&shared));
        let reactor = thread::Builder::new()
            .name("reactor".into())
            .spawn(move || runtime.block_on(serving))?;
        Ok(Self { address, metrics_address, shared, reactor: Some(reactor) })
    }

    /// Where plants connect.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Where metrics are served.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.metrics_address
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.shared.stopping.store(true, Ordering::Relaxed);
        self.shared.stop.notify_one();
        // A reactor that panicked has already said so.
        let _ = self.reactor.take().map(JoinHandle::join);
    }
}

async fn serve(
    plants: TcpListener,
    monitors: Option<TcpListener>,
    threads: usize,
    shared: Arc<Shared>,
) {
    if let Some(listener) = monitors {
        tokio::spawn(monitoring::serve(listener, Arc::clone(&shared)));
    }
    tokio::select! {
        () = accept_plants(&plants, threads, &shared) => {}
        () = upkeep::run(&shared) => {}
        () = shared.stop.notified() => {}
    }
    drop(plants);
    // Running controllers end within half a second or a bootstrap; a handshake need not be waited for.
    while shared.capacity.used().controllers > 0 {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
}

async fn accept_plants(listener: &TcpListener, threads: usize, shared: &Arc<Shared>) {
    let places = Arc::new(Semaphore::new(threads));
    let set_accepting = |accepting| shared.accepting.store(accepting, Ordering::Relaxed);
    for number in 1.. {
        set_accepting(places.available_permits() > 0);
        let Ok(place) = Arc::clone(&places).acquire_owned().await else {
            return;
        };
        set_accepting(true);
        let (stream, peer) = accept(listener, || set_accepting(false)).await;
        let shared = Arc::clone(shared);
        let spawned = stream.into_std().and_then(|stream| {
            let thread = thread::Builder::new().name(format!("plant-{number}"));
            thread.stack_size(STACK_BYTES).spawn(move || {
                connection::serve(number, stream, peer, &shared);
                drop(place);
            })
        });
        if let Err(error) = spawned {
            tracing::warn!("connection {number} from {peer} is dropped: {error}");
            set_accepting(false);
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::net::TcpStream;

    use protocol::{ToCloud, frame};

    use super::*;
    use crate::turns::Turns;

    #[test]
    fn a_frame_before_the_steps_waits_for_its_turn() {
        let mut shared = Shared::new(&Config::default(), None).unwrap();
        shared.set_up_turns = Turns::new(1);
        let shared = Arc::new(shared);
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let mut plant = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let ((stream, address), mut bye) = (listener.accept().unwrap(), Vec::new());
        frame::encode(&ToCloud::Bye, &mut bye);
        plant.write_all(&bye).unwrap();
        thread::scope(|scope| {
            let turn = shared.set_up_turns.take();
            scope.spawn(|| connection::serve(1, stream, address, &shared));
            plant.set_read_timeout(Some(Duration::from_millis(100))).unwrap();
            assert!(plant.read(&mut [0]).is_err(), "it was served out of turn");
            drop(turn);
            plant.set_read_timeout(None).unwrap();
            assert_eq!(plant.read(&mut [0]).unwrap(), 0);
        });
    }
}
