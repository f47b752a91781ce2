//! The geometry against brute force, which shares no code with it.

use super::*;
use crate::testing::seeded;
use proptest::prelude::*;
use std::collections::BTreeSet;

type Set = BTreeSet<Site>;

fn determinant(matrix: &[Vec<i128>]) -> i128 {
    let minor = |column: usize| -> Vec<Vec<i128>> {
        matrix[1..].iter().map(|row| [&row[..column], &row[column + 1..]].concat()).collect()
    };
    match matrix.len() {
        0 => 1,
        size => (0..size)
            .map(|column| {
                (1 - 2 * (column as i128 % 2)) * matrix[0][column] * determinant(&minor(column))
            })
            .sum(),
    }
}

/// Whether point/scale lies in the simplex, by Cramer's rule on the normal equations.
fn in_simplex(corners: &[Site], point: [i128; 3], scale: i128) -> bool {
    let edges: Vec<[i128; 3]> =
        corners[1..].iter().map(|c| [0, 1, 2].map(|i| i128::from(c[i] - corners[0][i]))).collect();
    let target = [0, 1, 2].map(|i| point[i] - scale * i128::from(corners[0][i]));
    let dot = |a: &[i128; 3], b: &[i128; 3]| (0..3).map(|i| a[i] * b[i]).sum::<i128>();
    let gram = |swapped: usize| -> Vec<Vec<i128>> {
        edges
            .iter()
            .map(|a| {
                edges
                    .iter()
                    .enumerate()
                    .map(|(j, b)| dot(a, if j == swapped { &target } else { b }))
                    .collect()
            })
            .collect()
    };
    let volume = determinant(&gram(usize::MAX));
    let weights: Vec<i128> = (0..edges.len()).map(|j| determinant(&gram(j))).collect();
    let reaches = (0..3).all(|i| {
        edges.iter().zip(&weights).map(|(e, w)| e[i] * w).sum::<i128>() == volume * target[i]
    });
    volume > 0
        && reaches
        && weights.iter().all(|w| *w >= 0)
        && weights.iter().sum::<i128>() <= volume * scale
}

/// Carathéodory: a point of a hull lies in a simplex of at most four of its points.
fn in_hull(sites: &[Site], point: [i128; 3], scale: i128) -> bool {
    let subsets = (1u32..1 << sites.len()).filter(|bits| bits.count_ones() <= 4);
    subsets
        .map(|bits| {
            (0..sites.len()).filter(|i| bits >> i & 1 == 1).map(|i| sites[i]).collect::<Vec<_>>()
        })
        .any(|corners| in_simplex(&corners, point, scale))
}

fn grid(sites: &[Site]) -> BitGrid {
    BitGrid::from_sites(Bounds::around(sites.iter().copied()).unwrap(), sites.iter().copied())
}

fn set_of(convex: &Convex) -> Set {
    convex.runs().iter().flat_map(Run::each_site).collect()
}

fn plain_erosion(set: &Set, dimension: usize) -> Set {
    let beside = |site: &Site, axis: usize, by: i64| {
        std::array::from_fn(|i| site[i] + if i == axis { by } else { 0 })
    };
    set.iter()
        .filter(|site| {
            (0..dimension)
                .all(|axis| [-1, 1].iter().all(|by| set.contains::<Site>(&beside(site, axis, *by))))
        })
        .copied()
        .collect()
}

/// A few sites that span 0 to `dimension` directions, so points, slanted lines and slanted planes
/// are as common as solids.
fn shapes(reach: i64, most: usize) -> impl Strategy<Value = (usize, Vec<Site>)> {
    let small = |reach: i64| [-reach..=reach, -reach..=reach, -reach..=reach];
    (
        1..=3usize,
        0..=4usize,
        small(40),
        [small(2), small(2)],
        prop::collection::vec(small(reach), 1..=most),
    )
        .prop_map(|(dimension, rank, offset, spans, picks)| {
            let site = |pick: &Site| {
                let along = |i: usize| {
                    if rank > 2 {
                        pick[i]
                    } else {
                        (0..rank).map(|j| pick[j] / 2 * spans[j][i]).sum()
                    }
                };
                std::array::from_fn(|i| if i < dimension { offset[i] + along(i) } else { 0 })
            };
            (dimension, picks.iter().map(site).collect())
        })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn hulls_and_scaled_hulls_match_brute_force((_, sites) in shapes(3, 6), tenths in 0..10i128, origin: bool) {
        let (grid, wide) = (grid(&sites), |site: &Site| site.map(i128::from));
        let hull = Hull::of(&grid);
        let expected: Set = BitGrid::full(grid.bounds).sites().into_iter().filter(|site| in_hull(&sites, wide(site), 1)).collect();
        prop_assert_eq!(&set_of(&hull.points), &expected);

        let n = expected.len() as i128;
        let centre = [0, 1, 2].map(|i| if origin { 0 } else { expected.iter().map(|site| wide(site)[i]).sum() });
        let stays = |site: &&Site| in_hull(&sites, [0, 1, 2].map(|i| 10 * n * wide(site)[i] - tenths * centre[i]), n * (10 - tenths));
        let scaled = hull.scaled(tenths as f64 / 10.0, if origin { Centre::Origin } else { Centre::Mean });
        prop_assert_eq!(set_of(&scaled), expected.iter().filter(stays).copied().collect::<Set>());
    }

    #[test]
    fn peeling_matches_removing_layers_one_by_one((dimension, sites) in shapes(9, 25), percents in prop::collection::vec(0..=100usize, 1..5)) {
        let hull = Hull::of(&grid(&sites)).points;
        let mut layers = vec![set_of(&hull)];
        while let Some(last) = layers.last().filter(|last| !last.is_empty()) {
            layers.push(plain_erosion(last, dimension));
        }
        let total = layers[0].len();
        let targets: Vec<_> = percents.iter().flat_map(|p| [Rule::AtLeast, Rule::Nearest].map(|rule| (*p as f64 / 100.0, rule))).collect();
        for (percent, found) in percents.iter().zip(hull.peel(dimension, &targets, set_of).chunks(2)) {
            let at_least = layers.iter().find(|layer| 100 * (total - layer.len()) >= percent * total);
            let nearest = layers.iter().min_by_key(|layer| (100 * (total - layer.len())).abs_diff(percent * total));
            prop_assert_eq!([Some(&found[0]), Some(&found[1])], [at_least, nearest]);
        }
    }

    #[test]
    fn the_ball_matches_its_definition((_, sites) in shapes(9, 12)) {
        let hull = Hull::of(&grid(&sites)).points;
        let (all, n) = (set_of(&hull), i128::from(hull.size()));
        let sums = [0, 1, 2].map(|i| all.iter().map(|site| i128::from(site[i])).sum::<i128>());
        let offset = |site: &Site| [0, 1, 2].map(|i| n * i128::from(site[i]) - sums[i]);
        let total: i128 = all.iter().flat_map(offset).map(i128::abs).sum();
        let inside = |site: &&Site| n * n * offset(site).iter().map(|x| x * x).sum::<i128>() <= total * total;
        prop_assert_eq!(set_of(&hull.ball()), all.iter().filter(inside).copied().collect::<Set>());
    }

    #[test]
    fn grids_keep_their_sites_across_words(width in 1..200usize, height in 1..5usize, depth in 1..4usize, holes in prop::collection::vec(0..4000usize, 0..60)) {
        let bounds = Bounds { origin: [-70, 3, -1], size: [width, height, depth] };
        let (mut grid, all) = (BitGrid::full(bounds), BitGrid::full(bounds).sites());
        prop_assert_eq!(all.len(), width * height * depth);
        let gone: Set = holes.iter().map(|hole| all[hole % all.len()]).chain(all.iter().copied().filter(|site| site[0] < -60)).collect();
        gone.iter().for_each(|site| grid.set(*site, false));
        let kept: Set = all.into_iter().filter(|site| !gone.contains(site)).collect();
        prop_assert_eq!(&grid.sites().into_iter().collect::<Set>(), &kept);
        prop_assert_eq!(&BitGrid::from_runs(bounds, &grid.runs()), &grid);
        prop_assert_eq!(grid.trimmed(), Bounds::around(kept.iter().copied()).map(|tight| BitGrid::from_sites(tight, kept.iter().copied())));
        for dimension in 1..=3 {
            prop_assert_eq!(grid.eroded(dimension, false).sites().into_iter().collect::<Set>(), plain_erosion(&kept, dimension));
        }
    }
}

#[test]
fn a_huge_thin_triangle_has_the_points_that_picks_theorem_gives() {
    let sites = [[-999_999_999, 0, 0], [-959_999_996, 7, 0], [-999_999_990, 40, 0]];
    // Twice the area is 40,000,003 × 40 − 7 × 9. The edges have gcds 1, 1 and gcd(39,999,994, 33).
    let border = 2 + [33, 11, 3, 1].into_iter().find(|divisor| 39_999_994 % divisor == 0).unwrap();
    assert_eq!(Hull::of(&grid(&sites)).points.size(), (40_000_003 * 40 - 63 + border) / 2 + 1);
}
