#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| cake_fuzz::cron(bytes));
