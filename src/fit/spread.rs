//! Whether an infection spreads locally: the verdict, the checks and the sentences that fits of
//! hosts and of lattices share.

use super::cells::{interval_heading, p_text};
use super::headline::Direction;
use crate::check::Check;
use crate::models::hosts::{Anisotropy, LocalSpread, Relapses};
use crate::text::counted;
use crate::text::grid::significant;

/// Relapses fail their check only beyond this many times those expected. In a large plot, a smaller
/// excess is significant though it comes from no more than a kernel of slightly the wrong shape.
const TOLERATED_RELAPSES: f64 = 1.25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spread {
    /// Infection is likelier near infected hosts, beyond a smooth surface of risk.
    Local,
    /// It is likelier there, but a surface of risk explains that as well.
    OrPatches,
    NotShown,
    Untested,
}

impl Spread {
    pub fn direction(self) -> Direction {
        match self {
            Self::Local => Direction::Above,
            Self::OrPatches | Self::NotShown => Direction::Unclear,
            Self::Untested => Direction::NotJudged,
        }
    }

    /// For a table of groups.
    pub fn words(self) -> &'static str {
        match self {
            Self::Local => "with local spread",
            Self::OrPatches => "with spread or patchy risk",
            Self::NotShown => "with none shown",
            Self::Untested => "not tested",
        }
    }
}

/// The three tests of one set of surveys.
#[derive(Clone, Copy, Debug)]
pub struct SpreadTests {
    pub local: LocalSpread,
    /// It counts only where local spread is found.
    pub anisotropy: Option<Anisotropy>,
    pub relapses: Relapses,
    /// The angle of the axes that the direction was tested along, in radians.
    pub angle: f64,
    /// The level of the stretch's interval.
    pub level: f64,
}

impl SpreadTests {
    pub fn is_local(test: &LocalSpread) -> bool {
        test.p_value() < Check::LEVEL
    }

    pub fn verdict(&self) -> Spread {
        match () {
            () if Self::is_local(&self.local) => Spread::Local,
            () if self.local.p_value_without_surface() < Check::LEVEL => Spread::OrPatches,
            () => Spread::NotShown,
        }
    }

    fn tested_anisotropy(&self) -> Option<Anisotropy> {
        self.anisotropy.filter(|_| Self::is_local(&self.local))
    }

    /// The direction, if one is found.
    pub fn direction(&self) -> Option<Anisotropy> {
        self.tested_anisotropy().filter(|found| found.p_value() < Check::LEVEL)
    }

    /// Says that cases cluster, and that the reason cannot be told.
    pub fn or_patches_sentence(&self) -> String {
        format!(
            "These maps cannot tell spread from patchy risk. New cases do lie near infected hosts ({}), but no spread is shown beyond a smooth trend in risk ({}).",
            p_text(self.local.p_value_without_surface()),
            p_text(self.local.p_value())
        )
    }

    /// The stronger axis and the weaker one, in words.
    fn axes(&self, stretch: f64) -> [String; 2] {
        let degrees = self.angle.to_degrees();
        let mut axes = match self.angle {
            0.0 => ["x".into(), "y".into()],
            _ => [degrees, degrees + 90.0]
                .map(|degrees| format!("the line at {degrees:.0}° from the x axis")),
        };
        if stretch < 1.0 {
            axes.reverse();
        }
        if self.angle != 0.0 {
            axes[1] = "the line across it".into();
        }
        axes
    }

    pub fn direction_sentence(&self) -> Option<String> {
        let found @ Anisotropy { stretch, interval: (low, high), .. } = self.direction()?;
        let [along, across] = self.axes(stretch);
        let ratios =
            if stretch < 1.0 { [stretch, high, low].map(f64::recip) } else { [stretch, low, high] };
        let [times, low, high] = ratios.map(|ratio| significant(ratio, 2));
        let or_more = if found.is_at_limit() { " or more" } else { "" };
        Some(format!(
            "Spread has a direction ({}): it reaches {times} times as far along {along} as along {across} ({} {low} to {high}{or_more}).",
            p_text(found.p_value()),
            interval_heading(self.level)
        ))
    }

    fn local_spread_check(&self) -> Check {
        let message = match self.verdict() {
            Spread::Local => {
                "infection is likelier near infected hosts, beyond a smooth surface of risk"
            }
            Spread::OrPatches => {
                "new cases lie near infected hosts, but a smooth surface of risk explains that as well, and λ may be 0"
            }
            Spread::NotShown | Spread::Untested => {
                "infection is not shown to be likelier near infected hosts, and λ may be 0"
            }
        };
        Check::new("local-spread", Self::is_local(&self.local), message)
            .with_statistic(self.local.statistic)
            .with_p_value(self.local.p_value())
    }

    fn direction_check(&self) -> Check {
        let Some(tested) = self.tested_anisotropy() else {
            return Check::new(
                "direction",
                true,
                "no local spread is shown, so it has no direction to test",
            );
        };
        let fault = self.direction().map(|found| {
            let [along, across] = self.axes(found.stretch);
            format!("spread reaches further along {along} than along {across}, and the estimates are averages over all directions")
        });
        Check::unless("direction", fault, "spread is alike along both axes")
            .with_statistic(tested.statistic)
            .with_p_value(tested.p_value())
    }

    pub fn has_relapses(&self) -> bool {
        let Relapses { observed, expected, .. } = self.relapses;
        self.relapses.p_value() < Check::LEVEL && observed as f64 > TOLERATED_RELAPSES * expected
    }

    fn relapses_check(&self) -> Check {
        let Relapses { recovered, observed, expected } = self.relapses;
        let p = self.relapses.p_value();
        let fault = self.has_relapses().then(|| format!(
            "{}: of {recovered} hosts that had just turned healthy, {observed} were infected again at the next survey, where {} would be expected. \
             Surveys may miss infections, or symptoms come and go; --persistent takes a host as infected from its first positive survey on",
            counted(observed, "relapse"),
            significant(expected, 2)
        ));
        Check::unless("relapses", fault, "hosts that turned healthy are infected again no more often than others")
            .with_statistic(observed as f64)
            .with_p_value(p)
            .with_caution(format!("But {observed} of the new cases are relapses, which may be no new infections; try --persistent."))
    }

    pub fn checks(&self) -> [Check; 3] {
        [self.local_spread_check(), self.direction_check(), self.relapses_check()]
    }
}
