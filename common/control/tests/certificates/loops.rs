//! Seeded random loops.

use control::certificate::Loop;
use control::model::{ControlLaw, Model, Plant, Signals};
use control::{Matrix, Vector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The loop of a model that has a plant.
pub fn nominal(model: &Model) -> Loop<'_> {
    Loop::nominal(model.plant.as_ref().unwrap(), &model.controller)
}

/// A stable loop with every channel non-zero. Plant and controller may each be unstable.
pub fn random(seed: u64, [n, nc, nu, ny]: [usize; 4]) -> Model {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut draw = |rows: usize, columns: usize, size: f64| {
        let size = size / (rows.max(columns).max(1) as f64).sqrt();
        Matrix::from_fn(rows, columns, |_, _| size * rng.sample::<f64, _>(StandardNormal))
    };
    let (nw, nv, nz) = (nu + 1, 1, ny + 1);
    loop {
        let model = Model::new(
            format!("random {seed}"),
            1.0,
            Some(Plant {
                a: draw(n, n, 0.85),
                b: draw(n, nu, 0.7),
                c: draw(ny, n, 0.7),
                b1: draw(n, nw, 1.0),
                c1: draw(nz, n, 1.0),
                f1: draw(ny, nw, 0.5),
                e: draw(nz, nu, 0.5),
                d1: draw(nz, nw, 0.5),
                x0: draw(n, 1, 1.0).column(0).into(),
            }),
            ControlLaw {
                a: draw(nc, nc, 0.8),
                b: draw(nc, ny, 0.7),
                c: draw(nu, nc, 0.7),
                d: draw(nu, ny, 0.4),
                br: draw(nc, 1, 1.0),
                dr: draw(nu, 1, 1.0),
                b2: draw(nc, nv, 0.5),
                f2: draw(nu, nv, 0.5),
                x0: draw(nc, 1, 1.0).column(0).into(),
            },
            Signals {
                disturbance_is_given: true,
                disturbance_std: Vector::repeat(nw, 1.0),
                setpoint: Vector::repeat(1, 1.0),
                y_max: None,
                u_max: None,
                r_max: None,
            },
        );
        if nominal(&model).is_stable() {
            return model;
        }
    }
}
