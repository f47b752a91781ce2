//! The declarations of settings.

/// Declares a struct of settings. A field is `name: Type [rules] = default`, and its doc comment is
/// its description. The rules are optional. A field with no default is required, and only a struct
/// with none such is `Default`.
///
/// ```text
/// settings! {
///     /// An estimator.
///     pub struct Example {
///         /// The runs of the bootstrap.
///         runs: u64 [Rules::count(10, 100_000)] = 200,
///     }
/// }
/// ```
macro_rules! settings {
    (
        $(#[$attribute:meta])* $visibility:vis struct $name:ident {
            $($(#[doc = $doc:literal])+ $field:ident: $type:ty $([$rules:expr])? = $default:expr,)+
        }
    ) => {
        $crate::settings::settings! {
            @declare #[serde(default)]
            $(#[$attribute])* $visibility struct $name {
                $($(#[doc = $doc])+ $field: $type $([$rules])? = $default,)+
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default),+ }
            }
        }
    };
    (
        $(@declare)? $(#[$attribute:meta])* $visibility:vis struct $name:ident {
            $($(#[doc = $doc:literal])+ $field:ident: $type:ty $([$rules:expr])? $(= $default:expr)?,)+
        }
    ) => {
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        $(#[$attribute])*
        $visibility struct $name {
            $($(#[doc = $doc])+ pub $field: $type,)+
        }

        const _: () = {
            use std::sync::LazyLock;
            use $crate::settings::{Checked, Key, Kind, Record, Setting, SettingValue, Style};

            static KEYS: LazyLock<Vec<Key>> = LazyLock::new(|| vec![$({
                let rules = [$($rules,)? $crate::settings::Rules::NONE][0];
                let default: &[$type] = &[$($default)?];
                Key {
                    name: stringify!($field).trim_start_matches("r#"),
                    kind: <$type>::kind(rules),
                    doc: Key::tidy(concat!($($doc),+)),
                    default: default.first().and_then(|value| value.format(Style::Plain)),
                    is_required: default.is_empty(),
                    rules,
                }
            }),+]);

            impl Record for $name {
                fn keys() -> &'static [Key] {
                    &KEYS
                }

                fn fields(&self) -> Vec<(&'static Key, &dyn SettingValue)> {
                    KEYS.iter().zip([$(&self.$field as &dyn SettingValue),+]).collect()
                }
            }

            impl SettingValue for $name {
                fn format(&self, style: Style) -> Option<String> {
                    let values = [$(self.$field.format(style).unwrap_or_default()),+];
                    Some(format!("[{}]", values.join(",")))
                }

                fn check(&self, _: &Kind) -> Checked<()> {
                    self.check_ranges()
                }
            }

            impl Setting for $name {
                fn kind(_: $crate::settings::Rules) -> Kind {
                    Kind::Record(&KEYS)
                }
            }
        };
    };
}

/// Declares an enum whose variants are words: `/// doc` then `Variant = "word",`.
macro_rules! choice {
    (
        $(#[$attribute:meta])* $visibility:vis enum $name:ident {
            $($(#[doc = $doc:literal])+ $variant:ident = $word:literal,)+
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        $visibility enum $name {
            $($(#[doc = $doc])+ #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            /// Its spelling in configs, flags and columns.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl $crate::settings::SettingValue for $name {
            fn format(&self, _: $crate::settings::Style) -> Option<String> {
                Some(self.name().into())
            }
        }

        impl $crate::settings::Setting for $name {
            fn kind(_: $crate::settings::Rules) -> $crate::settings::Kind {
                $crate::settings::Kind::Choice(&[$(($word, concat!($($doc),+))),+])
            }
        }
    };
}

/// Declares the masks or the estimators of a model: `/// doc` then `Variant(Options) = "name",`,
/// where `Options` is a struct of `settings!`, and may be left out.
///
/// With `: Trait` after the enum's name, every variant has options that implement that trait, and
/// `method()` gives them as such.
macro_rules! variants {
    (
        $(#[$attribute:meta])* $visibility:vis enum $name:ident: $trait:path {
            $($(#[doc = $doc:literal])+ $variant:ident($options:ty) = $word:literal,)+
        }
    ) => {
        $crate::settings::variants! {
            $(#[$attribute])* $visibility enum $name {
                $($(#[doc = $doc])+ $variant($options) = $word,)+
            }
        }

        impl $name {
            pub(crate) fn method(&self) -> &dyn $trait {
                match self {
                    $(Self::$variant(options) => options,)+
                }
            }
        }
    };
    (
        $(#[$attribute:meta])* $visibility:vis enum $name:ident {
            $($(#[doc = $doc:literal])+ $variant:ident $(($options:ty))? = $word:literal,)+
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        $visibility enum $name {
            $($(#[doc = $doc])+ #[serde(rename = $word)] $variant $(($options))?,)+
        }

        $($(impl From<$options> for $name {
            fn from(options: $options) -> Self {
                Self::$variant(options)
            }
        })?)+

        /// Its id, as in configs, flags and columns.
        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.write_str(&$crate::settings::Variants::id(self))
            }
        }

        const _: () = {
            use std::sync::LazyLock;
            use $crate::settings::{Key, Record, Variant, Variants, with_options};

            static VARIANTS: LazyLock<Vec<Variant>> = LazyLock::new(|| vec![$(Variant {
                name: $word,
                doc: Key::tidy(concat!($($doc),+)),
                options: [$(<$options>::keys(),)? <()>::keys()][0],
            }),+]);

            impl Variants for $name {
                fn variants() -> &'static [Variant] {
                    &VARIANTS
                }

                fn name(&self) -> &'static str {
                    match self {
                        $(Self::$variant { .. } => $word,)+
                    }
                }

                fn options(&self) -> &dyn Record {
                    match self {
                        $(Self::$variant $((with_options!(options, $options)))? => {
                            [$(with_options!(options, $options) as &dyn Record,)? &() as &dyn Record][0]
                        })+
                    }
                }
            }
        };
    };
}

/// Expands to its first argument. `variants!` needs it to name a binding only for those variants
/// that have options.
macro_rules! with_options {
    ($binding:ident, $options:ty) => {
        $binding
    };
}

/// `required!(settings.field)`: the value of an optional field, or the fault that it is missing.
macro_rules! required {
    ($settings:ident.$field:ident) => {
        $settings.$field.clone().map_or_else(
            || {
                let fields = $crate::settings::Record::fields($settings);
                let key = fields.into_iter().find(|(key, _)| key.name == stringify!($field));
                key.map_or_else(
                    || $crate::settings::invalid(stringify!($field), "missing"),
                    |(key, _)| key.missing(),
                )
            },
            Ok,
        )
    };
}

pub(crate) use {choice, required, settings, variants, with_options};
