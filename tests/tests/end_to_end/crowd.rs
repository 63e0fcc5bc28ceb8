//! A cloud with so many plants that their light steps share the threads of its pool.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;
use std::{fs, thread};

use plant::{Controller, Model, Options, Scheme, Variant};
use tests::cases::Case;
use tests::dialogue::until;
use tests::lab;
use tests::process::{Cloud, Lab, Signal};

/// Its law is `u = -0.2 y`.
const GAIN: &str = "sample_time = 1\n[plant]\ntime = \"discrete\"\nA = 0.5\nB = 1\nC = 1\n[controller]\nD = -0.2\n";
/// Between two steps. A plant that is brisker keeps its own thread.
const PACE: Duration = Duration::from_millis(5);

struct Crowd {
    _idle: Vec<Controller>,
    cloud: Cloud,
    lab: Lab,
}

impl Crowd {
    /// With TLS, and 128 plants that take no step.
    fn new() -> Self {
        let lab = lab!();
        lab.run("keys init lab").ok();
        lab.run("keys add lab rig").ok();
        let cloud = lab.cloud("--keys lab/cloud --max-load 100");
        let options = Options::new().cloud(&cloud.address).keys(lab.path("lab/plant"));
        Self { _idle: (0..128).map(|_| connect(options.clone())).collect(), cloud, lab }
    }

    fn options(&self, address: &str) -> Options {
        Options::new().cloud(address).keys(self.lab.path("lab/rig"))
    }

    fn pool_is_at_work(&mut self) -> bool {
        let threads = fs::read_dir(format!("/proc/{}/task", self.cloud.process.child().id()));
        let name = |thread: fs::DirEntry| fs::read_to_string(thread.path().join("comm")).ok();
        threads.unwrap().flatten().filter_map(name).any(|name| name == "pool\n")
    }

    /// A plant whose last step the pool has answered, or whose next it will.
    fn pooled_plant(&mut self, delay_steps: usize) -> Controller {
        until(|| !self.pool_is_at_work());
        let mut plant = connect(self.options(&self.cloud.address).delay_steps(delay_steps));
        until(|| {
            thread::sleep(PACE);
            plant.step(&[0.0]).unwrap();
            self.pool_is_at_work()
        });
        plant
    }
}

fn connect(options: Options) -> Controller {
    Controller::connect(&Model::parse(GAIN).unwrap(), &options.scheme(Scheme::Rgsw)).unwrap()
}

/// The address of a relay for one plant, which passes each write to the cloud in two halves.
fn halving(cloud: &str) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, far) = (listener.local_addr().unwrap(), TcpStream::connect(cloud).unwrap());
    thread::spawn(move || -> io::Result<()> {
        let (near, mut bytes) = (listener.accept()?.0, vec![0; 1 << 16]);
        far.set_nodelay(true).and(near.set_nodelay(true))?;
        let (mut from, mut to) = (far.try_clone()?, near.try_clone()?);
        thread::spawn(move || io::copy(&mut from, &mut to));
        while let count @ 1.. = (&near).read(&mut bytes)? {
            for half in bytes[..count].chunks(count.div_ceil(2)) {
                (&far).write_all(half)?;
                thread::sleep(Duration::from_millis(1));
            }
        }
        Ok(())
    });
    address.to_string()
}

#[test]
fn loops_follow_the_law_as_they_pass_between_the_pool_and_their_own_threads() {
    let mut crowd = Crowd::new();
    for address in [crowd.cloud.address.clone(), halving(&crowd.cloud.address)] {
        let case = Case::new(Variant::IntegerObserver, Scheme::Rgsw);
        let mut was_pooled = false;
        case.check(&case.run(crowd.options(&address), 1200, |step| match step {
            // Silent until the pool has handed it back.
            60 => until(|| !crowd.pool_is_at_work()),
            // Across the edge of a block too.
            ..120 | 950..1100 if step % 20 < 15 => {
                thread::sleep(PACE);
                was_pooled |= crowd.pool_is_at_work();
            }
            _ => {}
        }));
        assert!(was_pooled);
    }
    // No plant had to connect again.
    assert_eq!(crowd.cloud.messages().matches(" runs ").count(), 130);
}

#[test]
fn requests_that_arrive_together_are_all_answered() {
    let mut crowd = Crowd::new();
    let mut plant = crowd.pooled_plant(3);
    let y = |step: i32| f64::from(step.max(0) % 7) / 7.0;
    for step in 0..200 {
        if step % 8 < 5 {
            thread::sleep(PACE);
        }
        let u = plant.step(&[y(step)]).unwrap()[0];
        assert!((u + 0.2 * y(step - 3)).abs() < 1e-6, "step {step} gave {u}");
    }
    assert_eq!(plant.statistics().reconnects, 0);
}

#[test]
fn a_pooled_plant_can_leave_be_revoked_and_be_told_that_the_cloud_stops() {
    let mut crowd = Crowd::new();
    drop(crowd.pooled_plant(0));
    until(|| crowd.cloud.messages().contains("(rig) closed"));

    let _revoked = crowd.pooled_plant(0);
    crowd.lab.run("keys revoke lab rig").ok();
    until(|| crowd.cloud.messages().contains("has been revoked"));

    let mut crowd = Crowd::new();
    let _running = crowd.pooled_plant(0);
    crowd.cloud.process.signal(Signal::TERM);
    until(|| crowd.cloud.messages().matches("the cloud is shutting down").count() == 129);
    crowd.cloud.process.wait().ok();
}
