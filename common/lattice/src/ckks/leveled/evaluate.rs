//! Runs a [`PolynomialPlan`] on a ciphertext.

use std::collections::BTreeMap;

use super::chain::{Chain, ChainCiphertext, RnsBasis, residue};
use super::kernel::ProductSum;
use super::key::SwitchingKey;
use super::polynomial::{Intermediate, Operation, PolynomialPlan};

impl Chain {
    /// Evaluates `plan` in every slot of `input`, which is at the level and scale planned for.
    pub fn evaluate(
        &self,
        plan: &PolynomialPlan,
        input: ChainCiphertext,
        relinearisation: &SwitchingKey,
    ) -> ChainCiphertext {
        assert_eq!(input.basis(), RnsBasis::plain(plan.levels[0].limbs));
        let mut intermediates = BTreeMap::from([(PolynomialPlan::INPUT, input)]);
        for (operation, number) in plan.operations.iter().zip(1..) {
            let count = if operation.products.is_empty() { 2 } else { 3 };
            let sum =
                |power, index| self.operation_sum(plan, operation, &intermediates, power, index);
            let parts = self.build_several(
                RnsBasis::plain(operation.level.limbs),
                count,
                sum,
                |_, _, _| (),
            );
            intermediates.retain(|&value, _| plan.still_needs(value, number));
            let sum = match <[_; 3]>::try_from(parts) {
                Ok(product) => self.relinearise(&product, relinearisation),
                Err(parts) => ChainCiphertext::from_parts(parts),
            };
            intermediates
                .insert(Intermediate(number), self.rescale(&sum, operation.level.limbs - 1));
        }
        intermediates.pop_last().expect("a plan has an output").1
    }

    /// The part of an operation's sum that `s^power` multiplies, modulo the prime at `index`.
    fn operation_sum<'a>(
        &self,
        plan: &PolynomialPlan,
        operation: &Operation,
        intermediates: &'a BTreeMap<Intermediate, ChainCiphertext>,
        power: usize,
        index: usize,
    ) -> ProductSum<'a> {
        let modulus = self.modulus(index);
        let limb = |value: &Intermediate, part: usize| {
            self.limb(intermediates[value].parts()[part], index)
        };
        let mut sum = ProductSum::new(modulus);
        for (a, b) in &operation.products {
            for left in power.saturating_sub(1)..=power.min(1) {
                sum.product(limb(a, left), limb(b, power - left));
            }
        }
        for (weight, c) in operation.terms.iter().filter(|_| power < 2) {
            let factor = weight * operation.level.scale / plan.levels[c.0].scale;
            sum.multiple(residue(factor, modulus), limb(c, power));
        }
        if power == 0 {
            sum.constant(residue(operation.constant * operation.level.scale, modulus));
        }
        sum
    }
}
