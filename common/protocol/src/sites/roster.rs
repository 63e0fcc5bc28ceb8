//! Who is in a session, and what follows from that: its name, its masks and its first step.

use lattice::rgsw::BlockSeed;
use ring::digest::{Context, SHA256};
use serde::{Deserialize, Serialize};

/// A random name for what one `plant seal` wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SealId(pub [u8; 16]);

/// What a site brings to a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Standing {
    /// Drawn for this connection alone.
    pub nonce: [u8; 32],
    /// The session in which the site's record of the controller began; none after a restart.
    pub record: Option<SessionId>,
    /// The first step whose reply it has not accepted.
    pub step: u64,
    /// The set of check values that it uses, which is how many of its checks have failed.
    pub check_set: u8,
}

/// Each site's standing, in the sites' order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Roster(pub Vec<Standing>);

/// A hash of the seal's name and the whole roster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SessionId(pub [u8; 32]);

impl Roster {
    /// The name of the session of these sites under this `seal`.
    pub fn session(&self, seal: SealId) -> SessionId {
        let mut hash = Context::new(&SHA256);
        hash.update(b"cipherloop session");
        hash.update(&seal.0);
        for Standing { nonce, record, step, check_set } in &self.0 {
            hash.update(nonce);
            hash.update(&record.map_or([0; 32], |record| record.0));
            hash.update(&step.to_le_bytes());
            hash.update(&[record.is_some().into(), *check_set]);
        }
        SessionId(finish(hash))
    }

    /// The earliest step that a site still needs, if all have a record of the same run of the
    /// controller. If not, there is nothing to resume, and all begin again at step 0.
    pub fn resumes_at(&self) -> Option<u64> {
        let record = self.0.first()?.record?;
        let steps = self.0.iter().map(|site| (site.record == Some(record)).then_some(site.step));
        // `None` is less than any step.
        steps.min()?
    }

    /// The step at which the session begins.
    pub fn first_step(&self) -> u64 {
        self.resumes_at().unwrap_or(0)
    }
}

impl SessionId {
    /// The seed of the mask of this session's block with this `number`, counted from 0.
    pub fn block_seed(self, number: u64) -> BlockSeed {
        let mut hash = Context::new(&SHA256);
        hash.update(b"cipherloop block");
        hash.update(&self.0);
        hash.update(&number.to_le_bytes());
        BlockSeed(finish(hash))
    }
}

fn finish(hash: Context) -> [u8; 32] {
    hash.finish().as_ref().try_into().expect("SHA-256 gives 32 bytes")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn site(record: Option<u8>, step: u64) -> Standing {
        let record = record.map(|name| SessionId([name; 32]));
        Standing { nonce: [0; 32], record, step, check_set: 0 }
    }

    #[test]
    fn only_records_of_one_run_are_resumed() {
        let resumes_at = |other| Roster(vec![site(Some(1), 9), other]).resumes_at();
        assert_eq!(resumes_at(site(Some(1), 7)), Some(7));
        assert_eq!(resumes_at(site(Some(2), 9)), None);
        assert_eq!(resumes_at(site(None, 0)), None);
    }

    #[test]
    fn every_part_of_a_roster_changes_the_masks() {
        let usual = site(Some(0), 0);
        let others = [
            usual,
            Standing { nonce: [1; 32], ..usual },
            Standing { check_set: 1, ..usual },
            site(None, 0),
            site(Some(1), 0),
            site(Some(0), 1),
        ];
        let sessions = others.into_iter().flat_map(|other| {
            [0, 1].map(|seal| Roster(vec![usual, other]).session(SealId([seal; 16])))
        });
        let seeds = sessions.flat_map(|session| [0, 1].map(|block| session.block_seed(block)));
        assert_eq!(std::collections::HashSet::<_>::from_iter(seeds).len(), 24);
    }
}
