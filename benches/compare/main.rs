//! spreadlab against its peers, on one thread and the same work. Run it through `benches/run`.

mod kernels;
mod plain;
mod program;

use std::time::Instant;

/// The program's allocator, so that bare simulation is measured as the program does it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The least of five timings, in seconds: noise from the machine only ever adds time.
pub fn timed<T>(mut work: impl FnMut() -> T) -> f64 {
    let once = |_| {
        let start = Instant::now();
        std::hint::black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..5).map(once).fold(f64::INFINITY, f64::min)
}

pub fn row(work: &str, ours: String, other: String, ratio: f64) {
    println!("| {work} | {ours} | {other} | {ratio:.*}× |", if ratio < 100.0 { 2 } else { 0 });
}

fn main() {
    let asked: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let sections: [(&str, fn()); 7] = [
        ("contact", kernels::contact),
        ("eon", kernels::eon),
        ("discrete", kernels::discrete),
        ("branching", kernels::branching),
        ("studies", program::studies),
        ("threads", program::threads),
        ("scale", program::scale),
    ];
    println!("| work | ours | compared with | ratio |\n|---|--:|--:|--:|");
    for (_, section) in sections
        .iter()
        .filter(|(name, _)| asked.is_empty() || asked.iter().any(|word| word == name))
    {
        section();
    }
}
