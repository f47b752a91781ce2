//! Ranges and ticks.

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub label: String,
    pub log: bool,
    /// Whether values rise downwards or to the left.
    pub is_reversed: bool,
    /// Ticks at these values with these names, instead of round numbers.
    pub names: Vec<(f64, String)>,
    /// Whether crowded names may be thinned out, as dates may. Otherwise they are turned upright.
    pub may_skip_names: bool,
    /// The values to span, where panels must share them. Otherwise the axis spans the panel's
    /// marks.
    pub range: Option<(f64, f64)>,
}

impl Axis {
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }
}

/// An axis laid over its values.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    log: bool,
    is_reversed: bool,
    low: f64,
    high: f64,
}

impl Scale {
    /// A linear scale with just these ends.
    pub fn between(axis: &Axis, low: f64, high: f64) -> Self {
        Self { log: false, is_reversed: axis.is_reversed, low, high }
    }

    pub fn over(axis: &Axis, values: impl Iterator<Item = f64>) -> Self {
        if let Some((low, high)) = axis.range {
            return Self::between(axis, low, high);
        }
        let values = values.chain(axis.names.iter().map(|(value, _)| *value));
        let values = values
            .map(|value| if axis.log { value.log10() } else { value })
            .filter(|value| value.is_finite());
        let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
            (low.min(value), high.max(value))
        });
        let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        let margin = if high - low > 1e-9 * high.abs() {
            0.05 * (high - low)
        } else {
            (0.1 * high.abs()).max(0.1)
        };
        Self {
            log: axis.log,
            is_reversed: axis.is_reversed,
            low: low - margin,
            high: high + margin,
        }
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    pub fn widened_to(self, span: f64) -> Self {
        let extra = (span - self.span()).max(0.0) / 2.0;
        Self { low: self.low - extra, high: self.high + extra, ..self }
    }

    /// How far along the axis a value is, from 0 to 1. A value that cannot be shown is put at an
    /// end.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.log { value.max(0.0).log10() } else { value };
        let share = ((value - self.low) / self.span()).clamp(0.0, 1.0);
        if self.is_reversed { 1.0 - share } else { share }
    }

    /// About `most` round values, or fewer, with their labels.
    pub fn ticks(&self, axis: &Axis, most: usize) -> Vec<(f64, String)> {
        if !axis.names.is_empty() {
            return axis.names.clone();
        }
        if !self.log {
            return linear_ticks(self.low, self.high, most);
        }
        let (low, high) = (10f64.powf(self.low), 10f64.powf(self.high));
        if self.span() < 0.9 {
            return linear_ticks(low, high, most);
        }
        let leads: &[f64] = if 3.0 * self.span() <= most as f64 + 1.0 {
            &[1.0, 2.0, 5.0]
        } else if self.span() < 2.0 {
            &[1.0, 3.0]
        } else {
            &[1.0]
        };
        let decades = (self.low.floor() as i32..=self.high.ceil() as i32)
            .filter(|decade| decade % (self.span() / most as f64).ceil() as i32 == 0);
        let ticks = decades
            .flat_map(|decade| leads.iter().map(move |lead| (lead * 10f64.powi(decade), decade)));
        ticks
            .filter(|(value, _)| (low..=high).contains(value))
            .map(|(value, decade)| (value, tick_text(value, decade)))
            .collect()
    }
}

fn linear_ticks(low: f64, high: f64, most: usize) -> Vec<(f64, String)> {
    let rough = (high - low) / most as f64;
    let decade = rough.log10().floor() as i32;
    let steps = [(1.0, decade), (2.0, decade), (5.0, decade), (1.0, decade + 1)]
        .map(|(lead, decade)| (lead * 10f64.powi(decade), decade));
    let (step, decade) = steps.into_iter().find(|(step, _)| *step >= rough).unwrap_or(steps[3]);
    let multiples = ((low / step).ceil() as i64..=(high / step).floor() as i64).take(4 * most);
    multiples
        .map(|multiple| multiple as f64 * step)
        .map(|value| (value, tick_text(value, decade)))
        .collect()
}

/// The label of a tick whose last significant digit is at this power of ten.
fn tick_text(value: f64, decade: i32) -> String {
    let size = value.abs().log10().floor() as i32;
    let text = match value {
        0.0 if !(-4..0).contains(&decade) => "0".into(),
        _ if decade < -4 && size < -2 || decade > 4 && size > 5 => {
            format!("{value:.0$e}", (size - decade).max(0) as usize)
        }
        _ => format!("{value:.0$}", (-decade).max(0) as usize),
    };
    text.replace('-', "−")
}
