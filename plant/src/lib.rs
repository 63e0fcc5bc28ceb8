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
//! | To | Use |
//! |---|---|
//! | build a model from matrices | [`Model::from_table`] |
//! | read the certified gain and the ranges | [`Model::certify`], [`Controller::certificate`] |
//! | keep to a sample time, whatever the network does | [`Controller::step_by`] |
//! | hear of lost clouds and bad samples | [`Controller::take_warnings`], or the `tracing` crate |
//! | see latency, traffic and incidents | [`Controller::statistics`] |
//! | stop from another thread | [`Canceller`] |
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
mod cancel;
mod certificate;
#[cfg(feature = "cli")]
mod cli;
mod controller;
mod error;
mod holding;
mod model;
mod notices;
mod options;
#[cfg(feature = "cli")]
mod report;
#[cfg(feature = "cli")]
mod run;
mod sites;
mod statistics;
mod stepper;
mod table;
#[cfg(feature = "cli")]
mod units;

pub use cancel::Canceller;
pub use certificate::Certificate;
/// The commands on a program's own model. It is public only for the Python package.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::call as __call;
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
pub use sites::{Seal, seal};
pub use statistics::Statistics;
pub use stepper::Input;
pub use table::{Table, Value};
