//! How large a model may be.

/// Most states of a plant or of a controller.
pub(crate) const MAX_STATES: usize = 512;
/// Most measurements, inputs or set-points.
pub(crate) const MAX_CHANNELS: usize = 128;
