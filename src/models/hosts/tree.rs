//! A k-d tree of places: the nearest one, and all of them by distance, without visiting each.

use super::surveys::Place;
use std::ops::Range;

/// The most places of a node that is not split.
const LEAF: usize = 8;

/// A node counts as one point from this many times its radius away.
const FAR: f64 = 4.0;

/// A node of a smaller radius is one place, whatever rounding has made of its centre.
const ONE_PLACE: f64 = 1e-6;

pub fn squared_distance(a: Place, b: Place) -> f64 {
    (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1])
}

/// The least and the greatest x and y.
pub fn corners(places: &[Place]) -> [Place; 2] {
    let extreme = |pick: fn(f64, f64) -> f64| {
        [0, 1].map(|axis| places.iter().map(|place| place[axis]).reduce(pick).unwrap_or(0.0))
    };
    [extreme(f64::min), extreme(f64::max)]
}

struct Node {
    centre: Place,
    /// The greatest distance of its places from the centre, and their mean squared distance.
    radius: f64,
    scatter: f64,
    places: Range<usize>,
    /// The index of the first node that is not below this one. Its first child follows it directly.
    after: usize,
}

pub struct Tree {
    places: Vec<Place>,
    nodes: Vec<Node>,
}

impl Tree {
    pub fn new(places: Vec<Place>) -> Self {
        let mut tree = Self { places, nodes: Vec::new() };
        if !tree.places.is_empty() {
            tree.add_node(0..tree.places.len());
        }
        tree
    }

    fn add_node(&mut self, range: Range<usize>) {
        let (places, index) = (&mut self.places[range.clone()], self.nodes.len());
        let count = places.len() as f64;
        let centre = [0, 1].map(|axis| places.iter().map(|place| place[axis]).sum::<f64>() / count);
        let squares = || places.iter().map(|place| squared_distance(*place, centre));
        let (radius, scatter) =
            (squares().fold(0.0, f64::max).sqrt(), squares().sum::<f64>() / count);
        self.nodes.push(Node { centre, radius, scatter, places: range.clone(), after: 0 });
        if places.len() > LEAF {
            let [low, high] = corners(places);
            let axis = usize::from(high[1] - low[1] > high[0] - low[0]);
            // A stable sort makes the same tree with every version of the standard library.
            places.sort_by(|a, b| a[axis].total_cmp(&b[axis]));
            let middle = range.start + places.len() / 2;
            self.add_node(range.start..middle);
            self.add_node(middle..range.end);
        }
        self.nodes[index].after = self.nodes.len();
    }

    /// Calls `visit` with a squared distance and a number of places, until all are counted. Near
    /// places come singly. A far group comes as one, at the distance that keeps its mean of 1/d².
    #[inline]
    pub fn each_distance(&self, from: Place, mut visit: impl FnMut(f64, f32)) {
        let mut index = 0;
        while let Some(node) = self.nodes.get(index) {
            let square = squared_distance(from, node.centre);
            if square > FAR * FAR * node.radius * node.radius || node.radius < ONE_PLACE {
                visit(square - node.scatter, node.places.len() as f32);
                index = node.after;
                continue;
            }
            if node.places.len() <= LEAF {
                for place in &self.places[node.places.clone()] {
                    visit(squared_distance(from, *place), 1.0);
                }
            }
            index += 1;
        }
    }

    /// The nearest place and its distance. With `elsewhere`, places at `from` itself do not count.
    pub fn nearest(&self, from: Place, elsewhere: bool) -> Option<(Place, f64)> {
        let mut best = None;
        if !self.nodes.is_empty() {
            self.search(0, from, elsewhere, &mut best);
        }
        best
    }

    fn search(&self, index: usize, from: Place, elsewhere: bool, best: &mut Option<(Place, f64)>) {
        let least_distance = |node: &Node| squared_distance(from, node.centre).sqrt() - node.radius;
        let node = &self.nodes[index];
        if best.is_some_and(|(_, distance)| least_distance(node).max(0.0) >= distance) {
            return;
        }
        if node.places.len() <= LEAF {
            for place in &self.places[node.places.clone()] {
                let distance = squared_distance(from, *place).sqrt();
                if (distance > 0.0 || !elsewhere) && best.is_none_or(|(_, best)| distance < best) {
                    *best = Some((*place, distance));
                }
            }
            return;
        }
        let mut children = [index + 1, self.nodes[index + 1].after];
        if least_distance(&self.nodes[children[1]]) < least_distance(&self.nodes[children[0]]) {
            children.reverse();
        }
        children.into_iter().for_each(|child| self.search(child, from, elsewhere, best));
    }
}
