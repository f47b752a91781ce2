//! A study's folder: what is in it, how to tell what is done, and how to add to it safely.
//!
//! **There is no log of progress and no lock. The files alone say what is done.**
//!
//! ```text
//! manifest.json                     the config that the folder is meant to hold
//! snapshots/  masks/  estimates/    the three datasets: Parquet files of whole replicates
//! summary.*  report.html  …         made from the estimates
//! forecasts/  scores.*              a backtest's only dataset, and its summary
//! outdated/  kept/  set-aside/      files that were taken out of the datasets
//! .tmp/                             drafts: files that are still being written
//! .damaged/                         a note for each file whose checksum a reader found wrong
//! logs/                             Slurm's logs, and a record of each submission
//! ```
//!
//! # The types
//!
//! What is on disk:
//!
//! - [`Folder`] knows the paths above, and [`Dataset`] names a dataset.
//! - [`Manifest`] is the config. It says what the folder *should* hold. For observed files it also
//!   has the cells that they gave, and for a backtest the origins and the latest counts.
//! - [`Stamp`] is in the footer of each Parquet file. It says what that file *does* hold: which
//!   replicates of which cells, and for each cell a *fingerprint*, which is a digest of all that its
//!   rows depend on. A file is current if the config gives each of its cells the same fingerprint.
//!
//! What a process has found there:
//!
//! - A [`Scan`] reads the stamps, judges each file's [`Condition`] against the config, and gives an
//!   [`Inventory`](inventory::Inventory). A shard takes the other shards' files by their names.
//! - For each dataset the inventory has [`Holdings`](holdings::Holdings), a map from replicates to
//!   [`Piece`](holdings::Piece)s. A piece is a range of rows in one [`StoredFile`].
//! - The inventory also lists each [`Misplaced`](inventory::Misplaced) file, with the [`Location`] to
//!   which it must go. `stages::Handover` moves those.
//!
//! Reading and writing:
//!
//! - A [`Reader`] reads one file, after checking its checksum. A [`Shelf`] reads pieces from many
//!   files, and caches the row groups that it has not used up.
//! - A [`Writer`] writes one file as a draft in `.tmp/`, with its stamp and checksum. [`schema`] has
//!   the columns, and [`codec`] the layout of each model's snapshots.
//! - The [`Gate`](gate::Gate) *commits* a draft: it checks that the manifest's config still wants that
//!   file, and then renames the draft into place. So a slow job of an old config cannot add to a new one.
//!
//! # The life of a file
//!
//! 1. It is written as a draft, synced, and committed under a name that ends in a digest of its
//!    cells' fingerprints.
//! 2. It is current for as long as the config gives those fingerprints.
//! 3. When the config changes, it moves to `outdated/`. Its rows are copied into new files wherever
//!    they still apply, and if the old config returns first, the file moves back.
//! 4. It is removed once new files hold all its replicates.
//!
//! A file with estimates of a user's estimator that the config has dropped goes to `kept/` instead,
//! and stays until `--overwrite`. A damaged or foreign file goes to `set-aside/`, for good.
//!
//! A file that an earlier version wrote may lack a column, or a correction to an estimator (its
//! `revision`). A run that writes that dataset renews it as if it were outdated. `aggregate` and
//! `report` alone take it as it is, and `status` says how to renew it.
//!
//! # After a kill
//!
//! Every change is a rename, or the removal of something that has been replaced. So wherever a
//! process is killed:
//!
//! - each file in a dataset is whole, as an unfinished one is still in `.tmp/`;
//! - a file that was being moved is at one end or the other, and a scan looks at both;
//! - old files leave before the manifest changes. If an old job commits one just then, a scan knows
//!   it by its stamp: it is never summarised, and the next run moves it out;
//! - there is no lock to clear. Drafts that SIGKILL leaves are never read, and a later run
//!   removes them once they are a week old; a younger one may be a running shard's.

pub mod backtest_schema;
pub mod codec;
pub mod columns;
mod condition;
mod file;
mod fingerprint;
mod folder;
mod footer;
pub mod gate;
pub mod holdings;
pub mod inventory;
mod manifest;
pub mod outdated;
mod reader;
mod runs;
mod scan;
pub mod schema;
mod shelf;
mod stamp;
pub mod text_formats;
pub mod typed_row;
mod version;
mod writer;

pub use condition::{Condition, dropped_estimators};
pub use file::{Location, StoredFile};
pub use folder::{Dataset, Folder, ReportRecord, SAVED_FUNCTIONS};
pub use manifest::Manifest;
pub use reader::{Reader, Row};
pub use scan::Scan;
pub use shelf::Shelf;
pub use stamp::{Stamp, StampEntry, Unreadable};
pub use writer::Writer;
