//! One step of a filter: recursion, gains, reply.

use std::collections::VecDeque;
use std::time::Duration;

use super::window::Window;
use super::{Arithmetic, Evaluator, Pieces, Role, unexpected};
use crate::{Error, FilterShape, FilterSpec, Layout, Recursion};

/// The encrypted gains and state of a filter, apart from any bootstrapped state.
pub(super) struct EncryptedFilter<A: Arithmetic> {
    pub arithmetic: A,
    pub layout: Layout,
    pub window: Window<A>,
    /// The step that the next request is for.
    pub step: u64,
    shape: FilterShape,
    gains: Pieces<A::Gain>,
    factors: Pieces<A::Factor>,
    past_requests: Pieces<A::Vector>,
    past_outputs: Pieces<A::Product>,
    /// Row tiles of the coming output, then of the past outputs, the newest first.
    outputs: VecDeque<A::Product>,
    powers: Vec<Vec<usize>>,
    /// Whether the window has slid, and whether the coming output holds all but the gains' share.
    slid: bool,
    prepared: bool,
}

impl<A: Arithmetic> EncryptedFilter<A> {
    pub fn new(arithmetic: A, spec: &FilterSpec, step: u64) -> Result<Self, Error> {
        let (layout, shape) = (spec.layout()?, spec.shape.clone());
        let mut factors =
            Pieces::new(Role::Factor, shape.past_outputs().max(shape.encrypted_factors()));
        if let Recursion::Public(values) = &shape.recursion {
            factors
                .items
                .extend(values.iter().filter_map(|&value| arithmetic.public_factor(value)));
        }
        let at_most = |most: usize| step.min(most as u64) as usize;
        let remembered =
            shape.restart.and_then(|restart| Some(restart.keep + restart.phase(step)?));
        let row_tiles = layout.results();
        Ok(Self {
            window: Window::new(&arithmetic, &layout, shape.columns)?,
            gains: Pieces::new(Role::Gain, row_tiles * layout.tap_tiles().len()),
            factors,
            past_requests: Pieces::new(
                Role::PastRequest,
                remembered.unwrap_or(at_most(shape.taps - 1)),
            ),
            past_outputs: Pieces::new(Role::PastOutput, row_tiles * at_most(shape.past_outputs())),
            outputs: VecDeque::new(),
            powers: layout.result_powers(),
            slid: true,
            prepared: false,
            arithmetic,
            layout,
            step,
            shape,
        })
    }

    /// Adds `gain * vector` to the first row tile of the coming output. Call it once prepared.
    pub fn add_to_output(&mut self, gain: &A::Gain, vector: &A::Vector) {
        self.arithmetic.add_product(&mut self.outputs[0], gain, vector);
    }

    pub fn is_prepared(&self) -> bool {
        self.prepared
    }
}

impl<A: Arithmetic> Evaluator for EncryptedFilter<A> {
    fn load(&mut self, role: Role, bytes: &[u8]) -> Result<(), Error> {
        let arithmetic = &mut self.arithmetic;
        match role {
            Role::Gain => self.gains.push(|| arithmetic.read_gain(bytes)),
            Role::Factor => self.factors.push(|| {
                let gain = arithmetic.read_gain(bytes)?;
                arithmetic.encrypted_factor(gain).ok_or_else(|| unexpected(role))
            }),
            Role::PastRequest => self.past_requests.push(|| arithmetic.read_new_vector(bytes)),
            Role::PastOutput => self.past_outputs.push(|| {
                let output = arithmetic.read_new_vector(bytes)?;
                arithmetic.widen(output).ok_or_else(|| unexpected(role))
            }),
            _ => Err(unexpected(role)),
        }
    }

    fn start(&mut self) -> Result<(), Error> {
        self.gains.check()?;
        self.factors.check()?;
        self.past_requests.check()?;
        self.past_outputs.check()?;
        self.window.restore(&self.arithmetic, std::mem::take(&mut self.past_requests.items));
        // The last row tiles are the oldest output's, which `prepare` turns into the coming one.
        self.outputs = std::mem::take(&mut self.past_outputs.items).into();
        let length = self.powers.len() * (self.shape.past_outputs() + 1);
        self.outputs.resize_with(length, || self.arithmetic.zero_product());
        Ok(())
    }

    fn prepare(&mut self) -> Result<(), Error> {
        if std::mem::replace(&mut self.prepared, true) {
            return Ok(());
        }
        if !std::mem::replace(&mut self.slid, true) {
            match self.shape.restart.filter(|restart| restart.phase(self.step) == Some(0)) {
                Some(restart) => self.window.restart(&self.arithmetic, restart.keep),
                None => self.window.slide(&self.arithmetic),
            }
        }
        let row_tiles = self.powers.len();
        self.outputs.rotate_right(row_tiles);
        let (coming, past) = self.outputs.make_contiguous().split_at_mut(row_tiles);
        for (tile, sum) in coming.iter_mut().enumerate() {
            self.arithmetic.clear_product(sum);
            for (factor, output) in self.factors.items.iter().zip(past.chunks(row_tiles)) {
                self.arithmetic.add_product_multiple(sum, factor, &output[tile]);
            }
            // Only the first tap tile waits for the request.
            let gains = &self.gains.items[tile * self.layout.tap_tiles().len()..];
            for (gain, vector) in
                gains.iter().zip(self.window.tiles_to(self.window.history().len())).skip(1)
            {
                self.arithmetic.add_product(sum, gain, vector);
            }
        }
        self.arithmetic.prepare();
        Ok(())
    }

    fn step(&mut self, request: &[u8], reply: &mut Vec<u8>) -> Result<Option<Duration>, Error> {
        self.prepare()?;
        let arithmetic = &mut self.arithmetic;
        let mut vector = self.window.blank(arithmetic);
        arithmetic.read_vector(request, &mut vector)?;
        if self.shape.recurs_on_requests() {
            for (factor, past) in self.factors.items.iter().zip(self.window.history()) {
                arithmetic.add_vector_multiple(&mut vector, factor, past);
            }
        }
        self.window.insert(arithmetic, vector);
        let first_gains = self.gains.items.iter().step_by(self.layout.tap_tiles().len());
        for ((sum, gain), powers) in self.outputs.iter_mut().zip(first_gains).zip(&self.powers) {
            self.window.tiles_to(0).for_each(|vector| arithmetic.add_product(sum, gain, vector));
            arithmetic.write_product(sum, powers, reply);
        }
        if self.shape.recurs_on_requests() {
            arithmetic.echo(&self.window.history()[0], self.shape.columns, reply);
        }
        self.step = self.step.wrapping_add(1);
        (self.slid, self.prepared) = (false, false);
        Ok(None)
    }
}
