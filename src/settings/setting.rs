//! The types that a field of settings may have.

use super::invalid::Checked;
use super::key::{Kind, Rules};
use std::path::PathBuf;

/// How to write a value as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// As people type it.
    Plain,
    /// With floats written as their bits, so that no change in the printing of numbers can alter
    /// the text.
    Exact,
}

/// A value that can be written as text, and checked.
pub trait SettingValue {
    /// The value as text, or `None` if it is absent.
    fn format(&self, style: Style) -> Option<String>;

    /// Refuses a value outside the range of its kind.
    fn check(&self, _kind: &Kind) -> Checked<()> {
        Ok(())
    }
}

/// A type that a field may have.
pub trait Setting: SettingValue {
    fn kind(rules: Rules) -> Kind;
}

impl SettingValue for f64 {
    fn format(&self, style: Style) -> Option<String> {
        // Adding 0 turns −0 into 0.
        Some(match style {
            Style::Plain => (self + 0.0).to_string(),
            Style::Exact => format!("0x{:016x}", (self + 0.0).to_bits()),
        })
    }

    fn check(&self, kind: &Kind) -> Checked<()> {
        match kind {
            Kind::Real(least, most) if (least..=most).contains(&self) => Ok(()),
            _ => kind.refuse(self),
        }
    }
}

impl Setting for f64 {
    fn kind(Rules { reals: (least, most), .. }: Rules) -> Kind {
        Kind::Real(least, most)
    }
}

macro_rules! whole_numbers {
    ($($type:ty),+) => {$(
        impl SettingValue for $type {
            fn format(&self, _: Style) -> Option<String> {
                Some(self.to_string())
            }

            fn check(&self, kind: &Kind) -> Checked<()> {
                match kind {
                    Kind::Count(least, most) if (*least..=*most).contains(&(*self as i128)) => Ok(()),
                    _ => kind.refuse(self),
                }
            }
        }

        impl Setting for $type {
            fn kind(Rules { counts: (least, most), .. }: Rules) -> Kind {
                Kind::Count(least.max(Self::MIN as i128), most.min(Self::MAX as i128))
            }
        }
    )+};
}

whole_numbers!(u8, u32, u64, usize, i64);

macro_rules! unlimited {
    ($($type:ty => $kind:expr, $text:expr;)+) => {$(
        impl SettingValue for $type {
            fn format(&self, _: Style) -> Option<String> {
                Some($text(self))
            }
        }

        impl Setting for $type {
            fn kind(_: Rules) -> Kind {
                $kind
            }
        }
    )+};
}

unlimited! {
    bool => Kind::Flag, bool::to_string;
    String => Kind::Text, String::clone;
    PathBuf => Kind::Text, |path: &PathBuf| path.display().to_string();
}

impl<T: SettingValue> SettingValue for Option<T> {
    fn format(&self, style: Style) -> Option<String> {
        self.as_ref()?.format(style)
    }

    fn check(&self, kind: &Kind) -> Checked<()> {
        match self {
            // An empty list stands for an absent one only where there is no `None` to say so.
            Some(value)
                if matches!(kind, Kind::List(..)) && value.format(Style::Exact).is_none() =>
            {
                kind.refuse("[]")
            }
            Some(value) => value.check(kind),
            None => Ok(()),
        }
    }
}

impl<T: Setting> Setting for Option<T> {
    fn kind(rules: Rules) -> Kind {
        T::kind(rules)
    }
}

impl<T: SettingValue> SettingValue for Vec<T> {
    fn format(&self, style: Style) -> Option<String> {
        let items: Vec<String> = self.iter().filter_map(|item| item.format(style)).collect();
        (!self.is_empty()).then(|| format!("[{}]", items.join(",")))
    }

    fn check(&self, kind: &Kind) -> Checked<()> {
        match kind {
            Kind::List(of_item, most) if self.len() <= *most => {
                let check = |(index, item): (usize, &T)| {
                    item.check(of_item).map_err(|fault| fault.under(&format!("[{index}]")))
                };
                self.iter().enumerate().try_for_each(check)
            }
            _ => kind.refuse(format_args!("a list of {}", self.len())),
        }
    }
}

impl<T: Setting> Setting for Vec<T> {
    fn kind(rules: Rules) -> Kind {
        let (most, inner) = rules.lengths.split_first().unwrap_or((&usize::MAX, &[]));
        Kind::List(Box::new(T::kind(rules.lists(inner))), *most)
    }
}
