//! A table as LaTeX that needs only booktabs, compiles whatever its text, and fits the page.
//!
//! A wide table is cut into blocks of columns, each with the labels of the rows, and a long one
//! goes on in further floats. Sizes are estimated, in em, for the standard `article` class.

use crate::text::grid::{Cell, Grid};
use crate::text::printable;
use unicode_normalization::UnicodeNormalization;

/// The width of the text and its height in lines, at `\footnotesize`, with a margin of safety.
const PAGE_WIDTH: f64 = 38.0;
const PAGE_LINES: usize = 44;

/// The room around each column.
const GUTTER: f64 = 1.0;

/// A column that is wider than this is wrapped.
const WIDEST_COLUMN: f64 = 16.0;
/// The labels are wrapped if together they are wider than this.
const WIDEST_LABELS: f64 = 21.0;

/// The lines that the rules and the gap of one block take.
const RULES: usize = 3;

/// LaTeX holds only so many floats before it must place them.
const FLOATS_AT_ONCE: usize = 8;

/// Characters that are commands in mathematics.
#[rustfmt::skip]
const SYMBOLS: &[(char, &str)] = &[
    ('α', r"\alpha"), ('β', r"\beta"), ('γ', r"\gamma"), ('δ', r"\delta"), ('ε', r"\varepsilon"),
    ('ζ', r"\zeta"), ('η', r"\eta"), ('θ', r"\theta"), ('ι', r"\iota"), ('κ', r"\kappa"),
    ('λ', r"\lambda"), ('μ', r"\mu"), ('µ', r"\mu"), ('ν', r"\nu"), ('ξ', r"\xi"), ('ο', "o"),
    ('π', r"\pi"), ('ρ', r"\rho"), ('ς', r"\varsigma"), ('σ', r"\sigma"), ('τ', r"\tau"),
    ('υ', r"\upsilon"), ('φ', r"\varphi"), ('ϕ', r"\phi"), ('χ', r"\chi"), ('ψ', r"\psi"),
    ('ω', r"\omega"), ('ϵ', r"\epsilon"), ('ϑ', r"\vartheta"), ('Γ', r"\Gamma"), ('Δ', r"\Delta"),
    ('Θ', r"\Theta"), ('Λ', r"\Lambda"), ('Ξ', r"\Xi"), ('Π', r"\Pi"), ('Σ', r"\Sigma"),
    ('Υ', r"\Upsilon"), ('Φ', r"\Phi"), ('Ψ', r"\Psi"), ('Ω', r"\Omega"),
    ('×', r"\times"), ('÷', r"\div"), ('±', r"\pm"), ('−', "-"), ('·', r"\cdot"), ('≤', r"\le"),
    ('≥', r"\ge"), ('≠', r"\ne"), ('≈', r"\approx"), ('∼', r"\sim"), ('≡', r"\equiv"),
    ('∝', r"\propto"), ('≪', r"\ll"), ('≫', r"\gg"), ('∞', r"\infty"), ('√', r"\surd"),
    ('∈', r"\in"), ('∑', r"\sum"), ('∂', r"\partial"), ('∇', r"\nabla"), ('→', r"\to"),
    ('←', r"\leftarrow"), ('↔', r"\leftrightarrow"), ('⇒', r"\Rightarrow"), ('‖', r"\|"),
    ('′', "'"), ('°', r"^\circ"), ('ℓ', r"\ell"), ('«', r"\ll"), ('»', r"\gg"),
];

/// Characters that are commands in text.
#[rustfmt::skip]
const LETTERS: &[(char, &str)] = &[
    ('\\', r"\textbackslash{}"), ('~', r"\textasciitilde{}"), ('^', r"\textasciicircum{}"),
    ('<', r"\textless{}"), ('>', r"\textgreater{}"), ('|', r"\textbar{}"),
    ('"', r"\texttt{\char34}"), ('`', r"\`{}"), ('–', "--"), ('—', "---"), ('‐', "-"), ('‑', "-"),
    ('‘', "`"), ('’', "'"), ('“', "``"), ('”', "''"), ('…', r"\dots{}"), ('\u{a0}', "~"),
    ('\u{202f}', r"\,"), ('\u{2009}', r"\,"), ('ß', r"\ss{}"), ('æ', r"\ae{}"), ('Æ', r"\AE{}"),
    ('œ', r"\oe{}"), ('Œ', r"\OE{}"), ('ø', r"\o{}"), ('Ø', r"\O{}"), ('ł', r"\l{}"),
    ('Ł', r"\L{}"), ('ı', r"\i{}"), ('§', r"\S{}"), ('£', r"\pounds{}"), ('¡', "!`"), ('¿', "?`"),
];

/// Combining marks, with their commands in text and, where there is one, in mathematics.
#[rustfmt::skip]
const ACCENTS: &[(char, &str, &str)] = &[
    ('\u{300}', r"\`", r"\grave"), ('\u{301}', r"\'", r"\acute"), ('\u{302}', r"\^", r"\hat"),
    ('\u{303}', r"\~", r"\tilde"), ('\u{304}', r"\=", r"\bar"), ('\u{306}', r"\u", r"\breve"),
    ('\u{307}', r"\.", r"\dot"), ('\u{308}', r#"\""#, r"\ddot"), ('\u{30a}', r"\r", ""),
    ('\u{30b}', r"\H", ""), ('\u{30c}', r"\v", r"\check"), ('\u{323}', r"\d", ""),
    ('\u{327}', r"\c", ""),
];

fn find(table: &[(char, &'static str)], wanted: char) -> Option<&'static str> {
    table.iter().find(|(character, _)| *character == wanted).map(|(_, command)| *command)
}

/// A letter with at most one accent, if the standard fonts have it.
fn accented(letter: char, mark: char) -> Option<String> {
    let (_, text, mathematics) = ACCENTS.iter().find(|(accent, ..)| *accent == mark)?;
    match find(SYMBOLS, letter) {
        Some(symbol) => (!mathematics.is_empty()).then(|| format!("${mathematics}{{{symbol}}}$")),
        None => letter.is_ascii_alphabetic().then(|| format!("{text}{{{letter}}}")),
    }
}

/// `None` for a character that the standard fonts lack.
fn character(c: char) -> Option<String> {
    let script = |digits: &str| digits.contains(c).then(|| c.nfkc().collect::<String>());
    let script =
        |mark: char, digits| Some(format!("${mark}{{{}}}$", script(digits)?.replace('−', "-")));
    match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => Some(format!("\\{c}")),
        // After a line break, LaTeX would take these for options of the line break.
        '[' | '*' => Some(format!("{{{c}}}")),
        _ if let Some(command) = find(LETTERS, c) => Some(command.into()),
        _ if let Some(command) = find(SYMBOLS, c) => Some(format!("${command}$")),
        _ if c.is_ascii() => Some(c.into()),
        _ if let [letter, mark] = c.nfd().collect::<Vec<_>>()[..] => accented(letter, mark),
        _ => script('^', "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ").or_else(|| script('_', "₀₁₂₃₄₅₆₇₈₉₊₋ₜᵢⱼₖₙ")),
    }
}

/// Text as LaTeX. XeTeX and LuaTeX get a character that the standard fonts lack as it is, and
/// pdfTeX its code point. With `breakable`, long words may be broken between lines.
fn escaped(text: &str, breakable: bool) -> String {
    let text = printable(text);
    let mut characters = text.nfc().peekable();
    let mut latex = String::new();
    let mut unbroken = 0.0;
    while let Some(c) = characters.next() {
        let with_mark = characters.peek().and_then(|mark| accented(c, *mark));
        if with_mark.is_some() {
            characters.next();
        }
        latex += &with_mark.or_else(|| character(c)).unwrap_or_else(|| {
            format!(r"\ifdefined\Umathchar {c}\else{{[}}U+{:04X}]\fi{{}}", u32::from(c))
        });
        unbroken = if c == ' ' { 0.0 } else { unbroken + width_of(c) };
        let at_joint = ",(/_=".contains(c) && unbroken > 2.0;
        if breakable && (at_joint || unbroken > 7.0) {
            latex += r"\allowbreak{}";
            unbroken = 0.0;
        }
    }
    latex
}

/// The width of a character in em. It errs on the wide side.
fn width_of(c: char) -> f64 {
    match c {
        '.' | ',' | ':' | ';' | 'i' | 'l' | '\'' => 0.29,
        ' ' | '(' | ')' | '[' | ']' | '-' | '_' | 'f' | 'r' | 's' | 't' => 0.41,
        'c' | 'e' => 0.46,
        'm' | 'w' | 'M' | 'W' => 1.05,
        '0'..='9' => 0.51,
        'a'..='z' => 0.56,
        _ if c.is_ascii() => 0.85,
        _ if character(c).is_some() => 1.05,
        _ => 5.5,
    }
}

fn width(text: &str) -> f64 {
    text.chars().map(width_of).sum()
}

struct Column {
    index: usize,
    is_numeric: bool,
    width: f64,
    /// Whether some text is wider, and must be wrapped.
    wraps: bool,
}

impl Column {
    fn narrow_to(&mut self, width: f64) {
        self.wraps |= self.width > width;
        self.width = self.width.min(width);
    }

    fn format(&self) -> String {
        match (self.wraps, self.is_numeric) {
            (true, _) => format!("p{{{:.1}em}}", self.width),
            (false, true) => "r".into(),
            (false, false) => "l".into(),
        }
    }

    fn cell(&self, text: &str) -> String {
        match (self.wraps, self.is_numeric) {
            (true, true) => format!(r"\raggedleft {}", escaped(text, true)),
            (true, false) => format!(r"\raggedright {}", escaped(text, true)),
            (false, _) => escaped(text, false),
        }
    }

    /// The number of lines that a text takes. Ragged lines are seldom full, so this allows for some
    /// waste.
    fn lines(&self, text: &str) -> usize {
        if self.wraps && width(text) > self.width {
            (1.5 * width(text) / self.width).ceil() as usize
        } else {
            1
        }
    }
}

fn total_width(columns: &[&Column]) -> f64 {
    columns.iter().map(|column| column.width + GUTTER).sum()
}

/// The columns, each narrow enough that the labels and any one other column fit the page.
fn columns(grid: &Grid, rows: &[Vec<String>]) -> Vec<Column> {
    let column = |(index, is_numeric): (usize, bool)| {
        let widest = rows.iter().map(|row| width(&row[index])).fold(1.0, f64::max);
        let mut column = Column { index, is_numeric, width: widest, wraps: false };
        column.narrow_to(WIDEST_COLUMN);
        column
    };
    let mut columns: Vec<Column> =
        grid.numeric_columns().into_iter().enumerate().map(column).collect();
    let labels = grid.labels.min(columns.len());
    let widest_other = columns[labels..].iter().map(|column| column.width).fold(0.0, f64::max);
    let room = WIDEST_LABELS.max(PAGE_WIDTH - widest_other - GUTTER);
    let mut most = WIDEST_COLUMN;
    while total_width(&columns[..labels].iter().collect::<Vec<_>>()) > room && most > 8.0 {
        most -= 0.5;
        columns[..labels].iter_mut().for_each(|column| column.narrow_to(most));
    }
    columns
}

/// The columns of each block. Labels too wide to repeat are columns like any other.
fn blocks<'a>(grid: &Grid, columns: &'a [Column]) -> Vec<Vec<&'a Column>> {
    let mut labels: Vec<&Column> = columns.iter().take(grid.labels).collect();
    let fits_beside = |labels: &[&Column], column: &Column| {
        total_width(labels) + column.width + GUTTER <= PAGE_WIDTH
    };
    while !columns[labels.len()..].iter().all(|column| fits_beside(&labels, column))
        || total_width(&labels) > PAGE_WIDTH
    {
        labels.pop();
    }
    let mut blocks = Vec::new();
    let mut block = labels.clone();
    for column in &columns[labels.len()..] {
        if !fits_beside(&block, column) {
            blocks.push(std::mem::replace(&mut block, labels.clone()));
        }
        block.push(column);
    }
    blocks.push(block);
    blocks
}

/// The contents of each float: as many rows of as many blocks as fit a page.
fn pages(blocks: &[Vec<&Column>], rows: &[Vec<String>], caption_lines: usize) -> Vec<String> {
    let mut pages = Vec::new();
    let mut page = String::new();
    let mut used = caption_lines;
    for block in blocks {
        let height = |row: &[String]| {
            block.iter().map(|column| column.lines(&row[column.index])).max().unwrap_or(1)
        };
        let line = |row: &[String]| {
            let cells: Vec<String> = block.iter().map(|c| c.cell(&row[c.index])).collect();
            // `\raggedright` gives `\\` another meaning.
            let wraps = block.last().is_some_and(|column| column.wraps);
            format!("{} {}\n", cells.join(" & "), if wraps { r"\tabularnewline" } else { r"\\" })
        };
        let formats: String = block.iter().map(|column| column.format()).collect();
        let (header, mut rest) = (&rows[0], &rows[1..]);
        loop {
            let frame = RULES + height(header);
            let whole = frame + rest.iter().map(|row| height(row)).take(PAGE_LINES).sum::<usize>();
            if !page.is_empty() && used + whole > PAGE_LINES {
                pages.push(std::mem::take(&mut page));
                used = 2;
            }
            used += frame;
            page += if page.is_empty() { "" } else { "\\par\\medskip\n" };
            page +=
                &format!("\\begin{{tabular}}{{{formats}}}\n\\toprule\n{}\\midrule\n", line(header));
            let mut taken = 0;
            while taken < rest.len() && (taken == 0 || used + height(&rest[taken]) <= PAGE_LINES) {
                used += height(&rest[taken]);
                page += &line(&rest[taken]);
                taken += 1;
            }
            page += "\\bottomrule\n\\end{tabular}\n";
            rest = &rest[taken..];
            if rest.is_empty() {
                break;
            }
        }
    }
    pages.push(page);
    pages
}

pub fn table(grid: &Grid) -> String {
    let text = |cell: &Cell| {
        if cell.is_number { cell.joined().replace('-', "−") } else { cell.text.clone() }
    };
    let body = grid.rows.iter().map(|row| row.iter().map(text).collect());
    let rows: Vec<Vec<String>> = std::iter::once(grid.header.clone()).chain(body).collect();
    let columns = columns(grid, &rows);
    let caption = format!("{}. {}", grid.title.trim_end_matches('.'), grid.note);
    // A caption is set in the larger type of the text.
    let caption_lines = 2 + (1.7 * width(&caption) / PAGE_WIDTH).ceil() as usize;
    let mut latex = String::from("% Needs \\usepackage{booktabs}.\n");
    for (index, page) in pages(&blocks(grid, &columns), &rows, caption_lines).iter().enumerate() {
        if index > 0 && index % FLOATS_AT_ONCE == 0 {
            latex += "\\clearpage\n";
        }
        let caption = match index {
            0 => format!("\\caption{{\\protect\\raggedright {}}}", escaped(caption.trim(), true)),
            _ => "\\addtocounter{table}{-1}\\caption[]{(continued)}".into(),
        };
        latex += &format!(
            "\\begin{{table}}\n\\centering\n{caption}\n\\footnotesize\\setlength{{\\tabcolsep}}{{0.5em}}\n{page}\\end{{table}}\n"
        );
    }
    latex
}
