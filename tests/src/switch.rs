//! A loopback port that stays while clouds come and go behind it. It carries any bytes, TLS too.

use std::io;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

struct State {
    target: String,
    open: Vec<TcpStream>,
}

/// It takes no new connection once it is dropped.
pub struct Switch {
    /// Where plants and sites connect.
    pub address: String,
    state: Arc<Mutex<State>>,
}

impl Switch {
    /// To the cloud at `target`.
    pub fn new(target: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
        let address = listener.local_addr().expect("an address").to_string();
        let state = Arc::new(Mutex::new(State { target: target.into(), open: Vec::new() }));
        let weak = Arc::downgrade(&state);
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                let Some(state) = weak.upgrade() else { return };
                // With no cloud there, the connection just closes.
                let _ = state.lock().expect("no panic").connect(near);
            }
        });
        Self { address, state }
    }

    /// Cuts every connection, and sends new ones to `target`.
    pub fn turn_to(&self, target: &str) {
        let mut state = self.state.lock().expect("no panic");
        state.target = target.into();
        state.open.drain(..).for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
    }
}

impl State {
    fn connect(&mut self, near: TcpStream) -> io::Result<()> {
        let far = TcpStream::connect(&self.target)?;
        for (from, to) in [(&near, &far), (&far, &near)] {
            to.set_nodelay(true)?;
            let (mut from, mut to) = (from.try_clone()?, to.try_clone()?);
            thread::spawn(move || (io::copy(&mut from, &mut to), to.shutdown(Shutdown::Both)));
        }
        self.open.extend([near, far]);
        Ok(())
    }
}
