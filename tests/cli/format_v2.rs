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
