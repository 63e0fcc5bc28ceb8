//! The sensor and actuator side of an encrypted control loop.
//!
//! Load a [`Model`], [connect](Controller::connect) its controller to a cloud, and call
//! [`step`](Controller::step) once a sample. Measurements, state and gains leave this process only
//! as ciphertexts, at 128-bit security, and every reply is checked before it is returned.
//!
//! ```
//! use plant::{Controller, Model, Options, Variant};
//!
//! let model = Model::load("batch-reactor")?;
//! let options = Options::new().variant(Variant::Fir).local();
//! let mut controller = Controller::connect(&model, &options)?;
//! let u = controller.step(&[0.0, 1.0])?;
//! assert!((u[0] - 1.4).abs() < 1e-3);
//! # Ok::<(), plant::Error>(())
//! ```
//!
//! Lost connections and other notices are reported through the `tracing` crate.
//!
//! # Features
//!
//! Both are on by default. A rig that only calls the library can do without them.
//!
//! | Feature | Brings |
//! |---|---|
//! | `local` | a cloud inside this process: `Options::local`, and the fall-back when no cloud is named |
//! | `cli` | the `plant` command, with its simulated rig, logs and report; it needs `local` |

#[cfg(feature = "cli")]
mod background;
#[cfg(feature = "cli")]
mod cli;
mod controller;
mod error;
mod model;
mod options;
#[cfg(feature = "cli")]
mod report;
#[cfg(feature = "cli")]
mod run;
#[cfg(feature = "cli")]
mod units;

/// The `plant` command. It is public only so that the binary can call it.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as __main;
pub use control::variant::{Refresh, Variant};
pub use controller::Controller;
pub use design::Scheme;
pub use error::{Error, ErrorKind};
pub use model::Model;
pub use options::Options;
