//! Every pairing of variant and scheme, as loops that a test can disturb.

use control::{Matrix, Vector};
use model_file::built_in;
use plant::{Controller, Options, Refresh, Scheme, Variant};

use crate::law::{Law, close_loop, relative_error};
use crate::loops::Lqg;

/// Short, so that a few steps visit every phase.
const PERIOD: usize = 3;

/// The variants that run any controller with no bootstrap.
pub const DEPTH_ONE: [Variant; 5] = [
    Variant::Reencrypt,
    Variant::Reset,
    Variant::Fir,
    Variant::IntegerController,
    Variant::IntegerObserver,
];

/// The `usual` length of a run, unless `CIPHERLOOP_STEPS` gives another.
pub fn steps(usual: usize) -> usize {
    std::env::var("CIPHERLOOP_STEPS")
        .map_or(usual, |steps| steps.parse().expect("a number of steps"))
}

/// One way to run a controller.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    /// Its variant.
    pub variant: Variant,
    /// Its scheme.
    pub scheme: Scheme,
    poles: &'static [i64],
    refresh: Option<Refresh>,
}

impl Case {
    /// Without poles.
    pub fn new(variant: Variant, scheme: Scheme) -> Self {
        Self { variant, scheme, poles: &[], refresh: None }
    }

    /// On this schedule, with a period of 3.
    pub fn bootstrap(refresh: Refresh) -> Self {
        Self { refresh: Some(refresh), ..Self::new(Variant::Bootstrap, Scheme::Ckks) }
    }

    /// All that need no bootstrap.
    pub fn all() -> Vec<Self> {
        use Scheme::{Bfv, Ckks, Rgsw, Tfhe};
        use Variant::*;
        let mut cases = vec![Self::new(IntegerScaling, Ckks), Self::new(IntegerScaling, Rgsw)];
        for variant in DEPTH_ONE {
            cases.extend([Ckks, Bfv, Rgsw].map(|scheme| Self::new(variant, scheme)));
        }
        cases.extend([IntegerController, IntegerObserver].map(|it| Self::new(it, Tfhe)));
        cases.extend(Self::with_poles());
        cases
    }

    /// Those with unstable integer poles.
    pub fn with_poles() -> [Self; 4] {
        [
            (Variant::IntegerObserver, Scheme::Ckks),
            (Variant::IntegerObserver, Scheme::Rgsw),
            (Variant::IntegerObserver, Scheme::Tfhe),
            (Variant::IntegerController, Scheme::Tfhe),
        ]
        .map(|(variant, scheme)| Self { poles: &[2, -1], ..Self::new(variant, scheme) })
    }

    /// The model has feedthrough, a set-point and, but for scaling, an initial state.
    fn toml(self) -> String {
        match self.variant {
            Variant::IntegerScaling => built_in("dc-motor").expect("built in").into(),
            _ => Lqg::new(3, 2, 2).draw(5),
        }
    }

    fn connect(self, options: Options) -> Controller {
        let mut options = options.variant(self.variant).scheme(self.scheme);
        options = options.period(PERIOD).poles(self.poles.iter().copied());
        if let Some(refresh) = self.refresh {
            options = options.refresh(refresh);
        }
        let model = plant::Model::parse(&self.toml()).expect("a model");
        Controller::connect(&model, &options).unwrap_or_else(|error| panic!("{self:?}: {error}"))
    }

    /// The inputs of an encrypted loop. `before` is called ahead of each step.
    pub fn run(self, options: Options, steps: usize, mut before: impl FnMut(u64)) -> Matrix {
        let model = model_file::parse(&self.toml()).expect("a model");
        let (mut controller, mut numbers) = (self.connect(options), 0..);
        close_loop(&model, steps, |y| {
            let step = numbers.next().expect("no end");
            before(step);
            let u = controller.step(y.as_slice());
            Vector::from(u.unwrap_or_else(|error| panic!("{self:?}, step {step}: {error}")))
        })
    }

    /// Asserts that `found` is within the default tolerance of the textbook law, and under RGSW a
    /// tenth of that. Scaling makes another controller, so it is held to that one's law.
    #[track_caller]
    pub fn check(self, found: &Matrix) {
        let model = model_file::parse(&self.toml()).expect("a model");
        let controller = match self.variant {
            Variant::IntegerScaling => {
                control::scaling::convert(&model).expect("a conversion").controller
            }
            _ => model.controller.clone(),
        };
        let mut law = Law::new(&controller, self.variant, PERIOD);
        let exact = close_loop(&model, found.ncols(), |y| law.step(y, &model.signals.setpoint));
        let coarse = self.variant == Variant::Bootstrap || self.scheme == Scheme::Tfhe;
        let usual = if self.scheme == Scheme::Rgsw { 1e-5 } else { 1e-4 };
        let (error, tolerance) = (relative_error(found, &exact), if coarse { 1e-3 } else { usual });
        assert!(error <= tolerance, "{self:?} is off by {error:e}");
    }
}
