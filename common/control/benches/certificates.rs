//! How long the certificates and the gate take: `cargo bench -p control --bench certificates`.

#[path = "../tests/certificates/loops.rs"]
mod loops;

use std::time::Instant;

use control::certificate::Effort;
use control::gate;
use control::model::Model;
use control::variant::{Refresh, Variant};
use control::{Matrix, Vector};

fn milliseconds<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64() * 1e3)
}

fn certificates(model: &Model, target: &str) {
    println!("{}: every certificate at period 10", model.name);
    let mut total = 0.0;
    for row in loops::nominal(model).table(10, 0.223) {
        let (outcome, time) = milliseconds(|| row.subject.gain(Effort::Full));
        let result = (outcome.gain()).map_or(outcome.status().into(), |gain| format!("{gain:.5}"));
        println!("  {:<22}{result:>14}{time:>11.1} ms", row.label);
        total += time;
    }
    println!("  {:<36}{total:>11.1} ms (target: {target})\n", "total");
}

fn gates(model: &Model) {
    println!("{}: the gate, at periods 10, 100 and 1000", model.name);
    let scales = Vector::repeat(model.controller.states(), 1.0);
    for variant in [
        Variant::IntegerObserver,
        Variant::Reset,
        Variant::Fir,
        Variant::IntegerScaling,
        Variant::Bootstrap,
    ] {
        print!("  {variant:<18}");
        for period in [10, 100, 1000] {
            let (result, time) = milliseconds(|| match variant {
                Variant::Bootstrap => {
                    gate::check_bootstrap(model, period, Refresh::Pipelined, 1e-5, &scales)
                }
                _ => gate::check(model, variant, period),
            });
            let verdict = match result.map(|clearance| clearance.certified_gain) {
                Ok(Some(_)) => "certified",
                Ok(None) => "stable",
                Err(_) => "refused",
            };
            print!("{verdict:>12}{time:>9.1} ms");
        }
        println!();
    }
    println!();
}

/// So many copies of a loop side by side, which keeps its integrators and its refusals.
fn copies(mut model: Model, count: usize) -> Model {
    model.name = format!("{count} × {}", model.name);
    let (p, k) = (model.plant.as_mut().expect("a plant"), &mut model.controller);
    let plant =
        [&mut p.a, &mut p.b, &mut p.c, &mut p.b1, &mut p.c1, &mut p.f1, &mut p.e, &mut p.d1];
    let controller =
        [&mut k.a, &mut k.b, &mut k.c, &mut k.d, &mut k.br, &mut k.dr, &mut k.b2, &mut k.f2];
    for m in plant.into_iter().chain(controller) {
        *m = Matrix::identity(count, count).kronecker(m);
    }
    (p.x0, k.x0) = (Vector::zeros(p.a.nrows()), Vector::zeros(k.states()));
    model
}

/// The same loop with an integrator as its last controller state. Only Nyquist's criterion decides
/// a long FIR loop of this kind.
fn integrating(mut model: Model) -> Model {
    model.name += ", integrating";
    let k = &mut model.controller;
    let last = k.states() - 1;
    k.a.row_mut(last).fill(0.0);
    k.a[(last, last)] = 1.0;
    k.b.row_mut(last).scale_mut(0.01);
    if !loops::nominal(&model).is_stable() {
        model.controller.b.row_mut(last).neg_mut();
    }
    model
}

fn main() {
    let load = |name: &str| model_file::load(name).expect("a model of the project");
    let large = |nu, ny| Model {
        name: format!("40 + 40 states, {nu} inputs, {ny} outputs"),
        ..loops::random(1, [40, 40, nu, ny])
    };
    certificates(&load("batch-reactor"), "200 ms");
    certificates(&large(4, 4), "30 s");
    certificates(&large(20, 39), "30 s");
    let case = |name| format!("{}/../../tests/cases/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    certificates(&load(&case("column")), "1 s");
    for name in ["batch-reactor", "four-tank", "pendulum", "dc-motor"] {
        gates(&load(name));
    }
    gates(&large(4, 4));
    gates(&integrating(large(4, 4)));
    gates(&copies(load("pendulum"), 10));
    gates(&copies(load("dc-motor"), 20));
}
