//! A cloud that cheats its sites. It has the cloud's identity, lets an honest cloud do the work, and
//! changes that one's answers.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use link::{CloudIdentity, Link, PlantIdentity};
use protocol::frame::ReadError;
use protocol::sites::ToSite;
use protocol::{ToPlant, frame, limits};

use crate::dialogue::PATIENCE;

/// How long it listens to one side before it turns to the other.
const TURN: Duration = Duration::from_millis(2);

/// Given a site's name and an answer for it, returns the frame to send instead, if any.
type Judge = Mutex<dyn FnMut(&str, ToSite) -> Option<Vec<u8>> + Send>;

/// It takes no new connection once it is dropped.
pub struct Meddler {
    /// Where sites connect.
    pub address: String,
    _judge: Arc<Judge>,
}

impl Meddler {
    /// In front of the honest `cloud` of what was sealed into `dir`.
    pub fn new(
        dir: &Path,
        cloud: &str,
        judge: impl FnMut(&str, ToSite) -> Option<Vec<u8>> + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
        let address = listener.local_addr().expect("an address").to_string();
        let judge: Arc<Judge> = Arc::new(Mutex::new(judge));
        let (weak, dir, cloud) = (Arc::downgrade(&judge), dir.to_owned(), cloud.to_owned());
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let Some(judge) = weak.upgrade() else { return };
                let (dir, cloud) = (dir.clone(), cloud.clone());
                thread::spawn(move || relay(stream, &dir, &cloud, &judge));
            }
        });
        Self { address, _judge: judge }
    }
}

/// The frame of a message to a site.
pub fn framed(message: ToSite) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame::encode(&ToPlant::Site(message), &mut bytes);
    bytes
}

/// Passes messages both ways, until either side leaves.
fn relay(stream: TcpStream, dir: &Path, cloud: &str, judge: &Judge) -> Option<()> {
    let identity = CloudIdentity::load(&dir.join("cloud")).ok()?;
    let mut site = Link::accept(stream, Some(&identity), PATIENCE).ok()?;
    let name = site.peer_name()?.to_owned();
    let identity = PlantIdentity::load(&dir.join(&name)).ok()?;
    let mut cloud = Link::connect(cloud, Some(&identity), PATIENCE).ok()?;
    let (mut up, mut down) = (frame::Reader::default(), frame::Reader::default());
    loop {
        if let Some(request) = next(&mut up, &mut site)? {
            cloud.write_all(request).ok()?;
        }
        if let Some(honest) = next(&mut down, &mut cloud)? {
            let ToPlant::Site(message) = frame::decode(honest).ok()? else { return None };
            let forged = judge.lock().expect("no panic")(&name, message);
            site.write_all(forged.as_deref().unwrap_or(honest)).ok()?;
        }
    }
}

/// The next frame if one comes within a turn; `None` once the link is over.
fn next<'a>(reader: &'a mut frame::Reader, link: &mut Link) -> Option<Option<&'a [u8]>> {
    link.set_timeout(TURN);
    match reader.read(link, limits::FRAME) {
        Err(ReadError::Io(error)) if link::is_timeout(&error) => Some(None),
        read => read.ok().map(Some),
    }
}
