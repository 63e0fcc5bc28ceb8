//! Decrypts one site's connection from a transcript, under the key of whichever site is at hand.

use std::iter::repeat;
use std::sync::Arc;

use lattice::rgsw::{CHECK_SETS, Coefficient, Cursor, Geometry};
use protocol::sites::{Join, Roster, Seal, SessionId};
use zeroize::Zeroizing;

use super::codec::Opener;
use super::{Input, SiteFolder};
use crate::key_file::{Channel, Legend};
use crate::rgsw::StreamKey;

pub(crate) struct SiteReplay<'a> {
    seal: Seal,
    site: usize,
    geometry: Geometry,
    /// The folder at hand, if it is this site's own.
    own: Option<&'a SiteFolder>,
    key: Arc<StreamKey>,
    /// There once the roster has come.
    running: Option<Running>,
}

struct Running {
    session: SessionId,
    cursor: Cursor,
    blocks: u64,
    pads: Zeroizing<Vec<Coefficient>>,
    opener: Option<Opener>,
}

impl<'a> SiteReplay<'a> {
    /// Under the key in `folder` if that is from the same seal, and otherwise under a fresh one.
    pub fn new(join: &Join, folder: Option<&'a SiteFolder>) -> Option<Self> {
        let (geometry, site) = (join.seal.spec.geometry().ok()?, usize::from(join.site));
        join.seal.spec.sites.get(site)?;
        let folder = folder.filter(|folder| *folder.seal() == join.seal);
        let fresh = || Arc::new(StreamKey::generate(geometry.ring));
        let own = folder.filter(|folder| folder.site() == site);
        Some(Self {
            key: folder.map_or_else(fresh, |folder| Arc::clone(&folder.key)),
            own,
            seal: join.seal.clone(),
            running: None,
            geometry,
            site,
        })
    }

    pub fn name(&self) -> &str {
        &self.seal.spec.sites[self.site].name
    }

    pub fn has_true_key(&self) -> bool {
        self.own.is_some()
    }

    /// Without the site's own folder, values are shown as shares of the largest integer.
    pub fn legend(&self) -> Legend {
        let (shape, wrap) =
            (&self.seal.spec.sites[self.site], self.seal.spec.parameters.noise(0).wrap);
        let unknown = || Legend::numbered(&vec![wrap; shape.columns], &vec![wrap; shape.outputs]);
        self.own.map_or_else(unknown, own_legend)
    }

    pub fn take_roster(&mut self, roster: &Roster) -> Option<()> {
        roster.0.get(self.site).filter(|site| usize::from(site.check_set) < CHECK_SETS)?;
        self.running = Some(Running {
            session: roster.session(self.seal.id),
            cursor: Cursor::new(&self.geometry, roster.first_step()),
            blocks: 0,
            pads: Zeroizing::default(),
            opener: self.own.map(|folder| Opener::new(folder, roster)),
        });
        Some(())
    }

    /// The newest values of a request.
    pub fn decrypt_request(&mut self, step: u64, bytes: &[u8]) -> Option<Vec<i128>> {
        let running = self.running.as_mut().filter(|running| running.cursor.peek().step == step)?;
        let (place, ring) = (running.cursor.advance(), self.geometry.ring);
        if place.begins_block() {
            let seed = running.session.block_seed(running.blocks);
            (running.pads, running.blocks) =
                (self.key.pads(seed.mask(), ring.ring().degree()), running.blocks + 1);
        }
        let (width, mut request) = (self.seal.spec.sites[self.site].columns, Vec::new());
        ring.read(bytes, place.slots * width, &mut Vec::new(), &mut request).ok()?;
        let pads = &running.pads[(place.first_slot + place.slots - 1) * self.geometry.stride..];
        let newest = request[request.len() - width..].iter().zip(pads);
        Some(newest.map(|(&body, &pad)| ring.unpad(body, pad)).collect())
    }

    /// The values of the next reply. Another site's gains have masks that this one never sees, so
    /// its replies are shown as they travelled.
    pub fn decrypt_reply(&mut self, forwarded: &[u8], words: &[u8]) -> Option<Vec<i128>> {
        let mut values = Vec::new();
        if let Some((opener, folder)) = self.running.as_mut()?.opener.as_mut().zip(self.own) {
            opener.open(folder, forwarded, words, &mut values).ok()?;
        } else {
            values.extend(self.geometry.ring.open_each(words, repeat(Coefficient::default())));
        }
        Some(values)
    }
}

/// Outputs are not rounded, so that their flooding noise shows.
fn own_legend(folder: &SiteFolder) -> Legend {
    let settings = folder.settings();
    let unrounded = |input: &Input| Channel { grid: 0.0, ..input.channel.clone() };
    Legend {
        request: settings.columns.iter().map(|column| column.channel.clone()).collect(),
        reply: settings.inputs.iter().map(unrounded).collect(),
    }
}
