//! SIGINT and SIGTERM.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use cake_console::base::stop::Stop;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::Ui;

impl Ui {
    /// From the first call on, a signal only asks the work to stop, and a second one ends the
    /// process at once. A command that never calls this is ended by the first.
    pub fn stop(&self) -> &Stop {
        self.stop.get_or_init(|| {
            let (stop, asked) = (Stop::default(), Arc::new(AtomicBool::new(false)));
            for signal in [SIGINT, SIGTERM] {
                // Without a handler the signal kills the process, which every command survives.
                let _ = flag::register_conditional_shutdown(signal, 128 + signal, Arc::clone(&asked))
                    .and_then(|_| flag::register(signal, Arc::clone(&asked)))
                    .and_then(|_| flag::register_usize(signal, stop.cell(), signal.unsigned_abs() as usize));
            }
            stop
        })
    }
}
