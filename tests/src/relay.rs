//! A slow link on loopback: a relay that delays bytes and limits their rate, and changes none.
//!
//! Each direction has two threads. One reads bytes as they come, and works out when they would
//! have crossed such a link; the other writes them at that moment. Rates count the bytes of the
//! stream, TLS included, but no TCP or IP headers. Nothing is lost, opening a connection takes no
//! time, and each connection has the whole rate to itself.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;
use std::time::{Duration, Instant};

/// A sleep may run over by this much, so the end of each wait is spent polling.
const OVERSLEEP: Duration = Duration::from_micros(200);
/// A long message is passed on in parts that each take about this long to send.
const PART: Duration = Duration::from_millis(2);
/// A sender that is this far ahead of the rate is held back.
const QUEUE: Duration = Duration::from_millis(20);

/// One direction of a link.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lane {
    /// From one end to the other.
    pub delay: Duration,
    /// Above zero, and infinite for no limit.
    pub megabits_per_second: f64,
}

impl Lane {
    fn time_to_send(self, bytes: usize) -> Duration {
        Duration::from_secs_f64(8e-6 * bytes as f64 / self.megabits_per_second)
    }
}

/// Both directions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Route {
    /// From the plant to the cloud.
    pub up: Lane,
    /// Back.
    pub down: Lane,
}

impl Route {
    /// A switch between two rooms.
    pub const LAB: Self = Self::new(Duration::from_micros(500), [100.0, 100.0]);
    /// A fixed line to a data centre.
    pub const OFFICE: Self = Self::new(Duration::from_millis(20), [20.0, 50.0]);
    /// A mobile network.
    pub const MOBILE: Self = Self::new(Duration::from_millis(50), [5.0, 20.0]);

    /// With half of the round trip each way, and these rates in Mbit/s.
    pub const fn new(round_trip: Duration, [up, down]: [f64; 2]) -> Self {
        let delay = Duration::from_nanos(round_trip.as_nanos() as u64 / 2);
        Self {
            up: Lane { delay, megabits_per_second: up },
            down: Lane { delay, megabits_per_second: down },
        }
    }
}

/// A relay on a free loopback port. Once it is dropped it takes no new connection.
pub struct Relay {
    /// Give this to the plant in place of the cloud's.
    pub address: SocketAddr,
    stopped: Arc<AtomicBool>,
}

impl Relay {
    /// In front of the cloud at a loopback `HOST:PORT`.
    pub fn start(cloud: &str, route: Route) -> io::Result<Self> {
        let cloud = link::listen_address(cloud, false).map_err(|_| {
            io::Error::other(format!("{cloud:?} is not a loopback address like 127.0.0.1:7700"))
        })?;
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let relay = Self { address: listener.local_addr()?, stopped: Arc::default() };
        let stopped = Arc::clone(&relay.stopped);
        thread::spawn(move || {
            let plants = listener.incoming().take_while(|_| !stopped.load(Ordering::Relaxed));
            // If the cloud is absent, the plant finds its connection closed.
            plants.flatten().for_each(|plant| drop(join(plant, cloud, route)));
        });
        Ok(relay)
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::Relaxed);
        // Wakes the listener.
        let _ = TcpStream::connect(self.address);
    }
}

/// Bytes on their way. None at all stand for the end of the stream.
struct Part {
    bytes: Vec<u8>,
    due: Instant,
}

fn join(plant: TcpStream, cloud: SocketAddr, route: Route) -> io::Result<()> {
    let cloud = TcpStream::connect(cloud)?;
    for (from, to, lane) in [(&plant, &cloud, route.up), (&cloud, &plant, route.down)] {
        to.set_nodelay(true)?;
        let (from, to, (sender, receiver)) = (from.try_clone()?, to.try_clone()?, channel());
        thread::spawn(move || schedule(from, lane, &sender));
        thread::spawn(move || deliver(&receiver, to));
    }
    Ok(())
}

fn schedule(mut from: TcpStream, lane: Lane, parts: &Sender<Part>) {
    let part_bytes = (PART.as_secs_f64() * lane.megabits_per_second / 8e-6) as usize;
    let mut buffer = vec![0; part_bytes.clamp(1500, 64 << 10)];
    let mut sent_by = Instant::now();
    loop {
        let count = from.read(&mut buffer).unwrap_or(0);
        sent_by = sent_by.max(Instant::now()) + lane.time_to_send(count);
        let part = Part { bytes: buffer[..count].into(), due: sent_by + lane.delay };
        if parts.send(part).is_err() || count == 0 {
            return;
        }
        thread::sleep(sent_by.saturating_duration_since(Instant::now() + QUEUE));
    }
}

fn deliver(parts: &Receiver<Part>, mut to: TcpStream) -> io::Result<()> {
    for Part { bytes, due } in parts {
        thread::sleep(due.saturating_duration_since(Instant::now() + OVERSLEEP));
        while Instant::now() < due {
            thread::yield_now();
        }
        to.write_all(&bytes)?;
    }
    to.shutdown(Shutdown::Write)
}
