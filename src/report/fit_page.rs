//! The answer of a fit as blocks, and the blocks as text or as a page.

use super::chart::Chart;
use super::page::{figure, render, table};
use crate::check::Check;
use crate::error::Result;
use crate::text::grid::Grid;
use serde_json::{Value, json};

/// A piece of the answer of a fit.
pub enum Block {
    Headline(Vec<String>),
    Sentences(Vec<String>),
    /// A table that is the answer itself, so a page never folds it away.
    MainTable(Grid),
    Table(Grid),
    /// A figure, which only a page shows.
    Figure(Chart),
    /// Everything about one of several groups. A page folds it away.
    Section {
        name: String,
        blocks: Vec<Block>,
    },
}

impl Block {
    pub fn terminal(blocks: &[Self]) -> String {
        let text = |block: &Self| match block {
            Self::Headline(all) | Self::Sentences(all) => {
                all.iter().map(|sentence| format!("{sentence}\n")).collect()
            }
            Self::MainTable(grid) | Self::Table(grid) => grid.terminal(),
            Self::Figure(_) => String::new(),
            Self::Section { name, blocks } => format!("== {name} ==\n\n{}", Self::terminal(blocks)),
        };
        blocks.iter().map(text).filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\n")
    }

    fn for_template(&self) -> Value {
        match self {
            Self::Headline(all) => json!({"headline": all}),
            Self::Sentences(all) => json!({"sentences": all}),
            Self::MainTable(grid) => {
                let mut table = table(grid);
                table["folded"] = false.into();
                json!({"table": table})
            }
            Self::Table(grid) => json!({"table": table(grid)}),
            Self::Figure(chart) => json!({"figure": figure("", chart)}),
            Self::Section { name, blocks } => {
                json!({"name": name, "blocks": blocks.iter().map(Self::for_template).collect::<Vec<_>>()})
            }
        }
    }
}

pub struct FitPage<'a> {
    pub file: &'a str,
    pub blocks: &'a [Block],
    /// The warnings that concern the answer.
    pub warnings: &'a [String],
    pub checks: &'a [Check],
    pub notes: &'a [String],
}

impl FitPage<'_> {
    pub fn html(&self) -> Result<String> {
        let (sections, blocks): (Vec<&Block>, Vec<&Block>) =
            self.blocks.iter().partition(|block| matches!(block, Block::Section { .. }));
        let [sections, blocks] = [sections, blocks]
            .map(|all| all.into_iter().map(Block::for_template).collect::<Vec<_>>());
        let context = json!({
            "title": format!("A fit of {}", self.file),
            "blocks": blocks,
            "sections": sections,
            "warnings": self.warnings,
            "checks": self.checks,
            "notes": self.notes,
            "version": env!("CARGO_PKG_VERSION"),
        });
        render(include_str!("templates/fit.html"), &context)
    }
}
