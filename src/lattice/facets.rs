//! The convex hull of lattice points, as half-spaces with whole-number coefficients.
//!
//! Points are relative to the corner of a box within `MAX_VOLUME`. A determinant of three
//! differences is then at most six times that volume, so 64 bits hold every predicate exactly.

use super::Site;

/// The points p with normal · p ≤ offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct HalfSpace {
    pub normal: Site,
    pub offset: i64,
}

impl HalfSpace {
    fn through(point: Site, normal: Site) -> Self {
        Self { normal, offset: dot(normal, point) }
    }

    /// The half-space from which the points a, b, c are seen in clockwise order.
    fn behind([a, b, c]: [Site; 3]) -> Self {
        Self::through(a, cross(minus(b, a), minus(c, a)))
    }

    fn excess(&self, point: Site) -> i64 {
        dot(self.normal, point) - self.offset
    }
}

pub fn minus(a: Site, b: Site) -> Site {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

fn dot(a: Site, b: Site) -> i64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Site, b: Site) -> Site {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The corners of the left-turning chain through points that are sorted along the axis `v` of the
/// plane (u, v): half of Andrew's monotone chain.
pub fn chain(points: impl Iterator<Item = Site>, u: usize, v: usize) -> Vec<Site> {
    let mut corners: Vec<Site> = Vec::with_capacity(32);
    for point in points {
        while let [.., a, b] = corners[..] {
            let (ab, ap) = (minus(b, a), minus(point, a));
            if ab[u] * ap[v] > ab[v] * ap[u] {
                break;
            }
            corners.pop();
        }
        corners.push(point);
    }
    corners
}

/// The edges of the points' shadow on the plane (u, v). A segment has two, back to back.
fn shadow(points: &[Site], u: usize, v: usize, into: &mut Vec<HalfSpace>) {
    let mut points = points.to_vec();
    points.sort_unstable_by_key(|point| (point[v], point[u]));
    points.dedup_by_key(|point| (point[v], point[u]));
    for side in [chain(points.iter().copied(), u, v), chain(points.iter().rev().copied(), u, v)] {
        for edge in side.windows(2) {
            let (along, mut normal) = (minus(edge[1], edge[0]), [0; 3]);
            (normal[u], normal[v]) = (along[v], -along[u]);
            into.push(HalfSpace::through(edge[0], normal));
        }
    }
}

/// Half-spaces whose intersection is the hull of `points`, which must not be empty.
pub fn facets(points: &[Site]) -> Vec<HalfSpace> {
    let a = points[0];
    let b = points.iter().copied().find(|b| *b != a).unwrap_or(a);
    let c = points.iter().copied().find(|c| HalfSpace::behind([a, b, *c]).normal != [0; 3]);
    let plane = c.map(|c| HalfSpace::behind([a, b, c]));
    if let Some((c, plane)) = c.zip(plane)
        && let Some(&d) = points.iter().find(|d| plane.excess(**d) != 0)
    {
        return solid(points, if plane.excess(d) < 0 { [a, b, c, d] } else { [a, c, b, d] });
    }
    // The hull is a point, a segment or a flat set. Its plane, its three shadows and its box
    // together bound it.
    let mut facets = Vec::new();
    if let Some(plane) = plane {
        facets.extend([plane, HalfSpace::through(a, plane.normal.map(|n| -n))]);
    }
    for axis in 0..3 {
        shadow(points, axis, (axis + 1) % 3, &mut facets);
        for sign in [1, -1] {
            let mut normal = [0; 3];
            normal[axis] = sign;
            let offset = points.iter().map(|point| sign * point[axis]).max().unwrap_or(0);
            facets.push(HalfSpace { normal, offset });
        }
    }
    facets
}

/// Grows a tetrahedron point by point. Only faces that a point sees strictly are replaced, so
/// coplanar and collinear points need no special care.
fn solid(points: &[Site], [a, b, c, d]: [Site; 4]) -> Vec<HalfSpace> {
    let face = |corners: [Site; 3]| (corners, HalfSpace::behind(corners));
    let mut faces = Vec::from([[a, b, c], [b, a, d], [c, b, d], [a, c, d]].map(face));
    let mut edges: Vec<(Site, Site)> = Vec::new();
    for &point in points {
        edges.clear();
        faces.retain(|&([p, q, r], plane)| {
            let seen = plane.excess(point) > 0;
            if seen {
                edges.extend([(p, q), (q, r), (r, p)]);
            }
            !seen
        });
        edges.sort_unstable();
        let horizon = edges.iter().filter(|(p, q)| edges.binary_search(&(*q, *p)).is_err());
        faces.extend(horizon.map(|&(p, q)| face([p, q, point])));
    }
    faces.into_iter().map(|(_, plane)| plane).collect()
}
