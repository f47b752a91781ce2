//! Studies as format version 2 stored them. These fixtures are never regenerated.

use crate::support::*;

#[test]
fn each_stored_study_opens_whole_and_goes_on() {
    for name in ["contact", "discrete-contact", "branching"] {
        let scratch = Scratch::new();
        for copy in ["stored", "opened"] {
            scratch.copy(format!("{ROOT}/tests/fixtures/format-v2/{name}").as_ref(), copy);
        }
        assert_eq!(scratch.json("status opened --verify")["complete"], true, "{name}");
        scratch.run("run opened");
        scratch.assert_kept("stored", "opened");
        // Each dataset can be made again from the one before it, and the first from the seed.
        for dataset in ["estimates", "masks", "snapshots"] {
            scratch
                .files("opened", dataset)
                .iter()
                .for_each(|file| std::fs::remove_file(file).unwrap());
            std::fs::remove_file(scratch.path("opened/summary.parquet")).unwrap();
            let (_, said) = scratch.run("run opened");
            assert_eq!(said.contains("(0 replicates"), dataset != "snapshots", "{said}");
            scratch.assert_kept("stored", "opened");
        }
    }
}

#[test]
fn stored_estimates_of_smooth_are_redone_and_never_mixed_with_new_ones() {
    let scratch = Scratch::new();
    scratch.copy(format!("{ROOT}/tests/fixtures/format-v2/smooth").as_ref(), "opened");
    assert_eq!(scratch.json("status opened --verify")["complete"], true);
    let stored = scratch.dataset("opened", "estimates");
    assert_has(&scratch.run("run opened").1, &["(0 replicates"]);
    scratch.run("run opened --out fresh");
    let fresh = scratch.dataset("fresh", "estimates");
    assert_eq!(scratch.dataset("opened", "estimates"), fresh);
    let shifts = stored.iter().zip(&fresh).map(|(old, new)| {
        (number(&old["estimate"]) - number(&new["estimate"])).abs() / number(&old["std_error"])
    });
    // Both searches stop near the same best tuning, and a tenth of a standard error decides nothing.
    let largest = shifts.fold(0.0, f64::max);
    assert!(stored.len() == fresh.len() && largest > 0.0 && largest < 0.1, "{largest}");
}
