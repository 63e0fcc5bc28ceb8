//! What no step can beat, as one line of JSON: a bare exchange of as many bytes between two
//! processes on loopback, and the bare transforms.
//!
//! `cargo bench --workspace --bench floors -- --up BYTES --down BYTES`

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::time::{Duration, Instant};

use clap::Parser;
use lattice::ring::{Ring, primes};

const EXCHANGES: usize = 20_000;
/// The exchanges that keep to a sample time, if one is given.
const PACED: u32 = 100_000;

#[derive(Parser)]
struct Options {
    /// Bytes in a request
    #[arg(long, default_value_t = 12_870)]
    up: usize,
    /// Bytes in a reply
    #[arg(long, default_value_t = 25_644)]
    down: usize,
    /// Also count the exchanges that miss their deadline at this sample time
    #[arg(long, value_name = "MICROSECONDS")]
    sample: Option<u64>,
    /// Be the other process
    #[arg(long, hide = true)]
    answer: Option<String>,
    /// Cargo passes this to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

fn median_us(runs: usize, mut work: impl FnMut() -> io::Result<()>) -> io::Result<f64> {
    let timed = (0..runs).map(|_| {
        let began = Instant::now();
        work().map(|()| began.elapsed().as_secs_f64() * 1e6)
    });
    let mut times = timed.collect::<io::Result<Vec<_>>>()?;
    times.sort_by(f64::total_cmp);
    Ok(times[runs / 2])
}

/// The share of exchanges that end after the next sampling instant, as `--realtime` counts them.
fn missed_share(sample: Duration, mut exchange: impl FnMut() -> io::Result<()>) -> io::Result<f64> {
    let (start, mut missed) = (Instant::now(), 0);
    for step in 0..PACED {
        while start.elapsed() < sample * step {
            std::thread::yield_now();
        }
        exchange()?;
        missed += u32::from(start.elapsed() > sample * (step + 1));
    }
    Ok(f64::from(missed) / f64::from(PACED))
}

/// Polls as a link does at full speed, since waking a sleeping core would cost more.
fn transfer(length: usize, mut attempt: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
    let mut done = 0;
    while done < length {
        match attempt(done) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(count) => done += count,
            Err(error) if error.kind() == ErrorKind::WouldBlock => std::thread::yield_now(),
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

fn polling(stream: TcpStream) -> io::Result<TcpStream> {
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)?;
    Ok(stream)
}

fn transform_us(degree: usize, bits: u32) -> io::Result<f64> {
    let ring = primes(degree, &[bits])
        .and_then(|primes| Ring::new(degree, &primes))
        .map_err(io::Error::other)?;
    let mut poly = ring.monomial(1);
    median_us(2000, || {
        ring.limbs()[0].transform.fwd(poly.residues_mut());
        Ok(())
    })
}

fn main() -> io::Result<()> {
    let Options { up, down, sample, answer, .. } = Options::parse();
    let (mut request, mut reply) = (vec![1; up], vec![2; down]);
    if let Some(address) = answer {
        let mut stream = polling(TcpStream::connect(address)?)?;
        while transfer(up, |done| stream.read(&mut request[done..])).is_ok() {
            transfer(down, |done| stream.write(&reply[done..]))?;
        }
        return Ok(());
    }
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let flags = [
        format!("--up={up}"),
        format!("--down={down}"),
        format!("--answer={}", listener.local_addr()?),
    ];
    let mut other = Command::new(std::env::current_exe()?).args(flags).spawn()?;
    let mut stream = polling(listener.accept()?.0)?;
    let mut exchange = || {
        transfer(up, |done| stream.write(&request[done..]))?;
        transfer(down, |done| stream.read(&mut reply[done..]))
    };
    let loopback_us = median_us(EXCHANGES, &mut exchange)?;
    let missed =
        sample.map(|sample| missed_share(Duration::from_micros(sample), exchange)).transpose()?;
    drop(stream);
    other.wait()?;
    let (step, bootstrap) = (transform_us(2048, 50)?, transform_us(32768, 48)?);
    println!(
        "{}",
        serde_json::json!({ "loopback_us": loopback_us, "missed_share": missed, "step_transform_us": step, "bootstrap_transform_us": bootstrap })
    );
    Ok(())
}
