//! One call of a command: its two files, and what to say if it fails.

use super::columns::Fault;
use super::process::{self, Ending};
use super::watchdog::Watchdog;
use crate::config::own::{OwnKeys, Role, TableFormat};
use crate::error::{IoContext, Result};
use crate::files::guard::guard;
use crate::files::{Cancel, Cleanup};
use crate::store::text_formats::write_cell;
use crate::text::{duration, shell_quoted, typed};
use arrow::array::{ArrayRef, RecordBatch, StringArray};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

const LOG: &str = "stderr.txt";

/// How much of the end of its standard error is shown.
const SHOWN_LINES: usize = 15;
const SHOWN_BYTES: u64 = 3000;

/// The command as one would type it.
pub fn shown(keys: &OwnKeys) -> String {
    keys.command.iter().map(|word| shell_quoted(word)).collect::<Vec<_>>().join(" ")
}

fn write_parquet(table: &RecordBatch, file: File) -> io::Result<()> {
    // The file is read once, from this machine, so speed is all that counts.
    let properties = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true)
        .set_write_batch_size(1 << 16)
        .set_data_page_row_count_limit(1 << 16);
    let mut writer = ArrowWriter::try_new(file, table.schema(), Some(properties.build()))?;
    writer.write(table)?;
    writer.close()?;
    Ok(())
}

fn write_csv(table: &RecordBatch, file: File) -> io::Result<()> {
    let mut out = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(file);
    out.write_record(table.schema_ref().fields().iter().map(|field| field.name()))?;
    let mut cell = Vec::new();
    for row in 0..table.num_rows() {
        for column in table.columns() {
            cell.clear();
            write_cell(column, row, &mut cell);
            out.write_field(&cell)?;
        }
        out.write_record(None::<&[u8]>)?;
    }
    out.flush()
}

type AnyError = Box<dyn std::error::Error>;

fn read_parquet(file: File) -> std::result::Result<RecordBatch, AnyError> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(file)?.with_batch_size(1 << 16);
    let schema = builder.schema().clone();
    let batches: Vec<RecordBatch> = builder.build()?.collect::<std::result::Result<_, _>>()?;
    Ok(arrow::compute::concat_batches(&schema, &batches)?)
}

/// Reads a CSV file, with every column as text.
fn read_csv(file: File) -> std::result::Result<RecordBatch, AnyError> {
    let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::Headers).from_reader(file);
    let names = reader.headers()?.clone();
    let rows: Vec<csv::StringRecord> = reader.records().collect::<std::result::Result<_, _>>()?;
    let column = |(index, name)| {
        (
            name,
            Arc::new(StringArray::from_iter_values(rows.iter().map(|row| &row[index]))) as ArrayRef,
        )
    };
    if names.is_empty() {
        return Err("it is empty".into());
    }
    Ok(RecordBatch::try_from_iter(names.iter().enumerate().map(column))?)
}

/// Why a call gave no answer.
pub struct Failure {
    pub fault: Fault,
    /// Whether the code itself failed, as it may on one item of a batch alone.
    pub is_crash: bool,
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self { fault, is_crash: false }
    }
}

/// One call of a command. Its files are in a temporary folder, which is removed with it.
pub struct CommandCall<'a> {
    role: Role,
    keys: &'a OwnKeys,
    /// What it is told, as JSON.
    known: &'a str,
    scratch: PathBuf,
    watchdog: Arc<Watchdog>,
    /// Dropped in this order, so that nothing writes to the folder while it is removed.
    _finish: Cleanup,
    _removal: Cleanup,
}

impl<'a> CommandCall<'a> {
    pub fn new(
        role: Role,
        keys: &'a OwnKeys,
        table: &RecordBatch,
        known: &'a str,
        cancel: &Cancel,
    ) -> Result<Self> {
        let (scratch, _removal) = cancel.temporary_folder()?;
        let (watchdog, _finish) = cancel.with_cleanup(|| {
            let watchdog = Arc::new(Watchdog::start(&scratch));
            (watchdog.clone(), move || watchdog.finish())
        })?;
        let call = Self { role, keys, known, scratch, watchdog, _finish, _removal };
        let path = call.table(&call.scratch, "input");
        let write = if keys.format == TableFormat::Csv { write_csv } else { write_parquet };
        let written = File::create_new(&path).and_then(|file| write(table, file));
        cancel.check().and(written.doing("write", &path)).map(|()| call)
    }

    /// The variable of the environment that holds what it is told.
    fn variable(&self) -> &'static str {
        if self.role == Role::Simulator { "SPREADLAB_PARAMETERS" } else { "SPREADLAB_KNOWN" }
    }

    fn table(&self, folder: &Path, name: &str) -> PathBuf {
        folder.join(format!("{name}.{}", self.keys.format.name()))
    }

    /// The table that the command wrote, or what went wrong with it.
    pub fn run(&self, cancel: &Cancel) -> Result<std::result::Result<RecordBatch, Failure>> {
        let (keys, folder) = (self.keys, self.keys.folder());
        let program = &keys.command[0];
        let mut command =
            Command::new(if program.contains('/') { folder.join(program) } else { program.into() });
        let (log, output) = (self.scratch.join(LOG), self.table(&self.scratch, "output"));
        let [out, err] = File::create(&log)
            .and_then(|file| Ok([file.try_clone()?, file]))
            .doing("write", &log)?;
        command.args(&keys.command[1..]).arg(self.table(&self.scratch, "input")).arg(&output);
        command
            .current_dir(folder)
            .env(self.variable(), self.known)
            .stdin(Stdio::null())
            .stdout(out)
            .stderr(err);
        let timeout = keys.timeout.map(Duration::from_secs_f64);
        let ending = process::run(&mut command, timeout, &self.watchdog, cancel)?;
        let is_crash = matches!(ending, Ending::Exited(_));
        let fault = match ending {
            Ending::Exited(status) if status.success() => {
                return Ok(self.read(&output).map_err(Failure::from));
            }
            Ending::Exited(status) if keys.format == TableFormat::Parquet => {
                format!(
                    "ended with {status}. It was given Parquet; if it reads CSV, set `format: csv`"
                )
            }
            Ending::Exited(status) => format!("ended with {status}"),
            Ending::TimedOut(limit) => format!(
                "timed out after {}; raise `timeout`, or raise `cost` for smaller batches",
                duration(limit.as_secs_f64())
            ),
            Ending::NotStarted(cause) => format!(
                "could not be started: {}: {cause}. It is looked for on PATH, or if it has a `/`, from {}",
                shell_quoted(program),
                folder.display()
            ),
        };
        Ok(Err(Failure { fault, is_crash }))
    }

    fn read(&self, output: &Path) -> std::result::Result<RecordBatch, Fault> {
        let format = self.keys.format;
        let file = File::open(output)
            .map_err(|_| "wrote no table; it must write one to the path in its last argument")?;
        let read = if format == TableFormat::Csv { read_csv } else { read_parquet };
        let table = guard(|| read(file)).unwrap_or_else(|| Err("it is corrupt".into()));
        table.map_err(|cause| {
            format!(
                "wrote a table that is no {} ({cause}); `format` is that of both tables",
                format.name()
            )
        })
    }

    /// The last lines that it printed, each after a line break.
    pub fn end_of_log(&self) -> io::Result<String> {
        let (mut file, mut bytes) = (File::open(self.scratch.join(LOG))?, Vec::new());
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(SHOWN_BYTES)))?;
        file.take(SHOWN_BYTES).read_to_end(&mut bytes)?;
        let text = String::from_utf8_lossy(&bytes);
        let lines: Vec<&str> = text.trim_end().lines().collect();
        Ok(lines[lines.len().saturating_sub(SHOWN_LINES)..]
            .iter()
            .map(|line| format!("\n  {line}"))
            .collect())
    }

    /// Copies its files to `kept`. Gives the end of its standard error, and how to repeat the call.
    pub fn post_mortem(&self, kept: &Path) -> String {
        let log = match self.end_of_log().unwrap_or_default() {
            lines if lines.is_empty() => "It printed nothing.".into(),
            lines => format!("The end of its standard error and output:{lines}"),
        };
        let keep = || -> io::Result<PathBuf> {
            _ = std::fs::remove_dir_all(kept);
            std::fs::create_dir_all(kept)?;
            for file in
                std::fs::read_dir(&self.scratch)?.flatten().filter(|file| file.path().is_file())
            {
                std::fs::copy(file.path(), kept.join(file.file_name()))?;
            }
            std::fs::write(kept.join("known.json"), self.known)?;
            std::path::absolute(kept)
        };
        match keep() {
            Ok(kept) => format!(
                "{log}\nFinished parts are kept. To try it on the failing input:\n  cd {} && {}=\"$(cat {})\" {} {} {}",
                typed(self.keys.folder()),
                self.variable(),
                typed(&kept.join("known.json")),
                shown(self.keys),
                typed(&self.table(&kept, "input")),
                typed(&self.table(&kept, "output")),
            ),
            Err(cause) => format!(
                "{log}\nFinished parts are kept. Its input could not be left in {}: {cause}",
                kept.display()
            ),
        }
    }
}
