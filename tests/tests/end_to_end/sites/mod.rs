//! One controller for several sites, through the library and as processes.

mod accuracy;
mod cheating;
mod faults;
mod folders;
mod privacy;

use std::fs;
use std::path::Path;

use control::Vector;
use control::model::Model;
use plant::Options;
use serde_json::Value;
use tests::process::{Cloud, Lab};
use tests::rig::LimitedLaw;

/// Three sites around a small loop: one with both kinds of channel, a sensor and an actuator.
const SMALL: &str = r#"
name = "Two tanks"
sample_time = 0.05
[plant]
time = "discrete"
A = [[0.8, 0.1], [0.0, 0.7]]
B = [[1.0, 0.0], [0.3, 1.0]]
C = [[1.0, 0.0], [0.0, 1.0]]
[controller]
time = "discrete"
A = [[0.9, 0.0], [0.1, 0.5]]
B = [[0.2, 0.1], [0.0, 0.3]]
C = [[-0.2, 0.05], [0.1, -0.2]]
D = [[-0.1, -0.03], [0.04, -0.1]]
x0 = [0.5, -0.25]
[sites]
both = { y = [2], u = [1] }
sensor = { y = [1] }
valve = { u = [2] }
"#;

/// A lab with a model sealed into its folder `g`, and that model's file deleted.
struct Sealed {
    lab: Lab,
    model: Model,
    /// What `plant seal --json` printed.
    summary: Value,
}

impl Sealed {
    fn new(toml: &str, flags: &str) -> Self {
        let lab = tests::lab!();
        lab.write("m.toml", toml);
        let summary = lab.run(&format!("plant seal m.toml g --json {flags}")).json();
        fs::remove_file(lab.path("m.toml")).unwrap();
        Self { lab, model: model_file::parse(toml).unwrap(), summary }
    }

    fn cloud(&self, flags: &str) -> Cloud {
        self.lab.cloud(&format!("--keys g/cloud {flags}"))
    }
}

/// A cloud of a busy test machine is not to be taken for a dead one.
fn options(address: &str) -> Options {
    Options::new().cloud(address).stall_timeout(tests::dialogue::PATIENCE)
}

/// A measurement of [`SMALL`] that differs at each step.
fn sample(step: usize) -> Vector {
    Vector::from(vec![(step as f64).sin(), (0.3 * step as f64).cos()])
}

/// The central law from its first step on. It takes the number of a [`sample`], and gives the input.
fn central_law(model: &Model) -> impl FnMut(usize) -> Vector {
    let mut law = LimitedLaw::new(model);
    move |step| law.step(&sample(step), &model.signals.setpoint)
}

/// Copies the files of a folder.
fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().flatten().filter(|entry| entry.path().is_file()) {
        // Where a lock keeps readers out, the file is as it was sealed.
        let content =
            fs::read(entry.path()).unwrap_or_else(|_| b"cipherloop failures 1 0\n".into());
        fs::write(to.join(entry.file_name()), content).unwrap();
    }
}

#[track_caller]
fn assert_near(found: &Vector, exact: &Vector) {
    assert!((found - exact).amax() < 1e-5, "{found} is not {exact}");
}
