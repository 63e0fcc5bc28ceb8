//! Several sites that share one sealed controller.
//!
//! A *session* is one connection from each site. It goes in rounds, and in each the cloud waits for
//! one `message` from every site before it answers any:
//!
//! 1. Each site joins with a fresh nonce and the step that it has reached, and gets the [`Roster`].
//! 2. Each confirms that roster with a tag that only sites can make, and gets the sum of the tags.
//! 3. Each sends a request, and gets all the requests, the sum of their tags, and its own outputs.
//!
//! [`Session`] is the cloud's side of that, over the gains of a [`SealedController`]. The cloud
//! and the sites each compute their half of the outputs with a [`SessionStream`]. `envelope` wraps
//! the files that `plant seal` writes. `docs/sites.md` gives the bytes.

mod controller;
pub mod envelope;
mod message;
mod roster;
mod session;
mod stream;

pub use controller::{CONTROLLER_FILE, SealedController};
pub use message::{FromSite, Join, Seal, Tag, ToSite};
pub use roster::{Roster, SealId, SessionId, Standing};
pub use session::Session;
pub use stream::SessionStream;
