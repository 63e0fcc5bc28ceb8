//! Real conversations, damaged at random, through every parser that meets another host's bytes.

use std::io::Read;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use plant::{Options, Scheme, Variant};
use protocol::transcript::{self, Direction, PREAMBLE};
use protocol::{Cause, Event, Refusal, Session, ToCloud, ToPlant, frame, limits};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tests::cases::Case;

/// A parser that believes a damaged length aborts the tests, even if it never touches the memory.
#[global_allocator]
static ALLOCATOR: cap::Cap<std::alloc::System> = cap::Cap::new(std::alloc::System, 256 << 20);

const STEPS: usize = 3;
/// What a session may reserve.
const ROOM: usize = 128 << 20;

struct Recording {
    case: Case,
    transcript: Vec<u8>,
    frames: Vec<(Direction, Vec<u8>)>,
}

impl Recording {
    fn new(case: Case) -> Self {
        let file = tempfile::NamedTempFile::new().unwrap();
        let config =
            cloud::Config { transcript: Some(file.path().into()), ..cloud::Config::default() };
        let cloud = cloud::Server::start(&config).unwrap();
        let options = Options::new().stall_timeout(tests::dialogue::PATIENCE);
        case.run(options.cloud(cloud.address().to_string()), STEPS, |_| {});
        drop(cloud);
        let (transcript, mut frames) = (std::fs::read(file).unwrap(), Vec::new());
        let mut reader = transcript::Reader::new(&transcript[..]).unwrap();
        while let Some(record) = reader.next_record().unwrap() {
            frames.push((record.direction, record.frame.to_vec()));
        }
        Self { case, transcript, frames }
    }

    fn going(&self, direction: Direction) -> Vec<Vec<u8>> {
        let frames = self.frames.iter().filter(|(way, _)| *way == direction);
        frames.map(|(_, frame)| frame.clone()).collect()
    }

    /// How many damaged copies to try. The other schemes cost more for each.
    fn rounds(&self) -> usize {
        if self.case.scheme == Scheme::Ckks { 600 } else { 60 }
    }
}

/// One test has them at a time, so the allocator's count is that test's.
fn recordings() -> MutexGuard<'static, Vec<Recording>> {
    static RECORDINGS: LazyLock<Mutex<Vec<Recording>>> = LazyLock::new(|| {
        let others =
            [Scheme::Ckks, Scheme::Bfv, Scheme::Rgsw].map(|it| Case::new(Variant::Reset, it));
        let cases = others.into_iter().chain(Case::with_poles());
        Mutex::new(cases.map(Recording::new).collect())
    });
    RECORDINGS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Mostly near the front, where the lengths and the dimensions are.
fn damage(bytes: &mut Vec<u8>, rng: &mut ChaCha8Rng) {
    const EDGES: [u64; 9] = [0, 1, 2, 1000, 1024, 4096, 1 << 31, 1 << 63, u64::MAX];
    let reach = *[200, 200, usize::MAX].choose(rng).unwrap();
    let at = rng.random_range(0..bytes.len().min(reach));
    match rng.random_range(0..8) {
        0 => bytes.truncate(at),
        1 => bytes.insert(at, rng.random()),
        2..5 => bytes[at] ^= 1 << rng.random_range(0..8),
        _ => {
            let word = EDGES.choose(rng).unwrap().to_le_bytes();
            bytes[at..].iter_mut().zip(word).for_each(|(byte, new)| *byte = new);
        }
    }
}

/// Damages the body alone, so that the header does not hide it.
fn damage_body(frame: &mut Vec<u8>, rng: &mut ChaCha8Rng) {
    let mut body = frame.split_off(frame::HEADER);
    damage(&mut body, rng);
    frame[frame::HEADER - 4..].copy_from_slice(&(body.len() as u32).to_le_bytes());
    frame.extend(body);
}

/// Gives out bytes in pieces of any size.
struct Choppy<'a>(&'a [u8], ChaCha8Rng);

impl Read for Choppy<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let most = 1 << self.1.random_range(0..18);
        self.0.by_ref().take(most).read(buffer)
    }
}

#[test]
fn frames_come_whole_however_the_stream_is_chopped() {
    for (recording, seed) in recordings().iter().zip(0..) {
        let frames = recording.going(Direction::ToCloud);
        let (bytes, mut reader) = (frames.concat(), frame::Reader::default());
        let mut stream = Choppy(&bytes, ChaCha8Rng::seed_from_u64(seed));
        for due in frames {
            assert!(reader.read(&mut stream, limits::FRAME).unwrap() == due);
        }
        assert!(reader.read(&mut stream, limits::FRAME).is_err());
    }
}

#[test]
fn a_damaged_frame_is_refused_or_is_exactly_some_message() {
    let (mut rng, mut again, mut accepted) = (ChaCha8Rng::seed_from_u64(1), Vec::new(), 0);
    for recording in recordings().iter() {
        for _ in 0..2000 {
            let (direction, mut bytes) = recording.frames.choose(&mut rng).unwrap().clone();
            [damage, damage_body].choose(&mut rng).unwrap()(&mut bytes, &mut rng);
            let mut reader = frame::Reader::default();
            let Ok(found) = reader.read(&mut &bytes[..], limits::FRAME) else {
                continue;
            };
            let decoded = match direction {
                Direction::ToCloud => {
                    frame::decode(found).map(|it: ToCloud| frame::encode(&it, &mut again))
                }
                Direction::ToPlant => {
                    frame::decode(found).map(|it: ToPlant| frame::encode(&it, &mut again))
                }
            };
            assert!(decoded.is_err() || again == found);
            accepted += usize::from(decoded.is_ok());
        }
    }
    assert!((1000..9000).contains(&accepted), "{accepted}");
}

/// The steps that ran, and the refusal that ended them, if any.
fn converse(frames: &[Vec<u8>]) -> (usize, Option<Refusal>) {
    let (before, mut reserved, mut steps) = (ALLOCATOR.allocated(), 0, 0);
    let (mut session, mut answer) = (Session::default(), Vec::new());
    for frame in frames {
        let event = session.receive(frame, &mut answer, |bytes| {
            reserved = bytes;
            (bytes <= ROOM).then_some(()).ok_or(Refusal::new(Cause::Limit, "no room"))
        });
        match event.and_then(|event| session.prepare().map(|()| event)) {
            Ok(event) => steps += usize::from(matches!(event, Event::Stepped { .. })),
            Err(refusal) => {
                assert!(session.receive(&frames[0], &mut answer, |_| Ok(())).is_err());
                return (steps, Some(refusal));
            }
        }
        let held = ALLOCATOR.allocated().saturating_sub(before);
        assert!(held <= reserved.max(limits::SMALL_FRAME), "{held} bytes of {reserved}");
        assert!(answer.is_empty() || frame::decode::<ToPlant>(&answer).is_ok());
    }
    (steps, None)
}

#[test]
fn a_damaged_conversation_keeps_within_the_memory_that_it_reserved() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for recording in recordings().iter() {
        let (whole, mut refused) = (recording.going(Direction::ToCloud), 0);
        assert_eq!(converse(&whole), (STEPS, None));
        for _ in 0..recording.rounds() {
            let mut frames = whole.clone();
            let [one, other] = [(); 2].map(|()| rng.random_range(0..frames.len()));
            match rng.random_range(0..10) {
                0 => frames.swap(one, other),
                1 => drop(frames.remove(one)),
                2 => frames.insert(one, whole[other].clone()),
                3..7 => damage_body(&mut frames[0], &mut rng),
                _ => damage_body(&mut frames[one], &mut rng),
            }
            refused += usize::from(converse(&frames).1.is_some());
        }
        assert!((1..recording.rounds()).contains(&refused), "{:?}", recording.case);
    }
}

#[test]
fn a_cut_transcript_gives_every_whole_record() {
    let (mut rng, recordings) = (ChaCha8Rng::seed_from_u64(3), recordings());
    let Recording { transcript, frames, .. } = &recordings[0];
    let anywhere = Vec::from_iter((0..200).map(|_| rng.random_range(300..transcript.len())));
    for length in (PREAMBLE.len()..300).chain(anywhere) {
        let mut reader = transcript::Reader::new(&transcript[..length]).unwrap();
        let mut end = PREAMBLE.len();
        for (_, due) in frames {
            let next = end + 13 + due.len();
            match reader.next_record() {
                Ok(Some(record)) => assert!(next <= length && record.frame == due),
                Ok(None) if end == length => break,
                Err(transcript::Error::Cut(at)) if at == end as u64 && next > length => break,
                other => panic!("{other:?} from {length} bytes"),
            }
            end = next;
        }
    }
}

#[test]
fn a_damaged_transcript_is_decrypted_as_far_as_it_goes() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    for recording in recordings().iter() {
        let mut listed = 0;
        for round in 0..recording.rounds() / 2 {
            let mut bytes = recording.transcript.clone();
            if round % 2 == 0 {
                damage(&mut bytes, &mut rng);
            } else {
                bytes.truncate(PREAMBLE.len());
                for (direction, mut frame) in recording.frames.clone() {
                    if rng.random_ratio(1, 4) {
                        damage_body(&mut frame, &mut rng);
                    }
                    let record = transcript::Record { connection: 1, direction, frame: &frame };
                    record.write(&mut bytes).unwrap();
                }
            }
            let replay = keys::replay::replay(&bytes[..], &[], None).unwrap_or_default();
            let steps = replay.conversations.iter().map(|it| it.steps.len()).sum::<usize>();
            assert!(steps <= STEPS);
            listed += steps;
        }
        assert!(listed > 0, "{:?}", recording.case);
    }
}

/// The stored sites' frames, some of them damaged, through the cloud's session and `keys decrypt`.
#[test]
fn damaged_frames_of_sites_are_answered_or_refused() {
    use protocol::sites::{CONTROLLER_FILE, SealedController};

    let _alone = recordings();
    let stored = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("stored/sites-1");
    let read = |path: std::path::PathBuf| std::fs::read(stored.join(path)).unwrap();
    let file = read(["cloud", CONTROLLER_FILE].iter().collect());
    let controller = std::sync::Arc::new(SealedController::read(file).unwrap());
    let (folder, transcript) = (
        keys::sites::SiteFolder::load(&stored.join("valve")).unwrap(),
        read("sites.transcript".into()),
    );
    let (mut rng, mut rounds, mut refusals) = (ChaCha8Rng::seed_from_u64(5), 0, 0);
    for _ in 0..150 {
        let (mut session, mut bytes) =
            (protocol::sites::Session::new(controller.clone()), PREAMBLE.to_vec());
        let mut reader = transcript::Reader::new(&transcript[..]).unwrap();
        while let Some(record) = reader.next_record().unwrap() {
            let mut frame = record.frame.to_vec();
            if rng.random_ratio(1, 8) {
                damage_body(&mut frame, &mut rng);
            }
            transcript::Record { frame: &frame, ..record }.write(&mut bytes).unwrap();
            if let (Direction::ToCloud, Ok(ToCloud::Site(message))) =
                (record.direction, frame::decode(&frame))
            {
                match session.receive(record.connection as usize - 1, &message) {
                    Ok(has_ended) => rounds += usize::from(has_ended),
                    Err(refusal) => refusals += usize::from(refusal.cause == Cause::Malformed),
                }
            }
        }
        let replay = keys::replay::replay(&bytes[..], &[], Some(&folder)).unwrap();
        assert!(replay.conversations.iter().all(|site| site.steps.len() <= STEPS));
    }
    assert!(rounds > 150 && refusals > 10, "{rounds} rounds, {refusals} refusals");
}
