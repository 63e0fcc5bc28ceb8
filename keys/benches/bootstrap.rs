//! Time, precision and memory of a bootstrap, on every core unless `RAYON_NUM_THREADS` is set.
//!
//! `CIPHERLOOP_SIMD=avx512` does without IFMA, and `CIPHERLOOP_SIMD=avx2` without AVX-512.

use std::time::Instant;

use clap::Parser;
use keys::ckks::Rehearsal;
use lattice::Error;
use lattice::ckks::bootstrap::Parameters;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;
use serde::Serialize;

#[derive(Parser)]
struct Options {
    /// The state counts to measure
    #[arg(long, value_delimiter = ',', default_value = "4,16,64")]
    states: Vec<usize>,
    /// Timed bootstraps for each count, after one that is not timed
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Print one line of JSON for each count
    #[arg(long)]
    json: bool,
    /// Cargo passes this to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Serialize)]
struct Figures {
    states: usize,
    threads: usize,
    instructions: &'static str,
    runs: u32,
    median_ms: f64,
    min_ms: f64,
    max_ms: f64,
    /// From the largest error in any coefficient of any run, with values up to ±1.
    worst_bits: f64,
    /// From `sector + 8 * noise_std`.
    promised_bits: f64,
    key_bytes: usize,
    /// Generating the keys and loading them, in turn and without a network.
    setup_s: f64,
    /// Of the whole process, so only the first count's figures stand alone.
    resident_bytes_after_first: Option<u64>,
    resident_bytes_after_last: Option<u64>,
    memory_bound_bytes: usize,
    scratch_limbs: usize,
}

/// Only Linux tells.
fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with("VmRSS:"))?;
    Some(line.split_whitespace().nth(1)?.parse::<u64>().ok()? << 10)
}

fn measure(states: usize, runs: u32) -> Result<Figures, Error> {
    let began = Instant::now();
    let parameters = Parameters::new(states)?;
    let rehearsal = Rehearsal::new(parameters.clone())?;
    let mut key_bytes = 0;
    let bootstrapper = rehearsal.set_up(|part| key_bytes += part.len())?;
    let setup_s = began.elapsed().as_secs_f64();

    let (mut rng, mut worst) = (ChaCha20Rng::seed_from_u64(1), 0f64);
    let mut run = || {
        // A third of the values lie at the ends of the range, where the error is largest.
        let draw = |_| rng.random_range(-1.5..1.5f64).clamp(-1.0, 1.0);
        let state: Vec<_> = (0..states).map(draw).collect();
        let input = rehearsal.encrypt(&state);
        let began = Instant::now();
        let refreshed = bootstrapper.refresh(&input);
        let took = began.elapsed();
        for (power, value) in rehearsal.decrypt(&refreshed).into_iter().enumerate() {
            worst = worst.max((value - state.get(power).unwrap_or(&0.0)).abs());
        }
        took.as_secs_f64() * 1e3
    };
    run();
    let resident_bytes_after_first = resident_bytes();
    let mut times: Vec<_> = (0..runs).map(|_| run()).collect();
    times.sort_by(f64::total_cmp);
    Ok(Figures {
        states,
        threads: rayon::current_num_threads(),
        instructions: lattice::ring::instruction_set(),
        runs,
        median_ms: times[times.len() / 2],
        min_ms: times[0],
        max_ms: times[times.len() - 1],
        worst_bits: -worst.log2(),
        promised_bits: -(parameters.sector() + 8.0 * parameters.noise_std()).log2(),
        key_bytes,
        setup_s,
        resident_bytes_after_first,
        resident_bytes_after_last: resident_bytes(),
        memory_bound_bytes: parameters.memory_bytes(),
        scratch_limbs: bootstrapper.peak_scratch_limbs(),
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let options = Options::parse();
    for states in options.states {
        let figures = measure(states, options.runs)?;
        if options.json {
            println!("{}", serde_json::to_string(&figures)?);
        } else {
            println!(
                "{states} states: {:.0} ms on {} threads with {}, {:.1} bits at worst, \
                 {:.0} MB of keys set up in {:.1} s",
                figures.median_ms,
                figures.threads,
                figures.instructions,
                figures.worst_bits,
                figures.key_bytes as f64 / 1e6,
                figures.setup_s
            );
        }
    }
    Ok(())
}
