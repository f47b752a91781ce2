//! How to read a file: the reading flags of `fit`, which are also the keys of a config's `observed`.

use crate::models::branching::nowcast::MAX_DELAY;
use crate::models::discrete_contact::Boundary;
use crate::settings::{Rules, choice, settings};
use std::path::PathBuf;

const COLUMN: Rules = Rules::flag("COLUMN");
const POLICY: Rules = Rules::flag("POLICY");

choice! {
    /// A decimal mark.
    pub enum Decimal {
        /// 1.5, and 1,200 for twelve hundred.
        Point = "point",
        /// 1,5, and 1.200 for twelve hundred.
        Comma = "comma",
    }
}

settings! {
    /// How to get a table out of a file.
    pub struct FileOptions {
        /// Use only the rows with this value; repeat for several values or columns.
        r#where: Vec<String> [Rules::flag("COLUMN=VALUE").unsplit()] = Vec::new(),
        /// Fit each value of this column by itself.
        by: Option<String> [COLUMN] = None,
        /// The sheet of a workbook; by default the first with data, or for maps one for each survey.
        sheet: Option<String> [Rules::flag("NAME")] = None,
        /// The text encoding, such as windows-1251; detected by default.
        encoding: Option<String> [Rules::flag("NAME")] = None,
        /// The separator: one character, `tab`, `space` or `none`; detected by default.
        delimiter: Option<String> [Rules::flag("CHAR")] = None,
        /// The decimal mark, where 1.200 or 1,200 could be read either way.
        decimal: Option<Decimal> [Rules::flag("MARK")] = None,
    }
}

choice! {
    /// The order of the parts of a date.
    pub enum DateOrder {
        /// Year, month, day.
        Ymd = "ymd",
        /// Day, month, year.
        Dmy = "dmy",
        /// Month, day, year.
        Mdy = "mdy",
    }
}

choice! {
    /// A numbering of the weeks of a year.
    pub enum Weeks {
        /// From Monday.
        Iso = "iso",
        /// From Sunday, as the CDC counts them.
        Mmwr = "mmwr",
    }
}

settings! {
    /// The column of times.
    pub struct TimeOptions {
        /// The column of times or dates, by name or number; `none` takes the rows in order.
        time: Option<String> [COLUMN] = None,
        /// How to read a date such as 03/04/2021.
        date_order: Option<DateOrder> [Rules::flag("ORDER")] = None,
        /// How weeks are numbered; ISO, unless only MMWR weeks leave no gap.
        weeks: Option<Weeks> [Rules::flag("SYSTEM")] = None,
    }
}

choice! {
    /// How a table describes a plot.
    pub enum PlotLayout {
        /// A row for each site, with its coordinates.
        Sites = "sites",
        /// A cell for each site.
        Matrix = "matrix",
        /// For maps: a row for each site, and a column for each survey; or a picture's bands as surveys.
        Wide = "wide",
        /// For maps: a row for each site, with the time at which it was first found infected.
        FirstInfection = "first-infection",
    }
}

choice! {
    /// What an empty cell or a transparent pixel is.
    pub enum Blank {
        /// A healthy site.
        Healthy = "healthy",
        /// A site that was not surveyed.
        Unsurveyed = "unsurveyed",
    }
}

choice! {
    /// What to do with a site that is listed twice.
    pub enum RepeatedSites {
        /// Take it as one, if its states agree.
        Merge = "merge",
    }
}

settings! {
    /// How a file describes a plot, and the states of its sites.
    pub struct PlotOptions {
        /// What the file is, where that is not clear.
        layout: Option<PlotLayout> [Rules::flag("LAYOUT")] = None,
        /// The column of x, by name or number.
        x: Option<String> [COLUMN] = None,
        /// The column of y.
        y: Option<String> [COLUMN] = None,
        /// The column of z, or `none`.
        z: Option<String> [COLUMN] = None,
        /// The column of states, or `none`.
        state: Option<String> [COLUMN] = None,
        /// The states that mean infected, if not 1, true or yes: values, or rules such as '>0', '>=2'
        /// and '1-5'; for a picture, `black` or `white`.
        infected: Vec<String> [Rules::flag("VALUES")] = Vec::new(),
        /// The states that mean unsurveyed, beside NA.
        unsurveyed: Vec<String> [Rules::flag("VALUES").with_hyphens()] = Vec::new(),
        /// What an empty cell, a transparent pixel or one with no data is; unsurveyed by default.
        blank: Option<Blank> [POLICY] = None,
        /// For a picture with greys: pixels darker than this (0 to 255) are black.
        threshold: Option<u8> [Rules::flag("LEVEL")] = None,
        /// The plot's size in sites, for a list of sites.
        size: Vec<u32> [Rules::count(1, i64::MAX).shown_as("WIDTH,HEIGHT")] = Vec::new(),
        /// Its lowest coordinates, in the file's units; by default site 0 or 1, whichever fits.
        origin: Vec<f64> [Rules::flag("X,Y").with_hyphens()] = Vec::new(),
        /// The distance between neighbouring sites, in the coordinates' units or in pixels; one, or
        /// one an axis.
        spacing: Vec<f64> [Rules::flag("DISTANCE")] = Vec::new(),
        /// What to do with a site that is listed twice.
        repeated: Option<RepeatedSites> [POLICY] = None,
    }
}

choice! {
    /// What to do with surveys that are not evenly spaced.
    pub enum UnevenSurveys {
        /// Take each survey as one step after the one before.
        Steps = "steps",
        /// Use only the pairs of surveys that are the shortest interval apart.
        Skip = "skip",
        /// For dates of first infection: take each step that has none as a survey with no new case.
        Fill = "fill",
    }
}

settings! {
    /// What successive maps do not show of themselves.
    pub struct MapOptions {
        /// Whether opposite edges of the plot are joined.
        boundary: Boundary [Rules::flag("BOUNDARY")] = Boundary::Open,
        /// What to do if the surveys are not evenly spaced.
        uneven: Option<UnevenSurveys> [POLICY] = None,
        /// Among times of first infection, those that mean never infected, beside a blank; or `none`.
        never: Vec<String> [Rules::flag("VALUES").with_hyphens()] = Vec::new(),
        /// Take a site as infected from its first positive survey on.
        persistent: bool = false,
    }
}

choice! {
    /// What the coordinates of hosts are.
    pub enum Coordinates {
        /// Lengths on a plane, in one unit for both.
        Plane = "plane",
        /// Longitude and latitude, which are turned into metres.
        Degrees = "degrees",
    }
}

settings! {
    /// What a file says of hosts, beside their places and whether they are infected.
    pub struct HostOptions {
        /// The column that names each host, or `none`. Without one, hosts are known by their places.
        id: Option<String> [COLUMN] = None,
        /// The states that mean removed, as by culling or roguing.
        removed: Vec<String> [Rules::flag("VALUES").with_hyphens()] = Vec::new(),
        /// The column that says when each host was removed, or `none`. A blank or 0 is never.
        removal_time: Option<String> [COLUMN] = None,
        /// A column of numbers or of categories that may bear on a host's risk; repeat for more.
        covariate: Vec<String> [COLUMN.unsplit()] = Vec::new(),
        /// A covariate whose numbers only name categories, as those of blocks do.
        category: Vec<String> [COLUMN.unsplit()] = Vec::new(),
        /// Take a host as infected from its first positive survey on.
        persistent: bool = false,
        /// What the coordinates are; degrees if their columns are named like longitude and latitude.
        coordinates: Option<Coordinates> [Rules::flag("KIND")] = None,
        /// What to do if the surveys are not evenly spaced; `steps` by default, as each has its own rate.
        uneven: Option<UnevenSurveys> [POLICY] = None,
        /// Among times of first infection, those that mean never infected, beside a blank; or `none`.
        never: Vec<String> [Rules::flag("VALUES").with_hyphens()] = Vec::new(),
    }
}

settings! {
    /// How cases cause later ones: `a` and perhaps `b`, or `serial_interval`, or `si_mean` and `si_sd`.
    pub struct OffspringOptions {
        /// The weights of θ for lags 1, 2, ….
        a: Vec<f64> [Rules::flag("A1,A2,…")] = Vec::new(),
        /// The mean offspring apart from θ, for the same lags; zeros by default.
        b: Vec<f64> [Rules::flag("B1,B2,…")] = Vec::new(),
        /// A file of `lag,weight`; θ is then the reproduction number.
        serial_interval: Option<PathBuf> [Rules::flag("FILE")] = None,
        /// Scale the file's weights so that they sum to 1.
        normalise: bool = false,
        /// Or the serial interval's mean, in steps, to be discretised as EpiEstim does.
        si_mean: Option<f64> [Rules::flag("STEPS")] = None,
        /// Its standard deviation.
        si_sd: Option<f64> [Rules::flag("STEPS")] = None,
        /// The counts before step 1: `first` (the file's first d rows), `zeros`, or d values, oldest
        /// first. By default `first` with `a`; with a serial interval, zeros and the first row.
        history: Vec<String> [Rules::flag("COUNTS")] = Vec::new(),
    }
}

choice! {
    /// Whether a count includes the imported cases.
    pub enum CountIs {
        /// It leaves them out.
        Local = "local",
        /// It includes them.
        Total = "total",
    }
}

choice! {
    /// What to do with an absent time or an empty count.
    pub enum MissingCounts {
        /// Take it as no new cases.
        Zero = "zero",
        /// Take it as not known, which only `smooth` can fit.
        Unknown = "unknown",
    }
}

choice! {
    /// What to do with a negative count.
    pub enum NegativeCounts {
        /// Take it as no new cases.
        Zero = "zero",
    }
}

choice! {
    /// What to do with a count that is not whole.
    pub enum FractionalCounts {
        /// Round it.
        Round = "round",
    }
}

choice! {
    /// What to do with several rows of one time.
    pub enum RepeatedTimes {
        /// Add them up.
        Sum = "sum",
    }
}

choice! {
    /// What to do with times that are not evenly spaced.
    pub enum UnevenTimes {
        /// Take each time, or each row of a bare column, as one step, whatever lies between them.
        Steps = "steps",
    }
}

choice! {
    /// The unit of the serial interval, of windows and of forecasts.
    pub enum SiUnit {
        /// The rows of the file.
        Steps = "steps",
        /// Days, though the rows are weekly or uneven; only `smooth` can fit that.
        Days = "days",
        /// The rows of the file, with a warning if a row is longer than a day.
        Auto = "auto",
    }
}

choice! {
    /// The day of its period that a row's date names.
    pub enum PeriodLabel {
        /// The first.
        Start = "start",
        /// The last.
        End = "end",
    }
}

choice! {
    /// How a table holds counts.
    pub enum CountLayout {
        /// A row for each time.
        Long = "long",
        /// A row for each case.
        Cases = "cases",
        /// A column for each time.
        Wide = "wide",
        /// A row for each time, and a column for each delay of reporting.
        Triangle = "triangle",
    }
}

choice! {
    /// What a report does to the earlier reports of its time.
    pub enum ReportKind {
        /// It adds to them.
        New = "new",
        /// It replaces them, as a new version of a file does.
        Total = "total",
    }
}

choice! {
    /// How to allow for reports that are still to come.
    pub enum NowcastMethod {
        /// By the delays of earlier reports.
        Ladder = "ladder",
        /// Not at all: take the counts as they stand.
        None = "none",
    }
}

choice! {
    /// What a count of 0 is.
    pub enum ZeroCounts {
        /// No report came; the next count holds those cases too.
        Unreported = "unreported",
    }
}

settings! {
    /// The columns of counts. A doubtful count is refused, unless a policy here says what it is.
    pub struct CountOptions {
        /// The column of counts, by name or number.
        count: Option<String> [COLUMN] = None,
        /// The column of imported cases, or `none`.
        imported: Option<String> [COLUMN] = None,
        /// Whether the count includes the imported cases.
        count_is: Option<CountIs> [Rules::flag("WHICH")] = None,
        /// The counts are running totals; fit their differences.
        cumulative: bool = false,
        /// What to do with an absent time or an empty count.
        missing: Option<MissingCounts> [POLICY] = None,
        /// What a withheld count, such as `<5`, is: `unknown`, or a number to take in its place.
        suppressed: Option<String> [POLICY] = None,
        /// What to do with a negative count.
        negative: Option<NegativeCounts> [POLICY] = None,
        /// What to do with a count that is not whole.
        fractional: Option<FractionalCounts> [POLICY] = None,
        /// What to do with several rows of one time.
        repeated: Option<RepeatedTimes> [POLICY] = None,
        /// What to do with times that are not evenly spaced.
        uneven: Option<UnevenTimes> [POLICY] = None,
        /// What the table is, where that is not clear.
        layout: Option<CountLayout> [Rules::flag("LAYOUT")] = None,
        /// A column that is false or 0 where nothing was reported, or `none`.
        reported: Option<String> [COLUMN] = None,
        /// The unit of the serial interval, --window and --forecast.
        si_unit: SiUnit [Rules::flag("UNIT")] = SiUnit::Auto,
        /// The day of its period that a row's date names. It is the first, unless
        /// the column is named like `week_ending`, or the dates end months.
        period_label: Option<PeriodLabel> [Rules::flag("DAY")] = None,
        /// The shares of the last days' cases that are reported so far, newest first.
        incomplete: Vec<f64> [Rules::real(0.001, 1.0).shown_as("SHARES")] = Vec::new(),
        /// The same for the last rows, where a row has several days.
        incomplete_rows: Vec<f64> [Rules::real(0.001, 1.0).shown_as("SHARES")] = Vec::new(),
        /// What a count of 0, or an unchanged running total, is.
        zeros: Option<ZeroCounts> [POLICY] = None,
        /// Times or dates whose counts are to be taken as unknown.
        exclude: Vec<String> [Rules::flag("TIMES").with_hyphens()] = Vec::new(),
        /// The column that says when each row was reported, or `none`. The latest counts are then nowcast.
        report_time: Option<String> [COLUMN] = None,
        /// Whether a row adds to the earlier reports of its time, or replaces them.
        report_kind: ReportKind [Rules::flag("KIND")] = ReportKind::New,
        /// Use only what was reported by this date or time; everything by default.
        as_of: Option<String> [Rules::flag("DATE").with_hyphens()] = None,
        /// The longest delay, in rows of the series; later reports are left out. By default, nearly
        /// all reports are in by then, and none is left out.
        max_delay: Option<usize> [Rules::count(0, MAX_DELAY as i64).shown_as("N")] = None,
        /// How to allow for reports that are still to come.
        nowcast: NowcastMethod [Rules::flag("METHOD")] = NowcastMethod::Ladder,
        /// The mean days from infection to the file's times. R is dated that much earlier.
        delay: Option<f64> [Rules::real(0.0, 10_000.0).shown_as("DAYS")] = None,
    }
}
