//! Who gets a link to whom, and what the link then guarantees.
#![expect(deprecated, reason = "the stand-in peers use rustls's defaults on ring")]

use std::fs;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use keys::identity;
use link::{CloudIdentity, Link, LinkError, PlantIdentity, explain, is_timeout};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime, pem::PemObject};
use rustls::{ClientConfig, ClientConnection, RootCertStore, ServerConfig, ServerConnection};

const PATIENT: Duration = Duration::from_secs(20);
type Opened = Result<Link, LinkError>;

/// The result of one `keys init`.
struct Lab(tempfile::TempDir);

impl Lab {
    fn new() -> Self {
        let dir = tempfile::tempdir().unwrap();
        identity::init(dir.path()).unwrap();
        Self(dir)
    }

    fn dir(&self) -> &Path {
        self.0.path()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.dir().join(name)
    }

    fn plant(&self, name: &str) -> PlantIdentity {
        PlantIdentity::load(&self.path(name)).unwrap()
    }

    fn cloud(&self) -> CloudIdentity {
        CloudIdentity::load(&self.path("cloud")).unwrap()
    }

    fn roots(&self) -> RootCertStore {
        let mut roots = RootCertStore::empty();
        roots
            .add(CertificateDer::from_pem_file(self.path("plant/authority.pem")).unwrap())
            .unwrap();
        roots
    }

    fn credentials(&self, name: &str) -> (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>) {
        let dir = self.path(name);
        (
            vec![CertificateDer::from_pem_file(dir.join("certificate.pem")).unwrap()],
            PrivateKeyDer::from_pem_file(dir.join("key.pem")).unwrap(),
        )
    }
}

/// Runs a client against a server of one connection, on a free loopback port.
fn meet<C, S: Send>(
    client: impl FnOnce(&str) -> C,
    server: impl FnOnce(TcpStream) -> S + Send,
) -> (C, S) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    thread::scope(|scope| {
        let server = scope.spawn(|| server(listener.accept().unwrap().0));
        (client(&address), server.join().unwrap())
    })
}

fn open(plant: &PlantIdentity, cloud: &CloudIdentity) -> (Opened, Opened) {
    meet(
        |address| Link::connect(address, Some(plant), PATIENT),
        |stream| Link::accept(stream, Some(cloud), PATIENT),
    )
}

fn pair(plant: &PlantIdentity, cloud: &CloudIdentity) -> (Link, Link) {
    let (plant, cloud) = open(plant, cloud);
    (plant.unwrap(), cloud.unwrap())
}

#[track_caller]
fn assert_refused(opened: Opened, words: &str) {
    match opened {
        Err(LinkError::Authentication(reason)) => assert!(reason.contains(words), "{reason}"),
        other => panic!("expected a refusal, got {other:?}"),
    }
}

#[track_caller]
fn assert_carries(from: &mut Link, to: &mut Link) {
    from.write_all(b"step").unwrap();
    let mut got = [0; 4];
    to.read_exact(&mut got).unwrap();
    assert_eq!(&got, b"step");
}

#[test]
fn plants_are_admitted_by_name_even_if_added_later() {
    let lab = Lab::new();
    let running = lab.cloud();
    let longest = "x".repeat(63);
    for name in ["rig_2-b", "7", &longest] {
        identity::add(lab.dir(), name).unwrap();
    }
    for name in ["plant", "rig_2-b", "7", &longest] {
        let (mut plant, mut cloud) = pair(&lab.plant(name), &running);
        assert_eq!(cloud.peer_name(), Some(name));
        assert_carries(&mut plant, &mut cloud);
        assert_carries(&mut cloud, &mut plant);
    }
}

#[test]
fn closing_is_told_from_vanishing() {
    let lab = Lab::new();
    let (plant, mut cloud) = pair(&lab.plant("plant"), &lab.cloud());
    plant.close();
    assert_eq!(cloud.read(&mut [0]).unwrap(), 0);

    let (plant, mut cloud) = pair(&lab.plant("plant"), &lab.cloud());
    drop(plant);
    assert!(explain(&cloud.read(&mut [0]).unwrap_err()).is_retryable());
}

#[test]
fn a_plant_reads_replies_while_its_own_write_is_stuck() {
    let lab = Lab::new();
    let (mut plant, mut cloud) = pair(&lab.plant("plant"), &lab.cloud());
    plant.set_timeout(Duration::from_millis(50));
    let requests = vec![0; 1 << 20];
    while plant.push(&mut &requests[..]).is_ok() {}
    cloud.write_all(b"reply").unwrap();
    plant.set_timeout(PATIENT);
    let mut reply = [0; 5];
    plant.read_exact(&mut reply).unwrap();
    assert_eq!(&reply, b"reply");
}

#[test]
fn a_revoked_plant_is_refused_and_the_others_do_not_notice() {
    let lab = Lab::new();
    identity::add(lab.dir(), "rig-2").unwrap();
    let running = lab.cloud();
    let (_, live) = pair(&lab.plant("rig-2"), &running);
    let (mut other_plant, mut other) = pair(&lab.plant("plant"), &running);
    assert!(!running.is_revoked(&live));

    identity::revoke(lab.dir(), "rig-2").unwrap();
    running.reread_revoked().unwrap();
    assert!(running.is_revoked(&live));
    let (plant, cloud) = open(&lab.plant("rig-2"), &running);
    assert_refused(plant, "revoked");
    assert_refused(cloud, "`rig-2` has been revoked");

    assert!(!running.is_revoked(&other));
    assert_carries(&mut other_plant, &mut other);
    pair(&lab.plant("plant"), &running);
}

#[test]
fn an_unreadable_list_admits_nobody_until_it_is_back() {
    let lab = Lab::new();
    let (running, list) = (lab.cloud(), lab.path("cloud/revoked.txt"));
    let (_, live) = pair(&lab.plant("plant"), &running);
    let good = fs::read(&list).unwrap();

    fs::remove_file(&list).unwrap();
    let (plant, cloud) = open(&lab.plant("plant"), &running);
    assert!(matches!(plant, Err(LinkError::Unreachable(why)) if why.contains("revocation list")));
    assert!(matches!(cloud, Err(LinkError::File { path, .. }) if path == list));
    assert!(!running.is_revoked(&live));

    fs::write(&list, good).unwrap();
    pair(&lab.plant("plant"), &running);
}

#[test]
fn a_wrong_cloud_is_refused() {
    let (plant, cloud) = open(&Lab::new().plant("plant"), &Lab::new().cloud());
    assert_refused(plant, "another authority");
    assert_refused(cloud, "same `keys init`");
}

#[test]
fn a_cloud_admits_only_its_own_plants() {
    let (lab, other) = (Lab::new(), Lab::new());
    for (credentials, words) in [
        (None, "no identity"),
        (Some(other.credentials("plant")), "another authority"),
        (Some(lab.credentials("cloud")), "not valid for its role"),
    ] {
        let config = ClientConfig::builder().with_root_certificates(lab.roots());
        let config = match credentials {
            Some((chain, key)) => config.with_client_auth_cert(chain, key).unwrap(),
            None => config.with_no_client_auth(),
        };
        let (read, cloud) = meet(
            |address| {
                let name = link::folder::CLOUD_NAME.try_into().unwrap();
                let tls = ClientConnection::new(Arc::new(config), name).unwrap();
                rustls::StreamOwned::new(tls, TcpStream::connect(address).unwrap()).read(&mut [0])
            },
            |stream| Link::accept(stream, Some(&lab.cloud()), PATIENT),
        );
        assert_refused(cloud, words);
        assert_refused(Err(explain(&read.unwrap_err())), "identity");
    }
}

#[test]
fn a_plant_cannot_pose_as_a_cloud() {
    let lab = Lab::new();
    identity::add(lab.dir(), "rig-2").unwrap();
    let (chain, key) = lab.credentials("rig-2");
    let config =
        ServerConfig::builder().with_no_client_auth().with_single_cert(chain, key).unwrap();
    let (plant, _) = meet(
        |address| Link::connect(address, Some(&lab.plant("plant")), PATIENT),
        |mut stream| ServerConnection::new(Arc::new(config)).unwrap().complete_io(&mut stream),
    );
    assert_refused(plant, "not valid for its role");
}

#[test]
fn keys_on_one_side_only_are_explained() {
    let lab = Lab::new();
    let refuse = |stream, identity: Option<&CloudIdentity>| {
        let Err(LinkError::Mismatch { mut link, reason }) = Link::accept(stream, identity, PATIENT)
        else {
            panic!("the mismatch went unnoticed");
        };
        link.write_all(format!("CLOP{reason}").as_bytes()).unwrap();
        link.close();
    };
    let (plant, ()) = meet(
        |address| Link::connect(address, Some(&lab.plant("plant")), PATIENT),
        |stream| refuse(stream, None),
    );
    assert_refused(plant, "--keys DIR/cloud");

    let (answer, ()) = meet(
        |address| {
            let mut plant = Link::connect(address, None, PATIENT).unwrap();
            plant.write_all(b"CLOP").unwrap();
            io::read_to_string(plant).unwrap()
        },
        |stream| refuse(stream, Some(&lab.cloud())),
    );
    assert!(answer.contains("--keys DIR/plant"), "{answer}");
}

#[test]
fn a_stalled_handshake_ends_and_is_worth_retrying() {
    let plant = Lab::new().plant("plant");
    let (opened, _) = meet(
        |address| Link::connect(address, Some(&plant), Duration::from_millis(200)),
        |mut stream| io::copy(&mut stream, &mut io::sink()),
    );
    assert!(opened.unwrap_err().is_retryable());
}

#[test]
fn timeouts_in_both_directions_lose_and_repeat_nothing() {
    let lab = Lab::new();
    let (mut plant, mut cloud) = pair(&lab.plant("plant"), &lab.cloud());
    plant.set_timeout(Duration::ZERO);
    cloud.set_timeout(Duration::ZERO);
    let message: Vec<u8> = (0..8u32 << 20).flat_map(u32::to_le_bytes).collect();
    let (mut sent, mut stalls, mut received) = (0, 0, Vec::new());
    while received.len() < message.len() {
        // One thread plays both sides, each until it would have to wait.
        while sent < message.len() {
            match plant.write(&message[sent..]) {
                Ok(count) => sent += count,
                Err(error) => {
                    assert!(is_timeout(&error), "{error}");
                    stalls += 1;
                    break;
                }
            }
        }
        assert!(plant.flush().err().is_none_or(|error| is_timeout(&error)));
        assert!(is_timeout(&cloud.read_to_end(&mut received).unwrap_err()));
    }
    assert!(stalls > 0 && received == message);
}

/// Copies a stream, and flips one bit of the byte at `offset`.
fn relay(mut from: &TcpStream, mut to: &TcpStream, offset: u64) {
    let mut copy = || {
        io::copy(&mut from.take(offset), &mut to)?;
        let mut byte = [0];
        from.read_exact(&mut byte)?;
        to.write_all(&[byte[0] ^ (1 << (offset % 8))])?;
        io::copy(&mut from, &mut to)
    };
    let _ = copy();
    let _ = to.shutdown(Shutdown::Write);
}

#[test]
fn a_flipped_bit_never_reaches_the_plant() {
    let lab = Lab::new();
    let (plant, cloud) = (lab.plant("plant"), lab.cloud());
    let reply: Vec<u8> = (0..26_000).map(|i| (i % 251) as u8).collect();
    let mut passed = Vec::new();
    // From the cloud's certificate to the end of the reply, and then with no flip at all.
    for offset in (200..1_200).step_by(37).chain((1_200..26_500).step_by(1_501)).chain([u64::MAX]) {
        let receive = |address: &str| {
            let mut link = Link::connect(address, Some(&plant), PATIENT)?;
            let mut got = vec![0; reply.len()];
            link.read_exact(&mut got).map_err(|error| explain(&error))?;
            Ok::<_, LinkError>(got)
        };
        let on_the_path = |near: TcpStream| {
            meet(
                |address| {
                    let far = TcpStream::connect(address).unwrap();
                    thread::scope(|scope| {
                        scope.spawn(|| relay(&near, &far, u64::MAX));
                        relay(&far, &near, offset);
                    });
                },
                |stream| {
                    Link::accept(stream, Some(&cloud), PATIENT)
                        .map(|mut link| link.write_all(&reply))
                },
            )
        };
        match meet(receive, on_the_path).0 {
            Ok(got) => {
                assert!(got == reply, "a flip at {offset} changed the reply");
                passed.push(offset);
            }
            Err(error) => assert!(error.is_retryable(), "{offset}: {error}"),
        }
    }
    // TLS 1.3 ignores the legacy version in a record's header, and a flip may land on one.
    assert!(passed.pop() == Some(u64::MAX) && passed.len() <= 2, "{passed:?}");
}

#[test]
fn certificates_hold_whatever_the_clock_says() {
    use rustls::client::{WebPkiServerVerifier, danger::ServerCertVerifier};
    let lab = Lab::new();
    let clouds = WebPkiServerVerifier::builder(lab.roots().into()).build().unwrap();
    let plants = rustls::server::WebPkiClientVerifier::builder(lab.roots().into()).build().unwrap();
    let name = link::folder::CLOUD_NAME.try_into().unwrap();
    for years in [0, 68, 8000] {
        let now = UnixTime::since_unix_epoch(Duration::from_secs(years * 365 * 86_400));
        clouds.verify_server_cert(&lab.credentials("cloud").0[0], &[], &name, &[], now).unwrap();
        plants.verify_client_cert(&lab.credentials("plant").0[0], &[], now).unwrap();
    }
}
