//! `report.html`: one file with inline SVG, no script and no outside resource.
//!
//! A [`Trace`] condenses a run as it goes. Afterwards `overview`, `signals`, `costs` and `gains`
//! each write their sections, and draw with `plot`.

mod axis;
mod costs;
pub mod gains;
mod html;
mod overview;
mod plot;
mod signals;
mod sites;
pub mod skipped;
mod sweep;
mod trace;
pub mod verdict;

use std::path::{Path, PathBuf};

use control::model::Model;

use self::html::escape;
pub use self::overview::COLUMNS;
use self::skipped::Skipped;
pub use self::trace::Trace;
use self::verdict::Verdict;
use crate::Error;
use crate::background::in_background;
use crate::run::Durations;
use crate::run::summary::{self, Summary};

/// All that is kept of one run.
pub struct RunRecord {
    pub summary: Summary,
    pub latencies: Durations,
    pub trace: Trace,
}

impl RunRecord {
    fn name(&self) -> String {
        format!("{} on {}", self.summary.outline.variant, self.summary.outline.scheme)
    }

    /// The id of its plots on the page.
    fn anchor(&self) -> String {
        format!("{}-{}", self.summary.outline.variant, self.summary.outline.scheme)
    }

    /// Writes the report of one site, which has no model and no twin, and returns its path.
    pub fn write_site_report(&self, folder: &Path) -> Result<PathBuf, Error> {
        write_page(folder, &self.summary.outline.model, || {
            let mut body = overview::of_site(self);
            if self.summary.steps > 0 {
                body += &signals::of_site(self);
                body += &costs::sections(&[self], self.summary.outline.sample_time);
                body += &signals::views(self);
            }
            body
        })
    }

    /// Names the report in the summary, and in the run's `summary.json`.
    pub fn link(&mut self, report: &Path) -> Result<(), Error> {
        self.summary.report = Some(report.display().to_string());
        let folder = self.summary.out.as_ref();
        folder.map_or(Ok(()), |folder| summary::save(&self.summary, folder.as_ref()))
    }
}

pub struct Report<'a> {
    pub model: &'a Model,
    pub records: &'a [RunRecord],
    pub skipped: &'a [Skipped],
    /// For a comparison: the run that is recommended, or why none is.
    pub verdict: Option<Result<&'a Verdict, &'a str>>,
    /// The period that was asked for.
    pub period: usize,
    /// Why a comparison ended before its last variant.
    pub cut_short: Option<String>,
}

impl Report<'_> {
    /// Writes the file into `folder`, and returns its path.
    pub fn write(&self, folder: &Path) -> Result<PathBuf, Error> {
        write_page(folder, &self.model.name, || self.body())
    }

    fn body(&self) -> String {
        let ran = Vec::from_iter(self.records.iter().filter(|run| run.summary.steps > 0));
        let chosen = ran.iter().find(|run| {
            self.verdict.and_then(Result::ok).is_some_and(|verdict| verdict.is(&run.summary))
        });
        let mut body = overview::sections(self);
        if let Some(&featured) = chosen.or(ran.first()) {
            body += &sites::parties(&featured.summary);
            body += &signals::featured(featured, &ran);
            body += &costs::sections(&ran, self.model.sample_time);
            body += &gains::section(self, &ran);
            body += &signals::views(featured);
            body +=
                &signals::others(ran.iter().copied().filter(|run| !std::ptr::eq(*run, featured)));
        }
        body
    }
}

fn write_page(
    folder: &Path,
    name: &str,
    body: impl FnOnce() -> String + Send,
) -> Result<PathBuf, Error> {
    let page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{name} · Cipherloop</title>\n<style>\n{style}</style>\n</head>\n<body>\n<main>\n{body}\
         <footer>Cipherloop {version}. Each run's folder has every step in <code>steps.csv</code>, \
         and these figures in <code>summary.json</code>.</footer>\n</main>\n</body>\n</html>\n",
        name = escape(name),
        style = include_str!("style.css"),
        body = in_background(body),
        version = env!("CARGO_PKG_VERSION"),
    );
    let path = folder.join("report.html");
    std::fs::write(&path, page).map_err(|error| Error::unwritable(&path, error))?;
    Ok(path)
}
