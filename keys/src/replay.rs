//! Decrypts a transcript, under saved keys or under fresh ones.

use std::collections::HashMap;
use std::io::Read;

use lattice::eval::Role;
use lattice::{FilterSpec, Parameters};
use protocol::sites::{FromSite, Join, ToSite};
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

/// Decrypts each plant's connection under its key in `keys`, and each site's under the key in the
/// `folder` of any site of its seal. A connection that has no such key gets a fresh one.
pub fn replay(
    source: impl Read,
    keys: &[SavedKey],
    folder: Option<&SiteFolder>,
) -> Result<Replay, transcript::Error> {
    let mut reader = transcript::Reader::new(source)?;
    let mut player = Player { keys, folder, open: HashMap::new(), conversations: Vec::new() };
    let mut unreadable_frames = 0;
    let cut_short = loop {
        match reader.next_record() {
            Ok(Some(record)) => unreadable_frames += usize::from(player.take(record).is_none()),
            ended => break ended.err(),
        }
    };
    Ok(Replay { conversations: player.conversations, unreadable_frames, cut_short })
}

/// Follows every connection through the records. Its methods give `None` for an unreadable frame.
struct Player<'a> {
    keys: &'a [SavedKey],
    folder: Option<&'a SiteFolder>,
    open: HashMap<u64, Open<'a>>,
    conversations: Vec<Conversation>,
}

/// A connection that has begun and not ended.
struct Open<'a> {
    /// Its place among the conversations.
    index: usize,
    decryptor: Decryptor<'a>,
    legend: Legend,
}

impl<'a> Player<'a> {
    fn take(&mut self, Record { connection, direction, frame }: Record) -> Option<()> {
        match direction {
            Direction::ToCloud => self.take_from_plant(connection, frame::decode(frame).ok()?),
            Direction::ToPlant => self.take_from_cloud(connection, frame::decode(frame).ok()?),
        }
    }

    fn take_from_plant(&mut self, connection: u64, message: ToCloud) -> Option<()> {
        if let ToCloud::Hello(_) | ToCloud::Site(FromSite::Join(_)) | ToCloud::Bye = message {
            self.open.remove(&connection);
        }
        match message {
            ToCloud::Hello(hello) => self.begin_plant(connection, &hello),
            ToCloud::Site(FromSite::Join(join)) => self.begin_site(connection, &join),
            ToCloud::Piece { role, bytes } => match self.open.get_mut(&connection) {
                Some(open) => open.decryptor.take_piece(role, bytes),
                None => Some(()),
            },
            ToCloud::Step { step, request } => {
                self.add_request(connection, step, |it| it.decrypt_request(step, request))
            }
            ToCloud::Site(FromSite::Step { step, request, .. }) => {
                self.add_request(connection, step, |it| it.site()?.decrypt_request(step, request))
            }
            ToCloud::Start | ToCloud::Bye | ToCloud::Site(FromSite::Confirm(_)) => Some(()),
        }
    }

    fn take_from_cloud(&mut self, connection: u64, message: ToPlant) -> Option<()> {
        match message {
            ToPlant::Refused(_) => {
                self.open.remove(&connection);
                Some(())
            }
            ToPlant::Site(ToSite::Roster(roster)) => {
                self.open.get_mut(&connection)?.decryptor.site()?.take_roster(&roster)
            }
            ToPlant::Reply { step, reply, .. } => {
                self.add_reply(connection, step, |it| it.decrypt_reply(step, reply))
            }
            ToPlant::Site(ToSite::Reply { step, forwarded, words, .. }) => {
                self.add_reply(connection, step, |it| it.site()?.decrypt_reply(forwarded, words))
            }
            _ => Some(()),
        }
    }

    fn begin_plant(&mut self, connection: u64, hello: &Hello) -> Option<()> {
        let key_id = hello.key.to_string();
        let saved = self.keys.iter().find(|key| key.id == key_id);
        let decryptor = Decryptor::for_plant(hello, saved)?;
        let legend = saved.map_or_else(|| unknown_legend(&hello.spec), |key| key.legend.clone());
        let conversation = Conversation {
            connection,
            site: None,
            variant: hello.variant.escape_default().to_string(),
            scheme: hello.spec.parameters.scheme(),
            key_id,
            true_key: saved.is_some(),
            request_names: names(&legend.request),
            reply_names: names(&legend.reply),
            steps: Vec::new(),
        };
        self.begin(conversation, decryptor, legend);
        Some(())
    }

    fn begin_site(&mut self, connection: u64, join: &Join) -> Option<()> {
        let site = SiteReplay::new(join, self.folder)?;
        let legend = site.legend();
        let conversation = Conversation {
            connection,
            site: Some(site.name().escape_default().to_string()),
            variant: join.seal.variant.escape_default().to_string(),
            scheme: "rgsw",
            key_id: KeyId(join.seal.id.0).to_string(),
            true_key: site.has_true_key(),
            request_names: names(&legend.request),
            reply_names: names(&legend.reply),
            steps: Vec::new(),
        };
        self.begin(conversation, Decryptor::Site(Box::new(site)), legend);
        Some(())
    }

    fn begin(&mut self, conversation: Conversation, decryptor: Decryptor<'a>, legend: Legend) {
        let index = self.conversations.len();
        self.open.insert(conversation.connection, Open { index, decryptor, legend });
        self.conversations.push(conversation);
    }

    fn add_request(
        &mut self,
        connection: u64,
        step: u64,
        decrypt: impl FnOnce(&mut Decryptor<'a>) -> Option<Vec<i128>>,
    ) -> Option<()> {
        let Open { index, decryptor, legend } = self.open.get_mut(&connection)?;
        let request = decode(&legend.request, &decrypt(decryptor)?);
        self.conversations[*index].steps.push(Step { step, request, reply: Vec::new() });
        Some(())
    }

    fn add_reply(
        &mut self,
        connection: u64,
        step: u64,
        decrypt: impl FnOnce(&mut Decryptor<'a>) -> Option<Vec<i128>>,
    ) -> Option<()> {
        let Open { index, decryptor, legend } = self.open.get_mut(&connection)?;
        let asked = self.conversations[*index].steps.last_mut().filter(|last| last.step == step)?;
        asked.reply = decode(&legend.reply, &decrypt(decryptor)?);
        Some(())
    }
}

enum Decryptor<'a> {
    Whole(Box<WholeCodec>),
    Streamed(Box<StreamReplay>),
    Split(Box<SplitReplay>),
    Site(Box<SiteReplay<'a>>),
}

impl<'a> Decryptor<'a> {
    fn for_plant(hello: &Hello, saved: Option<&SavedKey>) -> Option<Self> {
        let (spec, first_step) = (&hello.spec, hello.first_step);
        let secret = saved.map(|key| &key.secret[..]);
        Some(match (spec.stream().ok()?, spec.split().ok()?) {
            (_, Some(plan)) => Self::Split(Box::new(SplitReplay::new(plan, first_step, saved)?)),
            (Some(geometry), _) => {
                Self::Streamed(Box::new(StreamReplay::new(geometry, first_step, secret)?))
            }
            _ => Self::Whole(Box::new(WholeCodec::new(spec, secret).ok()?)),
        })
    }

    /// For the messages that only a site's connection has. The methods below take a plant's.
    fn site(&mut self) -> Option<&mut SiteReplay<'a>> {
        match self {
            Self::Site(site) => Some(site),
            _ => None,
        }
    }

    fn take_piece(&mut self, role: Role, bytes: &[u8]) -> Option<()> {
        match self {
            Self::Streamed(stream) => stream.take_piece(role, bytes).ok(),
            Self::Split(split) => split.take_piece(role, bytes).ok(),
            Self::Whole(_) | Self::Site(_) => Some(()),
        }
    }

    fn decrypt_request(&mut self, step: u64, request: &[u8]) -> Option<Vec<i128>> {
        let mut values = Vec::new();
        let decrypted = match self {
            Self::Whole(codec) => codec.decrypt_request(request, &mut values),
            Self::Streamed(stream) => stream.decrypt_request(step, request, &mut values),
            Self::Split(split) => split.decrypt_request(step, request, &mut values),
            Self::Site(_) => return None,
        };
        decrypted.is_ok().then_some(values)
    }

    fn decrypt_reply(&mut self, step: u64, reply: &[u8]) -> Option<Vec<i128>> {
        let mut values = Vec::new();
        let decrypted = match self {
            Self::Whole(codec) => codec.decrypt_reply(step, reply, &mut values),
            Self::Streamed(stream) => stream.decrypt_reply(reply, &mut values),
            Self::Split(split) => split.decrypt_reply(step, reply, &mut values),
            Self::Site(_) => return None,
        };
        decrypted.is_ok().then_some(values)
    }
}

/// Shows a plant's values as shares of the largest integer.
fn unknown_legend(spec: &FilterSpec) -> Legend {
    let reply_wrap = spec.noise().wrap;
    let request_wrap = match &spec.parameters {
        Parameters::Split(split) => split.taps.noise(0).wrap,
        _ => reply_wrap,
    };
    Legend::numbered(&vec![request_wrap; spec.shape.columns], &vec![reply_wrap; spec.shape.rows])
}

fn names(channels: &[Channel]) -> Vec<String> {
    channels.iter().map(|channel| channel.name.clone()).collect()
}

fn decode(channels: &[Channel], integers: &[i128]) -> Vec<f64> {
    channels
        .iter()
        .zip(integers)
        .map(|(channel, &integer)| channel.decode(integer as f64))
        .collect()
}
