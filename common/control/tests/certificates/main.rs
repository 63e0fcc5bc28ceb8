//! Certificates, the gate and integer conversion, against references, simulation and each other.

mod cases;
mod conversion;
mod delay;
mod gate;
mod hidden;
mod loops;
mod reference;
mod saturation;
mod soundness;
