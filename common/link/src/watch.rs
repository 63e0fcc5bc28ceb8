//! Waits for many links at once. Only Linux has this; elsewhere [`Watch::new`] fails.

pub use system::Watch;

#[cfg(target_os = "linux")]
mod system {
    use std::io;
    use std::mem::MaybeUninit;
    use std::os::fd::OwnedFd;
    use std::time::Duration;

    use rustix::event::{Timespec, epoll};
    use rustix::io::Errno;

    use crate::Link;

    /// The most links that one wait reports.
    const BATCH: usize = 64;

    /// A set of links, each known by a number.
    ///
    /// It sees only the socket. Bytes that a link has already taken from there do not count, so
    /// read each link until it times out.
    pub struct Watch(OwnedFd);

    impl Watch {
        /// An empty set.
        pub fn new() -> io::Result<Self> {
            Ok(Self(epoll::create(epoll::CreateFlags::CLOEXEC)?))
        }

        /// Adds a link, even during a wait.
        pub fn add(&self, link: &Link, number: u64) -> io::Result<()> {
            let (stream, data) = (link.socket.inner.stream(), epoll::EventData::new_u64(number));
            Ok(epoll::add(&self.0, stream, data, epoll::EventFlags::IN)?)
        }

        /// Takes a link out, if it is there.
        pub fn remove(&self, link: &Link) {
            let _ = epoll::delete(&self.0, link.socket.inner.stream());
        }

        /// Replaces `ready` by some links that have bytes or have ended, or by none after `timeout`.
        pub fn wait(&self, timeout: Duration, ready: &mut Vec<u64>) -> io::Result<()> {
            let timeout = Timespec::try_from(timeout).map_err(io::Error::other)?;
            ready.clear();
            match epoll::wait(&self.0, &mut [MaybeUninit::uninit(); BATCH], Some(&timeout)) {
                Ok((events, _)) => ready.extend(events.iter().map(|event| event.data.u64())),
                Err(Errno::INTR) => {}
                Err(error) => return Err(error.into()),
            }
            Ok(())
        }
    }
}

#[cfg(not(target_os = "linux"))]
#[allow(missing_docs)]
mod system {
    use std::io;
    use std::time::Duration;

    use crate::Link;

    pub enum Watch {}

    impl Watch {
        pub fn new() -> io::Result<Self> {
            Err(io::ErrorKind::Unsupported.into())
        }

        pub fn add(&self, _: &Link, _: u64) -> io::Result<()> {
            match *self {}
        }

        pub fn remove(&self, _: &Link) {}

        pub fn wait(&self, _: Duration, _: &mut Vec<u64>) -> io::Result<()> {
            match *self {}
        }
    }
}
