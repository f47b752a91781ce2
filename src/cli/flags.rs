//! The options of a fit as flags. They follow from the library's own list of them.

use crate::Error;
use crate::fit::{Fit, Flag, FlagValues};
use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use std::marker::PhantomData;

/// The flags that were given for the options `F`, as pairs of name and value.
pub struct Flags<F>(Vec<(&'static str, String)>, PhantomData<F>);

impl<F: Fit> Flags<F> {
    pub fn options(&self) -> Result<F, Error> {
        F::from_flags(self.0.iter().map(|(name, value)| (*name, value.as_str())))
    }
}

fn argument(flag: Flag) -> Arg {
    let help = match flag.default {
        Some(default) => format!("{} [default: {default}]", flag.help),
        None => flag.help.into(),
    };
    let argument =
        Arg::new(flag.name).long(flag.name.replace('_', "-")).help(help).help_heading(flag.heading);
    if flag.values == FlagValues::Switch {
        return argument.action(ArgAction::SetTrue);
    }
    let argument = argument
        .action(if flag.values == FlagValues::Many { ArgAction::Append } else { ArgAction::Set })
        .value_name(flag.placeholder)
        .allow_negative_numbers(true)
        .allow_hyphen_values(flag.may_begin_with_hyphen);
    if flag.choices.is_empty() {
        return argument;
    }
    let choices = flag.choices.iter().map(|(word, help)| PossibleValue::new(word).help(help));
    argument.value_parser(PossibleValuesParser::new(choices)).ignore_case(true)
}

impl<F: Fit> Args for Flags<F> {
    fn augment_args(command: Command) -> Command {
        command.args(F::flags().into_iter().map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<F: Fit> FromArgMatches for Flags<F> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut given = Vec::new();
        for Flag { name, values, .. } in F::flags() {
            if values == FlagValues::Switch {
                given.push((name, matches.get_flag(name).to_string()));
            } else {
                let words = matches.get_many::<String>(name).into_iter().flatten();
                given.extend(words.map(|word| (name, word.clone())));
            }
        }
        Ok(Self(given, PhantomData))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
