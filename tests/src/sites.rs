//! All the sites of a sealed controller, as library controllers or as processes, behind one `step`.

use control::Vector;
use control::model::{Model, Site};
use plant::{Controller, Error, Options};

use crate::dialogue::Dialogue;
use crate::process::Lab;

/// One site's entries of `all`.
pub fn share(all: &Vector, channels: &[usize]) -> Vec<f64> {
    channels.iter().map(|&channel| all[channel]).collect()
}

/// The whole `u`, from each site's part.
pub fn gather<Part: AsRef<[f64]>>(sites: &[Site], parts: impl IntoIterator<Item = Part>) -> Vector {
    let mut u = Vector::zeros(sites.iter().map(|site| site.inputs.len()).sum());
    for (site, part) in sites.iter().zip(parts) {
        assert_eq!(part.as_ref().len(), site.inputs.len(), "at {}", site.name);
        site.inputs.iter().zip(part.as_ref()).for_each(|(&input, value)| u[input] = *value);
    }
    u
}

/// A library controller for each site in the lab's folder `g`.
pub struct Controllers {
    /// In the model's order.
    pub each: Vec<Controller>,
    sites: Vec<Site>,
}

impl Controllers {
    /// Connects them, the last site first.
    pub fn connect(lab: &Lab, model: &Model, options: &Options) -> Self {
        let connect = |site: &Site| {
            Controller::site(lab.path("g").join(&site.name), options).expect("a site")
        };
        let mut each = Vec::from_iter(model.sites.iter().rev().map(connect));
        each.reverse();
        Self { each, sites: model.sites.clone() }
    }

    /// Gives each site its own part of `y`, on a thread of its own.
    pub fn try_step(&mut self, y: &Vector) -> Vec<Result<Vec<f64>, Error>> {
        std::thread::scope(|scope| {
            let threads =
                Vec::from_iter(self.each.iter_mut().zip(&self.sites).map(|(controller, site)| {
                    scope.spawn(|| controller.step(&share(y, &site.measurements)))
                }));
            threads.into_iter().map(|thread| thread.join().expect("no panic")).collect()
        })
    }

    /// The same where every site succeeds.
    pub fn step(&mut self, y: &Vector) -> Vector {
        let parts = self.try_step(y).into_iter().map(|part| part.expect("an input"));
        gather(&self.sites, parts)
    }
}

/// A `plant site` process for each site in the lab's folder `g`.
pub struct Processes {
    /// In the model's order.
    pub each: Vec<Dialogue>,
    sites: Vec<Site>,
    setpoint: Vector,
}

impl Processes {
    /// Starts them with these `flags`.
    pub fn start(lab: &Lab, model: &Model, flags: &str) -> Self {
        Self {
            each: model.sites.iter().map(|site| start(lab, &site.name, flags)).collect(),
            sites: model.sites.clone(),
            setpoint: &model.operating_point.r + &model.signals.setpoint,
        }
    }

    /// Gives one site its line.
    pub fn tell(&mut self, site: usize, y: &Vector) {
        let Site { measurements, setpoints, .. } = &self.sites[site];
        self.each[site].tell(&[share(y, measurements), share(&self.setpoint, setpoints)].concat());
    }

    /// Reads every site's answer.
    pub fn answers(&mut self) -> Vector {
        gather(&self.sites, self.each.iter_mut().map(|site| site.answer().as_slice().to_vec()))
    }

    /// Gives every site its line, and reads their answers.
    pub fn step(&mut self, y: &Vector) -> Vector {
        (0..self.sites.len()).for_each(|site| self.tell(site, y));
        self.answers()
    }
}

/// One site of the lab's folder `g`.
pub fn start(lab: &Lab, name: &str, flags: &str) -> Dialogue {
    Dialogue::with(lab.spawn(&format!("plant site g/{name} {flags}")))
}
