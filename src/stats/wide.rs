//! Eight xoshiro256++ generators side by side (Blackman & Vigna), for the lattice simulators.

use super::simd::{Kernel, LANES, Lanes, Path};
use super::stream::Stream;

/// The generators' state while it is not in vector registers. Lane `i` is the generator of
/// `stream.numbered(i)`.
#[derive(Clone)]
pub struct WideState([[u64; LANES]; 4]);

impl WideState {
    pub fn new(stream: Stream) -> Self {
        let lanes: [[u64; 4]; LANES] = std::array::from_fn(|i| stream.numbered(i as u64).words());
        Self(std::array::from_fn(|word| lanes.map(|lane| lane[word])))
    }

    /// Fills `words`, whose length is a multiple of [`LANES`], a word from each lane in turn.
    pub fn fill(&mut self, path: Path, words: &mut [u64]) {
        struct Fill<'a>(&'a mut WideState, &'a mut [u64]);
        impl Kernel for Fill<'_> {
            type Output = ();
            #[inline(always)]
            fn run<L: Lanes>(self) {
                let mut rng = Wide::<L>::resume(self.0);
                for block in self.1.as_chunks_mut::<LANES>().0 {
                    *block = rng.draw().words();
                }
                *self.0 = rng.rest();
            }
        }
        path.run(Fill(self, words));
    }
}

/// The state in vector registers.
pub struct Wide<L>([L; 4]);

impl<L: Lanes> Wide<L> {
    #[inline(always)]
    pub fn resume(WideState([a, b, c, d]): &WideState) -> Self {
        Self([L::new(*a), L::new(*b), L::new(*c), L::new(*d)])
    }

    #[inline(always)]
    pub fn rest(self) -> WideState {
        let [a, b, c, d] = self.0;
        WideState([a.words(), b.words(), c.words(), d.words()])
    }

    #[inline(always)]
    pub fn draw(&mut self) -> L {
        let [a, b, c, d] = self.0;
        let (ac, bd) = (a ^ c, b ^ d);
        self.0 = [a ^ bd, b ^ ac, ac ^ b.shl(17), bd.rotl(45)];
        a.plus(d).rotl(23).plus(a)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::Rng;

    #[test]
    fn every_lane_on_every_path_is_the_reference_generator() {
        let stream = Stream::root(1, "lanes");
        for path in Path::available() {
            let mut words = [0; 20 * LANES];
            let mut state = WideState::new(stream);
            words.chunks_mut(10 * LANES).for_each(|half| state.fill(path, half));
            for lane in 0..LANES {
                let mut reference = stream.numbered(lane as u64).generator();
                for word in words.iter().skip(lane).step_by(LANES) {
                    assert_eq!(*word, reference.next_u64(), "{path:?}");
                }
            }
        }
    }
}
