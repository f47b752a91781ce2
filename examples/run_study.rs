//! Runs a study for at most a minute, and reads its summary as Arrow. Run it again to go on.
//!
//! `cargo run --release --example run_study configs/quickstart.yaml results/example`

use spreadlab::Error;
use spreadlab::study::{Cancel, Event, Runner, Study};
use std::time::Duration;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [config, folder] = &arguments[..] else { return Err("give a config and a folder".into()) };

    let cancel = Cancel::default();
    let runner = Runner::new(config).out(folder).cancel_with(&cancel).on_event(|event| {
        if let Event::Progress { done, .. } = event {
            eprint!("\r{:.0}% ", 100.0 * done);
        }
    });
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_secs(60));
        cancel.cancel();
    });
    match runner.run() {
        Err(Error::Cancelled) => println!("Out of time; the finished parts are kept."),
        Err(error) => return Err(error.into()),
        Ok(_) => println!("{:?}", Study::open(folder)?.summary()?["bias"]),
    }
    Ok(())
}
