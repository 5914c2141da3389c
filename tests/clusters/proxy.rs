//! Stands between `cake` and its server on the loopback, and breaks in at a chosen message.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;

use super::eventually;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Break {
    /// The connection is cut, and the server never gets the message.
    BeforeItArrives,
    /// The server carries it out, and the connection is cut in place of its answer.
    BeforeItsAnswer,
    /// The message waits for [`Proxy::release`].
    Hold,
}

pub struct Proxy {
    pub url: String,
    address: SocketAddr,
    plan: Arc<Plan>,
}

struct Plan {
    counts: fn(&[u8]) -> bool,
    nth: usize,
    how: Break,
    seen: AtomicUsize,
    is_released: AtomicBool,
    is_closed: AtomicBool,
}

pub fn is_commit(message: &[u8]) -> bool {
    message.strip_suffix(b"\0").unwrap_or(message).ends_with(b"COMMIT")
}

/// A COMMIT, or a statement that commits by itself on MySQL.
pub fn may_commit(message: &[u8]) -> bool {
    let text = String::from_utf8_lossy(message.get(5..).unwrap_or_default());
    is_commit(message) || ["CREATE ", "ALTER ", "REPLACE "].iter().any(|verb| text.starts_with(verb))
}

impl Proxy {
    /// Breaks in at the `nth` of the client's messages that `counts`, from 1.
    pub fn before(url: &str, counts: fn(&[u8]) -> bool, nth: usize, how: Break) -> Self {
        let (login, rest) = url.rsplit_once('@').unwrap();
        let (server, database) = rest.split_once('/').unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let plan = Arc::new(Plan {
            counts,
            nth,
            how,
            seen: AtomicUsize::new(0),
            is_released: false.into(),
            is_closed: false.into(),
        });
        let (shared, server) = (Arc::clone(&plan), server.to_owned());
        thread::spawn(move || {
            for client in listener.incoming().map_while(Result::ok).take_while(|_| !shared.is_closed.load(SeqCst)) {
                if let Ok(server) = TcpStream::connect(&server) {
                    let plan = Arc::clone(&shared);
                    thread::spawn(move || relay(&client, &server, &plan));
                }
            }
        });
        Self { url: format!("{login}@{address}/{database}?sslmode=disable"), address, plan }
    }

    pub fn broke_in(&self) -> bool {
        self.plan.seen.load(SeqCst) >= self.plan.nth
    }

    pub fn await_message(&self) {
        eventually("the proxy got its message", || self.broke_in());
    }

    pub fn release(&self) {
        self.plan.is_released.store(true, SeqCst);
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.release();
        self.plan.is_closed.store(true, SeqCst);
        // Wakes the listener, so that it sees that.
        let _ = TcpStream::connect(self.address);
    }
}

fn relay(client: &TcpStream, server: &TcpStream, plan: &Plan) {
    let loses_answer = Mutex::new(false);
    thread::scope(|scope| {
        scope.spawn(|| pump(server, client, |_| !*loses_answer.lock().unwrap()));
        pump(client, server, |message| {
            if !(plan.counts)(message) || plan.seen.fetch_add(1, SeqCst) + 1 != plan.nth {
                return true;
            }
            match plan.how {
                Break::BeforeItArrives => return false,
                Break::BeforeItsAnswer => *loses_answer.lock().unwrap() = true,
                Break::Hold => eventually("the test released a message", || plan.is_released.load(SeqCst)),
            }
            true
        });
    });
}

/// Copies messages while they `pass`, and then closes both ends.
fn pump(mut from: &TcpStream, mut to: &TcpStream, passes: impl Fn(&[u8]) -> bool) {
    let mut buffer = vec![0; 1 << 16];
    let _ = to.set_nodelay(true);
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        if !passes(&buffer[..length]) || to.write_all(&buffer[..length]).is_err() {
            break;
        }
    }
    for end in [from, to] {
        let _ = end.shutdown(Shutdown::Both);
    }
}
