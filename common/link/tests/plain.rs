//! Links without identities. Those with are tested in `keys`, which makes the identities.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use link::{Link, LinkError, is_timeout};

const PATIENT: Duration = Duration::from_secs(20);

fn listen() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

#[test]
fn bytes_cross_and_a_timeout_loses_none() {
    let (listener, port) = listen();
    let mut plant = Link::connect(&format!("localhost:{port}"), None, Duration::MAX).unwrap();
    plant.write_all(b"CLOP up").unwrap();
    let mut cloud = Link::accept(listener.accept().unwrap().0, None, PATIENT).unwrap();
    let mut up = [0; 7];
    cloud.read_exact(&mut up).unwrap();
    assert_eq!((&up, cloud.peer_name()), (b"CLOP up", None));

    for timeout in [Duration::ZERO, Duration::from_millis(5)] {
        plant.set_timeout(timeout);
        assert!(is_timeout(&plant.read(&mut up).unwrap_err()));
    }
    cloud.write_all(b"down").unwrap();
    cloud.close();
    plant.set_timeout(Duration::MAX);
    let mut down = Vec::new();
    plant.read_to_end(&mut down).unwrap();
    assert_eq!(down, b"down");
}

#[test]
fn a_health_check_is_told_from_a_silent_peer() {
    let (listener, port) = listen();
    drop(TcpStream::connect(("127.0.0.1", port)).unwrap());
    let probe = Link::accept(listener.accept().unwrap().0, None, PATIENT);
    assert!(matches!(probe, Err(LinkError::Probe)));

    let _silent = TcpStream::connect(("127.0.0.1", port)).unwrap();
    let silent = Link::accept(listener.accept().unwrap().0, None, Duration::from_millis(20));
    assert!(silent.is_err_and(|error| error.is_timeout() && error.is_retryable()));
}

#[test]
fn an_absent_cloud_is_no_timeout() {
    let port = listen().1;
    let absent = Link::connect(&format!("127.0.0.1:{port}"), None, PATIENT);
    assert!(matches!(absent, Err(LinkError::Unreachable(_))));
}

#[cfg(target_os = "linux")]
#[test]
fn a_cloud_gives_a_vanished_plant_half_a_minute() {
    let (listener, port) = listen();
    let mut plant = TcpStream::connect(("127.0.0.1", port)).unwrap();
    plant.write_all(b"CLOP").unwrap();
    let stream = listener.accept().unwrap().0;
    let _cloud = Link::accept(stream.try_clone().unwrap(), None, PATIENT).unwrap();
    let socket = socket2::SockRef::from(&stream);
    assert!(socket.keepalive().unwrap());
    let probing =
        socket.tcp_keepalive_interval().unwrap() * socket.tcp_keepalive_retries().unwrap();
    assert_eq!(socket.tcp_keepalive_time().unwrap() + probing, Duration::from_secs(30));
    assert_eq!(socket.tcp_user_timeout().unwrap(), Some(Duration::from_secs(30)));
}
