//! A filter's gains and memory as the integers that are encrypted.

use lattice::Term;
use lattice::eval::Role;

/// An integer matrix, row by row.
pub type Rows = Vec<Vec<i128>>;

/// A controller's gains as integers. Matrices for several lags or phases stand side by side.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct IntegerGains {
    /// From the requests at lags 0, 1, … to the outputs.
    pub taps: Rows,
    /// The recursion's factors, where they are encrypted.
    pub factors: Vec<i64>,
    /// From the bootstrapped state to the outputs, for each step that it serves.
    pub readout: Rows,
    /// From the requests at lags 0 to `period` to the next state.
    pub intake: Rows,
    /// From the bootstrapped state to the next state.
    pub advance: Rows,
}

/// A controller's state as integers. Lists run from the newest to the oldest.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct IntegerMemory {
    /// The requests that the coming step still reads.
    pub requests: Rows,
    /// The outputs that the recursion still reads.
    pub outputs: Rows,
    /// The bootstrapped state in use.
    pub refreshed: Option<Vec<i128>>,
    /// The state that awaits its bootstrap.
    pub pending: Option<Vec<i128>>,
}

impl IntegerMemory {
    /// The bootstrapped states as pieces of the set-up. A bootstrap reads entries `stride` apart.
    pub(crate) fn state_pieces(&self, stride: usize) -> impl Iterator<Item = (Role, Vec<Term>)> {
        let refreshed = self.refreshed.iter().map(|state| (Role::Refreshed, spread(state, 1)));
        let pending = self.pending.iter().map(move |state| (Role::Pending, spread(state, stride)));
        refreshed.chain(pending)
    }
}

/// The polynomial that has `values` at the powers 0, `stride`, `2 * stride`, …
pub(crate) fn spread(values: &[i128], stride: usize) -> Vec<Term> {
    (0..).step_by(stride).zip(values.iter().copied()).collect()
}
