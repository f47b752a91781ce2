//! What an estimator answers.

/// Whether an estimate exists, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// An ordinary estimate.
    Ok,
    /// The estimate lies on the edge of its range. It still counts.
    Boundary,
    /// The infection had died out. An estimate from the steps before that, if any, still counts.
    Extinct,
    /// The mask selects nothing.
    EmptyMask,
    /// Nothing in the mask was exposed to infection, so nothing speaks of its rate.
    NoExposure,
    /// Many values of the parameter explain the data equally well.
    Unidentifiable,
    /// The estimator's assumptions exclude these data.
    NotApplicable,
    /// There was so little exposure that the estimate shows the prior more than the data.
    PriorOnly,
}

impl Status {
    /// The status that has this [`Self::name`].
    pub(crate) fn named(name: &str) -> Option<Self> {
        use Status::*;
        let all = [
            Ok,
            Boundary,
            Extinct,
            EmptyMask,
            NoExposure,
            Unidentifiable,
            NotApplicable,
            PriorOnly,
        ];
        all.into_iter().find(|status| status.name() == name)
    }

    /// The spelling in the `status` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Boundary => "boundary",
            Self::Extinct => "extinct",
            Self::EmptyMask => "empty_mask",
            Self::NoExposure => "no_exposure",
            Self::Unidentifiable => "unidentifiable",
            Self::NotApplicable => "not_applicable",
            Self::PriorOnly => "prior_only",
        }
    }
}

/// An estimate of one parameter. Its numbers are finite or absent, never NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Such as `lambda`, `gamma`, `background`, `theta` or `rho`.
    pub parameter: &'static str,
    /// The estimate, if there is one.
    pub value: Option<f64>,
    /// Its standard error, if the method gives one.
    pub std_error: Option<f64>,
    /// The lower and upper ends of its interval, if the method gives one.
    pub interval: Option<(f64, f64)>,
    /// Whether it exists, and if not, why.
    pub status: Status,
}

impl Estimate {
    pub(crate) fn missing(parameter: &'static str, status: Status) -> Self {
        Self { parameter, value: None, std_error: None, interval: None, status }
    }

    pub(crate) fn new(parameter: &'static str, value: f64, status: Status) -> Self {
        match value.is_finite() {
            true => Self { value: Some(value), ..Self::missing(parameter, status) },
            false => Self::missing(parameter, Status::Unidentifiable),
        }
    }

    pub(crate) fn with_error(self, std_error: f64) -> Self {
        Self { std_error: self.value.and(Some(std_error).filter(|se| se.is_finite())), ..self }
    }

    pub(crate) fn with_interval(self, low: f64, high: f64) -> Self {
        let known = self.value.is_some() && low.is_finite() && high.is_finite();
        Self { interval: known.then_some((low, high)), ..self }
    }

    /// Adds the interval of `multiplier` standard errors either side.
    pub(crate) fn with_wald(self, std_error: f64, multiplier: f64) -> Self {
        let (centre, half) = (self.value.unwrap_or(f64::NAN), multiplier * std_error);
        self.with_error(std_error).with_interval(centre - half, centre + half)
    }

    /// Cuts the interval to the parameter's range.
    pub(crate) fn clipped(self, min: f64, max: f64) -> Self {
        Self { interval: self.interval.map(|(low, high)| (low.max(min), high.min(max))), ..self }
    }
}

/// An estimate with the counts behind it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Detailed<D> {
    pub estimate: Estimate,
    pub details: D,
}

/// The counts behind an estimate, each of which is a column. `details!` declares such a struct.
pub trait Details: Copy + Default + Send + Sync + 'static {
    const NAMES: &'static [&'static str];

    /// The counts, in the order of [`Self::NAMES`].
    fn counts(&self) -> impl Iterator<Item = Option<u64>>;

    /// Builds the details from a function that gives the count for each name.
    fn from_counts(count: impl Fn(&str) -> Option<u64>) -> Self;
}

/// Declares a struct of [`Details`] from the names of its fields.
macro_rules! details {
    (pub struct $name:ident { $($(#[$doc:meta])+ $field:ident,)+ }) => {
        /// The counts behind an estimate.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name {
            $($(#[$doc])+ pub $field: Option<u64>,)+
        }

        impl $crate::models::Details for $name {
            const NAMES: &'static [&'static str] = &[$(stringify!($field)),+];

            fn counts(&self) -> impl Iterator<Item = Option<u64>> {
                [$(self.$field),+].into_iter()
            }

            fn from_counts(count: impl Fn(&str) -> Option<u64>) -> Self {
                Self { $($field: count(stringify!($field)),)+ }
            }
        }
    };
}

pub(crate) use details;
