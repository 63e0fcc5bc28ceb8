//! What the end-to-end tests and the benchmarks have in common.

pub mod cases;
pub mod dialogue;
pub mod law;
pub mod loops;
pub mod meddler;
pub mod peer;
pub mod process;
pub mod proxy;
pub mod relay;
pub mod rig;
pub mod sites;
pub mod switch;
pub mod table;
