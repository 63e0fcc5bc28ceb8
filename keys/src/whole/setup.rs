//! Encrypts a controller's keys, gains and memory, piece by piece.

use std::ops::Range;

use lattice::ckks::bootstrap::KeyFormat;
use lattice::eval::Role;
use lattice::{Entry, Error, Layout, Term};

use super::WholeCodec;
use crate::integers::{IntegerGains, IntegerMemory, Rows, spread};

impl WholeCodec {
    /// Hands `sink` every piece that the cloud needs before its first step.
    pub fn set_up<E: From<Error>>(
        &mut self,
        gains: &IntegerGains,
        memory: &IntegerMemory,
        key_format: KeyFormat,
        mut sink: impl FnMut(Role, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let bootstrap = self.spec.bootstrap()?;
        if let Some((bootstrap, secret)) =
            bootstrap.as_ref().zip(self.cipher.bootstrapping_secret())
        {
            let bootstrap = bootstrap.with_key_format(key_format)?;
            crate::ckks::evaluation_keys(&bootstrap, secret, |part| sink(Role::Key, part))?;
        }
        let state_stride = bootstrap.map_or(0, |bootstrap| bootstrap.stride());
        let mut bytes = Vec::new();
        for (role, terms) in self.gain_pieces(gains, state_stride) {
            bytes.clear();
            self.cipher.encrypt_gain(&terms, &mut bytes)?;
            sink(role, &bytes)?;
        }
        for (role, terms) in self.memory_pieces(memory, state_stride) {
            bytes.clear();
            self.cipher.encrypt_vector(&terms, &mut bytes)?;
            sink(role, &bytes)?;
        }
        Ok(())
    }

    fn gain_pieces(&self, gains: &IntegerGains, state_stride: usize) -> Vec<(Role, Vec<Term>)> {
        let (layout, shape) = (&self.layout, &self.spec.shape);
        // The terms of one tile of `rows`: these `blocks`, each of `width` columns.
        let tile = |rows: &[Vec<i128>], blocks: Range<usize>, width: usize, stride: usize| {
            let entries = rows.iter().enumerate().flat_map(|(row, values)| {
                let values = values.iter().skip(blocks.start * width).take(blocks.len() * width);
                values
                    .enumerate()
                    .map(move |(column, &value)| layout.term(Entry { row, column }, stride, value))
            });
            entries.collect::<Vec<_>>()
        };
        let mut pieces = Vec::new();
        let digits = if layout.digits() == 2 {
            two_digits(&gains.taps).into()
        } else {
            vec![gains.taps.clone()]
        };
        for rows in layout.row_tiles() {
            for digit in &digits {
                let tiles = layout
                    .tap_tiles()
                    .map(|lags| tile(&digit[rows.clone()], lags, shape.columns, layout.stride()));
                pieces.extend(tiles.map(|terms| (Role::Gain, terms)));
            }
        }
        let factors =
            gains.factors.iter().chain(std::iter::repeat(&0)).take(shape.encrypted_factors());
        pieces.extend(factors.map(|&factor| (Role::Factor, vec![(0, factor.into())])));
        if let Some(restart) = shape.restart.filter(|_| shape.states > 0) {
            for phases in layout.phase_tiles(restart.period, shape.states) {
                pieces.push((
                    Role::Readout,
                    tile(&gains.readout, phases, shape.states, layout.stride()),
                ));
            }
            for lags in layout.tap_tiles().take_while(|lags| lags.start <= restart.period) {
                pieces.push((Role::Intake, tile(&gains.intake, lags, shape.columns, state_stride)));
            }
            pieces.push((Role::Advance, tile(&gains.advance, 0..1, shape.states, state_stride)));
        }
        pieces
    }

    fn memory_pieces(&self, memory: &IntegerMemory, state_stride: usize) -> Vec<(Role, Vec<Term>)> {
        let mut pieces = Vec::from_iter(
            memory.requests.iter().map(|request| (Role::PastRequest, spread(request, 1))),
        );
        for output in &memory.outputs {
            pieces.extend(
                self.layout
                    .row_tiles()
                    .map(|rows| (Role::PastOutput, spread(&output[rows], self.layout.stride()))),
            );
        }
        pieces.extend(memory.state_pieces(state_stride));
        pieces
    }
}

/// The high digits of a matrix, and its low ones, which lie around zero.
fn two_digits(matrix: &Rows) -> [Rows; 2] {
    const BITS: u32 = Layout::LOW_DIGIT_BITS;
    let high = |value: i128| (value + (1 << (BITS - 1))) >> BITS;
    let each = |digit: &dyn Fn(i128) -> i128| {
        matrix.iter().map(|row| row.iter().copied().map(digit).collect()).collect()
    };
    [each(&high), each(&|value| value - (high(value) << BITS))]
}
