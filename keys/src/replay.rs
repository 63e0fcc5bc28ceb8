//! Decrypts a transcript, under saved keys or under fresh ones.

use std::collections::HashMap;
use std::io::Read;

use protocol::sites::{FromSite, ToSite};
use protocol::transcript::{self, Direction, Record};
use protocol::{Hello, KeyId, ToCloud, ToPlant, frame};
use serde::Serialize;

use crate::key_file::{Channel, Legend, SavedKey};
use crate::rgsw::StreamReplay;
use crate::sites::{SiteFolder, SiteReplay};
use crate::split::SplitReplay;
use crate::whole::WholeCodec;

/// One connection of a transcript, decrypted.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Conversation {
    /// The cloud's number for it.
    pub connection: u64,
    /// The site that it is from, if its controller is sealed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub site: Option<String>,
    /// The variant that the plant named.
    pub variant: String,
    /// The scheme.
    pub scheme: &'static str,
    /// The name of its key.
    pub key_id: String,
    /// Whether that key was at hand. If not, the values are noise, as shares of the largest integer.
    pub true_key: bool,
    /// What each entry of a request is.
    pub request_names: Vec<String>,
    /// What each output of a reply is.
    pub reply_names: Vec<String>,
    /// Its steps, in order.
    pub steps: Vec<Step>,
}

/// One request, and its reply if there was one.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Step {
    /// Its number.
    pub step: u64,
    /// What the plant sent.
    pub request: Vec<f64>,
    /// What the cloud answered.
    pub reply: Vec<f64>,
}

/// A whole transcript, decrypted.
#[derive(Debug, Default)]
pub struct Replay {
    /// In the order in which they began.
    pub conversations: Vec<Conversation>,
    /// Frames that were no message, or held no ciphertext of the right shape.
    pub unreadable_frames: usize,
    /// Why the file could not be read to its end.
    pub cut_short: Option<transcript::Error>,
}

struct Open {
    index: usize,
    decryptor: Decryptor,
    legend: Legend,
}

enum Decryptor {
    Whole(Box<WholeCodec>),
    Streamed(Box<StreamReplay>),
    Split(Box<SplitReplay>),
}

/// Decrypts each connection under its key in `keys`, or else under a fresh one.
pub fn replay(source: impl Read, keys: &[SavedKey]) -> Result<Replay, transcript::Error> {
    replay_with_site(source, keys, None)
}

/// The same with the `folder` of one site. Its key is tried on every site of its seal.
pub fn replay_with_site(
    source: impl Read,
    keys: &[SavedKey],
    folder: Option<&SiteFolder>,
) -> Result<Replay, transcript::Error> {
    let mut reader = transcript::Reader::new(source)?;
    let (mut replay, mut open, mut sites) = (Replay::default(), HashMap::new(), HashMap::new());
    loop {
        match reader.next_record() {
            Ok(Some(record)) => {
                let taken = (replay.take(record, keys, &mut open))
                    .and_then(|()| replay.take_site(record, folder, &mut sites));
                replay.unreadable_frames += usize::from(taken.is_none());
            }
            ended => {
                return Ok(Replay { cut_short: ended.err(), ..replay });
            }
        }
    }
}

impl Replay {
    fn take(
        &mut self,
        record: Record,
        keys: &[SavedKey],
        open: &mut HashMap<u64, Open>,
    ) -> Option<()> {
        let Record { connection, direction, frame } = record;
        let mut integers = Vec::new();
        if direction == Direction::ToPlant {
            let message = frame::decode(frame).ok()?;
            if let ToPlant::Refused(_) = message {
                open.remove(&connection);
            } else if let ToPlant::Reply { step, reply, .. } = message {
                let Open { index, decryptor, legend } = open.get_mut(&connection)?;
                match decryptor {
                    Decryptor::Whole(codec) => {
                        codec.decrypt_reply(step, reply, &mut integers).ok()?
                    }
                    Decryptor::Streamed(stream) => {
                        stream.decrypt_reply(reply, &mut integers).ok()?
                    }
                    Decryptor::Split(split) => {
                        split.decrypt_reply(step, reply, &mut integers).ok()?
                    }
                }
                let asked = self.conversations[*index]
                    .steps
                    .last_mut()
                    .filter(|asked| asked.step == step)?;
                asked.reply = decode(&legend.reply, &integers);
            }
            return Some(());
        }
        match frame::decode(frame).ok()? {
            ToCloud::Site(_) => {}
            ToCloud::Hello(hello) => {
                open.remove(&connection);
                open.insert(connection, self.begin(connection, &hello, keys)?);
            }
            ToCloud::Step { step, request } => {
                let Open { index, decryptor, legend } = open.get_mut(&connection)?;
                match decryptor {
                    Decryptor::Whole(codec) => {
                        codec.decrypt_request(request, &mut integers).ok()?
                    }
                    Decryptor::Streamed(stream) => {
                        stream.decrypt_request(step, request, &mut integers).ok()?
                    }
                    Decryptor::Split(split) => {
                        split.decrypt_request(step, request, &mut integers).ok()?
                    }
                }
                let request = decode(&legend.request, &integers);
                self.conversations[*index].steps.push(Step { step, request, reply: Vec::new() });
            }
            ToCloud::Bye => drop(open.remove(&connection)),
            ToCloud::Piece { role, bytes } => {
                match open.get_mut(&connection).map(|open| &mut open.decryptor) {
                    Some(Decryptor::Streamed(stream)) => stream.take_piece(role, bytes).ok()?,
                    Some(Decryptor::Split(split)) => split.take_piece(role, bytes).ok()?,
                    _ => {}
                }
            }
            ToCloud::Start => {}
        }
        Some(())
    }

    fn begin(&mut self, connection: u64, hello: &Hello, keys: &[SavedKey]) -> Option<Open> {
        let (key_id, spec) = (hello.key.to_string(), &hello.spec);
        let saved = keys.iter().find(|key| key.id == key_id);
        let secret = saved.map(|key| &key.secret[..]);
        let decryptor = match (spec.stream().ok()?, spec.split().ok()?) {
            (_, Some(plan)) => {
                Decryptor::Split(Box::new(SplitReplay::new(plan, hello.first_step, saved)?))
            }
            (Some(geometry), _) => Decryptor::Streamed(Box::new(StreamReplay::new(
                geometry,
                hello.first_step,
                secret,
            )?)),
            _ => Decryptor::Whole(Box::new(WholeCodec::new(spec, secret).ok()?)),
        };
        let reply_scale = spec.noise().wrap;
        let request_scale = match &spec.parameters {
            lattice::Parameters::Split(split) => split.taps.noise(0).wrap,
            _ => reply_scale,
        };
        let unknown = |prefix: &str, count: usize, scale: f64| {
            (1..=count)
                .map(|number| Channel { name: format!("{prefix}{number}"), scale, grid: 0.0 })
                .collect()
        };
        let legend = saved.map_or_else(
            || Legend {
                request: unknown("in", spec.shape.columns, request_scale),
                reply: unknown("out", spec.shape.rows, reply_scale),
            },
            |key| key.legend.clone(),
        );
        let names =
            |channels: &[Channel]| channels.iter().map(|channel| channel.name.clone()).collect();
        self.conversations.push(Conversation {
            connection,
            site: None,
            variant: hello.variant.escape_default().to_string(),
            scheme: spec.parameters.scheme(),
            key_id,
            true_key: saved.is_some(),
            request_names: names(&legend.request),
            reply_names: names(&legend.reply),
            steps: Vec::new(),
        });
        Some(Open { index: self.conversations.len() - 1, decryptor, legend })
    }
}

impl Replay {
    /// `open` holds each site's connection, with its place among the conversations.
    fn take_site<'a>(
        &mut self,
        Record { connection, direction, frame }: Record,
        folder: Option<&'a SiteFolder>,
        open: &mut HashMap<u64, (usize, SiteReplay<'a>)>,
    ) -> Option<()> {
        if direction == Direction::ToPlant {
            match frame::decode(frame).ok()? {
                ToPlant::Site(ToSite::Roster(roster)) => {
                    open.get_mut(&connection)?.1.take_roster(&roster)?
                }
                ToPlant::Site(ToSite::Reply { step, forwarded, words, .. }) => {
                    let (index, site) = open.get_mut(&connection)?;
                    let asked = self.conversations[*index]
                        .steps
                        .last_mut()
                        .filter(|asked| asked.step == step)?;
                    let integers = site.decrypt_reply(forwarded, words)?;
                    asked.reply = decode(&site.legend.reply, &integers);
                }
                _ => {}
            }
            return Some(());
        }
        match frame::decode(frame).ok()? {
            ToCloud::Site(FromSite::Join(join)) => {
                open.remove(&connection);
                let site = SiteReplay::new(&join, folder)?;
                let names = |channels: &[Channel]| {
                    channels.iter().map(|channel| channel.name.clone()).collect()
                };
                self.conversations.push(Conversation {
                    connection,
                    site: Some(site.name().escape_default().to_string()),
                    variant: join.seal.variant.escape_default().to_string(),
                    scheme: "rgsw",
                    key_id: KeyId(join.seal.id.0).to_string(),
                    true_key: site.has_true_key(),
                    request_names: names(&site.legend.request),
                    reply_names: names(&site.legend.reply),
                    steps: Vec::new(),
                });
                open.insert(connection, (self.conversations.len() - 1, site));
            }
            ToCloud::Site(FromSite::Step { step, request, .. }) => {
                let (index, site) = open.get_mut(&connection)?;
                let integers = site.decrypt_request(step, request)?;
                let request = decode(&site.legend.request, &integers);
                self.conversations[*index].steps.push(Step { step, request, reply: Vec::new() });
            }
            ToCloud::Bye => drop(open.remove(&connection)),
            _ => {}
        }
        Some(())
    }
}

fn decode(channels: &[Channel], integers: &[i128]) -> Vec<f64> {
    channels
        .iter()
        .zip(integers)
        .map(|(channel, &integer)| channel.decode(integer as f64))
        .collect()
}
