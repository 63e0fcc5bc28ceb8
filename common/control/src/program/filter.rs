//! The cloud's part of a program, in floating point.

use crate::Matrix;
use crate::dense::accumulate;

/// A linear filter from requests `v` to outputs:
///
/// ```text
/// w(t)   = v(t) + Σ a[j-1] w(t-j)                               if it recurs on requests, else v(t)
/// out(t) = Σ G[j] w(t-j) + Σ a[j-1] out(t-j) + readout · refreshed each term where it applies
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Filter {
    /// `G[0]`, `G[1]`, … side by side.
    pub taps: Matrix,
    /// Length of `v`.
    pub columns: usize,
    /// The integers `a`: the non-zero column of a companion state matrix.
    pub factors: Vec<i64>,
    /// Whether `a` acts before the taps (controller form) or after them (observer form).
    pub recurs_on_requests: bool,
    /// When it forgets its past.
    pub restart: Option<Restart>,
    /// The state that stands in for what it forgets.
    pub state_gains: Option<StateGains>,
}

/// Before the steps `keep`, `keep + period`, … all but the newest `keep` requests are forgotten.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Restart {
    /// Steps between two restarts.
    pub period: usize,
    /// Requests that outlive one.
    pub keep: usize,
}

/// The controller's state at each multiple of the period. It is *pending* while it is
/// bootstrapped, and from the next restart on it is the *refreshed* state.
#[derive(Clone, Debug, PartialEq)]
pub struct StateGains {
    /// From the refreshed state to the outputs, for each step after a restart, side by side.
    pub readout: Matrix,
    /// From the requests at lags 0 to `period` to the pending state. Lag 0 is zero.
    pub intake: Matrix,
    /// From the refreshed state to the pending state.
    pub advance: Matrix,
    /// The refreshed state over the pending state that it comes from; one unless their units differ.
    pub refresh_gain: f64,
}

/// All that a filter remembers between two steps.
#[derive(Clone, Debug, PartialEq)]
pub struct Memory {
    /// The number of the coming step.
    pub step: u64,
    /// The `w` that the coming step still reads, the newest first, end to end.
    pub requests: Vec<f64>,
    /// The outputs that the recursion still reads, likewise.
    pub outputs: Vec<f64>,
    /// The bootstrapped state in use.
    pub refreshed: Option<Vec<f64>>,
    /// The bootstrapped state that awaits its bootstrap.
    pub pending: Option<Vec<f64>>,
}

impl Filter {
    /// A filter with nothing but taps.
    pub(super) fn finite(taps: Matrix, columns: usize) -> Self {
        Self {
            taps,
            columns,
            factors: Vec::new(),
            recurs_on_requests: false,
            restart: None,
            state_gains: None,
        }
    }

    /// Length of `out`.
    pub fn rows(&self) -> usize {
        self.taps.nrows()
    }

    /// How many lags have a tap.
    pub fn lags(&self) -> usize {
        self.taps.ncols() / self.columns
    }

    /// Length of the bootstrapped state.
    pub fn states(&self) -> usize {
        self.state_gains.as_ref().map_or(0, |state_gains| state_gains.advance.nrows())
    }

    /// How many steps before `step` the latest restart was, if there has been one.
    pub fn phase(&self, step: u64) -> Option<usize> {
        let Restart { period, keep } = self.restart?;
        Some((step.checked_sub(keep as u64)? % period as u64) as usize)
    }

    /// The memory before step 0.
    pub fn empty_memory(&self) -> Memory {
        let pending = self.state_gains.as_ref().map(|_| vec![0.0; self.states()]);
        Memory { step: 0, requests: Vec::new(), outputs: Vec::new(), refreshed: None, pending }
    }

    /// The first half of a step. Sets `echoed` to the state that the step brings into use, which a
    /// reply also echoes: `w(t)`, a new refreshed state, or nothing.
    pub fn echo(&self, memory: &Memory, request: &[f64], echoed: &mut Vec<f64>) {
        echoed.clear();
        if self.recurs_on_requests {
            echoed.extend(request);
            self.recur(&memory.requests, echoed);
        } else if let Some((state_gains, pending)) =
            self.state_gains.as_ref().zip(memory.pending.as_ref())
            && self.phase(memory.step) == Some(0)
        {
            echoed.extend(pending.iter().map(|value| value * state_gains.refresh_gain));
        }
    }

    /// The second half of a step: the outputs that follow from `request` and `echoed`.
    pub fn output(&self, memory: &Memory, request: &[f64], echoed: &[f64], out: &mut Vec<f64>) {
        out.clear();
        out.resize(self.rows(), 0.0);
        accumulate(out, &self.taps, self.columns, &memory.requests);
        accumulate(out, &self.taps, 0, if self.recurs_on_requests { echoed } else { request });
        self.recur(&memory.outputs, out);
        if let Some((state_gains, phase)) = self.state_gains.as_ref().zip(self.phase(memory.step)) {
            let refreshed = memory.refreshed.as_deref().filter(|_| phase > 0).unwrap_or(echoed);
            accumulate(out, &state_gains.readout, phase * refreshed.len(), refreshed);
        }
    }

    /// Ends a step, with the values that were really echoed and put out.
    pub fn remember(&self, memory: &mut Memory, request: &[f64], echoed: &[f64], out: &[f64]) {
        if let Some((state_gains, restart)) = self.state_gains.as_ref().zip(self.restart) {
            if !echoed.is_empty() {
                (memory.refreshed, memory.pending) = (Some(echoed.to_vec()), None);
            }
            if let Some(refreshed) = &memory.refreshed
                && memory.step.is_multiple_of(restart.period as u64)
            {
                let mut pending = vec![0.0; refreshed.len()];
                accumulate(&mut pending, &state_gains.advance, 0, refreshed);
                accumulate(&mut pending, &state_gains.intake, self.columns, &memory.requests);
                memory.pending = Some(pending);
            }
        }
        memory.step += 1;
        let restart = self.restart.filter(|_| self.phase(memory.step) == Some(0));
        let kept = restart.map_or(self.lags() - 1, |restart| restart.keep);
        push_front(
            &mut memory.requests,
            if self.recurs_on_requests { echoed } else { request },
            kept,
        );
        push_front(
            &mut memory.outputs,
            out,
            if self.recurs_on_requests { 0 } else { self.factors.len() },
        );
    }

    fn recur(&self, past: &[f64], sum: &mut [f64]) {
        for (&factor, past) in self.factors.iter().zip(past.chunks(sum.len())) {
            sum.iter_mut().zip(past).for_each(|(sum, past)| *sum += factor as f64 * past);
        }
    }
}

fn push_front(history: &mut Vec<f64>, newest: &[f64], kept: usize) {
    history.splice(0..0, newest.iter().copied());
    history.truncate(kept * newest.len());
}
