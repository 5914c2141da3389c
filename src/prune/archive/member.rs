//! One gzip member, compressed and written by a thread of its own while the batch goes on.

use std::fs::File;
use std::io::{self, Write};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use flate2::Compression;
use flate2::write::GzEncoder;

type Compressor = JoinHandle<io::Result<()>>;

pub(super) struct Member(Option<(SyncSender<Vec<u8>>, Compressor)>);

impl Member {
    pub fn start(file: File) -> io::Result<Self> {
        // With no queue, memory holds one buffer on each side, however large the rows are.
        let (sender, receiver) = sync_channel::<Vec<u8>>(0);
        let thread = std::thread::Builder::new().spawn(move || {
            let mut encoder = GzEncoder::new(file, Compression::fast());
            receiver.iter().try_for_each(|lines| encoder.write_all(&lines))?;
            encoder.try_finish()
        })?;
        Ok(Self(Some((sender, thread))))
    }

    pub fn write(&mut self, lines: Vec<u8>) -> io::Result<()> {
        match &self.0 {
            Some((sender, _)) if sender.send(lines).is_ok() => Ok(()),
            _ => self.join(),
        }
    }

    /// Returns once all of the member is in the file.
    pub fn finish(mut self) -> io::Result<()> {
        self.join()
    }

    fn join(&mut self) -> io::Result<()> {
        let stopped = || io::Error::other("compression has stopped");
        let (sender, thread) = self.0.take().ok_or_else(stopped)?;
        drop(sender);
        thread.join().map_err(|_| stopped())?
    }
}

/// The thread must not write after an undone batch has been truncated from the file.
impl Drop for Member {
    fn drop(&mut self) {
        let _ = self.join();
    }
}
