//! The encrypted state of a filter: a shift register of its past requests.

use std::collections::VecDeque;
use std::ops::Range;

use super::Arithmetic;
use crate::{Error, Layout};

/// For each tile of taps, the requests at those lags side by side in one ciphertext.
///
/// Moving on by a step costs the same however many taps a tile has: the request that leaves is
/// subtracted, and the rest are shifted by a power of `X`.
pub(super) struct Window<A: Arithmetic> {
    tiles: Vec<(Range<usize>, A::Vector)>,
    /// The requests one by one, the newest first.
    history: VecDeque<A::Vector>,
    /// Forgotten requests, whose memory the next ones take.
    spare: Vec<A::Vector>,
    taps: usize,
    by_one_tap: A::Monomial,
    /// From the first place of a tile to its last: for all tiles but the last, and for the last.
    to_last_place: [A::Monomial; 2],
}

impl<A: Arithmetic> Window<A> {
    pub fn new(arithmetic: &A, layout: &Layout, columns: usize) -> Result<Self, Error> {
        let last = layout.tap_tiles().last().unwrap_or(0..1);
        let across = |taps: usize| arithmetic.monomial((taps - 1) * columns);
        Ok(Self {
            tiles: layout.tap_tiles().map(|lags| (lags, arithmetic.zero_vector())).collect(),
            history: VecDeque::new(),
            spare: Vec::new(),
            taps: last.end,
            by_one_tap: arithmetic.monomial(columns)?,
            to_last_place: [across(layout.tile_taps())?, across(last.len())?],
        })
    }

    /// The requests one by one, the newest first.
    pub fn history(&self) -> &VecDeque<A::Vector> {
        &self.history
    }

    /// The tiles that hold any of the lags `0..=lag`, in order.
    pub fn tiles_to(&self, lag: usize) -> impl Iterator<Item = &A::Vector> {
        self.tiles.iter().take_while(move |(lags, _)| lags.start <= lag).map(|(_, tile)| tile)
    }

    /// Memory for the next request.
    pub fn blank(&mut self, arithmetic: &A) -> A::Vector {
        self.spare.pop().unwrap_or_else(|| arithmetic.zero_vector())
    }

    /// Fills lag 0, which must be free.
    pub fn insert(&mut self, arithmetic: &A, vector: A::Vector) {
        arithmetic.add(&mut self.tiles[0].1, &vector);
        self.history.push_front(vector);
    }

    /// Makes every request one step older, which frees lag 0.
    pub fn slide(&mut self, arithmetic: &A) {
        for (lags, tile) in &mut self.tiles {
            if lags.len() == 1 {
                arithmetic.clear_vector(tile);
            } else if lags.start < self.history.len() {
                if let Some(leaving) = self.history.get(lags.end - 1) {
                    arithmetic.sub_shifted(
                        tile,
                        leaving,
                        &self.to_last_place[usize::from(lags.end == self.taps)],
                    );
                }
                arithmetic.shift(tile, &self.by_one_tap);
            }
            if let Some(entering) = lags.start.checked_sub(1).and_then(|lag| self.history.get(lag))
            {
                arithmetic.add(tile, entering);
            }
        }
        self.forget_beyond(self.taps - 1);
    }

    /// Like [`slide`](Self::slide), but only the newest `keep` requests stay.
    pub fn restart(&mut self, arithmetic: &A, keep: usize) {
        self.forget_beyond(keep);
        for (lags, tile) in &mut self.tiles {
            arithmetic.clear_vector(tile);
            let filled = lags.start..lags.end.min(self.history.len() + 1);
            for lag in filled.clone().rev() {
                if lag + 1 < filled.end {
                    arithmetic.shift(tile, &self.by_one_tap);
                }
                if lag > 0 {
                    arithmetic.add(tile, &self.history[lag - 1]);
                }
            }
        }
    }

    /// Takes `requests`, the newest first, as its past, and leaves lag 0 free.
    pub fn restore(&mut self, arithmetic: &A, requests: Vec<A::Vector>) {
        self.history = requests.into();
        self.restart(arithmetic, self.taps - 1);
    }

    fn forget_beyond(&mut self, keep: usize) {
        self.spare.extend(self.history.drain(keep.min(self.history.len())..));
    }
}
