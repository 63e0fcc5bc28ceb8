//! The automorphisms `X -> X^g`, which rotate or conjugate the slots.

use super::kernel::BLOCK;

/// The map `X -> X^g` of a ring, for an odd `g`.
///
/// Slot `j` is the value at `ζ^(5^j)`, where `ζ = exp(iπ / N)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Automorphism {
    degree: usize,
    exponent: usize,
}

impl Automorphism {
    /// `X -> X^exponent`.
    pub(crate) fn new(degree: usize, exponent: usize) -> Self {
        assert!(exponent % 2 == 1, "an even power is no automorphism");
        Self { degree, exponent: exponent % (2 * degree) }
    }

    /// Changes nothing.
    pub fn identity(degree: usize) -> Self {
        Self::new(degree, 1)
    }

    /// Moves slot `j + steps` to slot `j`.
    pub fn rotation(degree: usize, steps: usize) -> Self {
        Self::new(degree, 5).power(steps)
    }

    /// Conjugates every slot.
    pub fn conjugation(degree: usize) -> Self {
        Self::new(degree, 2 * degree - 1)
    }

    /// The `g` of `X -> X^g`, below `2N`.
    pub fn exponent(self) -> usize {
        self.exponent
    }

    /// The map that undoes this one.
    pub fn inverse(self) -> Self {
        self.power(self.degree - 1)
    }

    /// This map, `times` times over.
    pub(crate) fn power(self, times: usize) -> Self {
        let exponent = (0..usize::BITS - times.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.image(power, power);
            if times >> bit & 1 == 1 { self.image(square, self.exponent) } else { square }
        });
        Self { exponent, ..self }
    }

    fn image(self, power: usize, exponent: usize) -> usize {
        (power * exponent) & (2 * self.degree - 1)
    }

    /// Where the term `X^power` goes, and whether it changes sign.
    pub fn term(self, power: usize) -> (usize, bool) {
        let image = self.image(power, self.exponent);
        (image & (self.degree - 1), image >= self.degree)
    }

    /// Where each block of a transform goes, in the order of the blocks.
    ///
    /// The transform is in bit-reversed order, so every aligned run of a power-of-two length stays
    /// together.
    pub(super) fn moves(self) -> Vec<Move> {
        let reverse = |index: usize| index.reverse_bits() >> (usize::BITS - self.degree.ilog2());
        let source = |index| reverse(self.image(2 * reverse(index) + 1, self.exponent) / 2);
        let arrival = |to| Move {
            to,
            order: std::array::from_fn(|offset| (source(to + offset) % BLOCK) as u8),
        };
        let mut moves: Vec<_> = (0..self.degree).step_by(BLOCK).map(arrival).collect();
        moves.sort_by_key(|block| source(block.to));
        moves
    }
}

/// Entry `to + i` of an image's transform is entry `order[i]` of this block of the original's.
pub(super) struct Move {
    pub(super) to: usize,
    pub(super) order: [u8; BLOCK],
}
