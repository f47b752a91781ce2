//! The contact process as one would first write it: a byte grid, a list of the infected sites, and
//! one attempt, with one random word, at a time.

use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;

/// No run of the benchmark comes near the edge.
const SIDE: usize = 512;

pub struct Plain {
    grid: Vec<u8>,
    infected: Vec<u32>,
}

impl Plain {
    pub fn new() -> Self {
        Self { grid: vec![0; SIDE * SIDE], infected: Vec::new() }
    }

    /// The size of a run that survives this many events.
    pub fn run(&mut self, lambda: f64, events: u64, rng: &mut Xoshiro256PlusPlus) -> usize {
        let Self { grid, infected } = self;
        let recovery = (f64::from(1 << 30) / (1.0 + 4.0 * lambda)) as u32;
        let steps = [1, u32::MAX, SIDE as u32, (SIDE as u32).wrapping_neg()];
        infected.drain(..).for_each(|site| grid[site as usize] = 0);
        while infected.is_empty() {
            let origin = SIDE * SIDE / 2 + SIDE / 2;
            grid[origin] = 1;
            infected.push(origin as u32);
            let mut done = 0;
            while done < events && !infected.is_empty() {
                let word = rng.next_u64();
                let slot = (((word >> 32) * infected.len() as u64) >> 32) as usize;
                if (word as u32 >> 2) < recovery {
                    grid[infected.swap_remove(slot) as usize] = 0;
                    done += 1;
                    continue;
                }
                let target = infected[slot].wrapping_add(steps[word as usize & 3]);
                if grid[target as usize] == 0 {
                    grid[target as usize] = 1;
                    infected.push(target);
                    done += 1;
                }
            }
        }
        infected.len()
    }
}
