//! The relay that stands in for a slow link. A busy host can only make it later, so these tests
//! hold it to never being early; how late it is, the benchmarks show.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::time::{Duration, Instant};

use tests::lab;
use tests::relay::{Relay, Route};

#[test]
fn bytes_arrive_unchanged_and_no_sooner_than_the_link_allows() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let relay = Relay::start(&listener.local_addr().unwrap().to_string(), Route::MOBILE).unwrap();
    let plant = TcpStream::connect(relay.address).unwrap();
    let cloud = listener.accept().unwrap().0;
    let message = Vec::from_iter((0..50_000).map(|at| (at % 251) as u8));
    // 25 ms each way, and 400 kbit at 5 and at 20 Mbit/s.
    for (mut from, mut to, least_ms) in [(&plant, &cloud, 25 + 80), (&cloud, &plant, 25 + 20)] {
        let (began, mut arrived) = (Instant::now(), Vec::new());
        from.write_all(&message).unwrap();
        from.shutdown(Shutdown::Write).unwrap();
        to.read_to_end(&mut arrived).unwrap();
        assert!(arrived == message);
        assert!(began.elapsed() >= Duration::from_millis(least_ms), "{:?}", began.elapsed());
    }
}

#[test]
fn a_loop_runs_through_it_over_tls() {
    let lab = lab!();
    lab.run("keys init lab").ok();
    let cloud = lab.cloud("--keys lab/cloud");
    let relay = Relay::start(&cloud.address, Route::OFFICE).unwrap();
    let line = format!("plant --steps 5 --json --keys lab/plant --cloud {}", relay.address);
    let summary = lab.run(&line).json();
    assert!(summary["within_tolerance"] == true && summary["reconnects"] == 0, "{summary}");
    assert!(summary["latency_us"]["p50"].as_f64().unwrap() > 20e3);
}
