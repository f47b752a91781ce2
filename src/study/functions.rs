//! Decides whether a Python function's stored estimates still hold.
//!
//! The function's version is a digest of its code, which cannot see all that it depends on. So the
//! function is tried on a few stored observations. If an answer differs, it gets a new *edition*,
//! which is part of its version, and its stored estimates are then outdated like any others.

use super::Runner;
use crate::config::own::OwnEstimator;
use crate::error::Result;
use crate::stages::{RunRequest, WorkPlan, spot_check};

impl Runner {
    /// Completes the request: gives each such function the latest edition whose stored estimates it
    /// still gives, or else a new one. The folder is not changed.
    pub(super) fn check_functions(&self, request: &mut RunRequest) -> Result<()> {
        if self.former_digests.is_empty() {
            return Ok(());
        }
        let WorkPlan { design, inventory, .. } = WorkPlan::new(request)?;
        // Each version is tried in this copy.
        let mut design = design.into_owned();
        for function in request.design.own_estimators().to_vec() {
            let Some(former_digest) = self.former_digests.get(&function.keys.name) else {
                continue;
            };
            let stored = inventory.own_versions(&function.keys.name);
            let mut differs_at = None;
            let mut still_holds = |candidate: &OwnEstimator| -> Result<bool> {
                design.revise(candidate);
                let found =
                    spot_check(&design, &request.folder, &inventory, candidate, &self.functions)?;
                let holds = found.is_none();
                differs_at = differs_at.take().or(found);
                Ok(holds)
            };
            let mut editions: Vec<OwnEstimator> =
                stored.iter().filter_map(|version| function.edition_with(version)).collect();
            editions.sort_by_key(|edition| edition.keys.edition);
            let unused = editions.last().map(|last| last.keys.edition.map_or(1, |last| last + 1));
            let mut chosen = function.revised(function.keys.digest.clone(), unused);
            for edition in editions.into_iter().rev() {
                if still_holds(&edition)? {
                    chosen = edition;
                    break;
                }
            }
            let former = function.revised(Some(former_digest.clone()), None);
            if stored.contains(former.version.as_str()) && still_holds(&former)? {
                chosen.former_version = Some(former.version);
            }
            request.design.revise(&OwnEstimator { differs_at, ..chosen });
        }
        Ok(())
    }
}
