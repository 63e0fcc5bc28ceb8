//! `plant analyze`: stability and performance certificates, without any encryption.
//!
//! The `args` lead to `findings`, which are printed as a `table` or as `json`.

mod args;
mod findings;
mod json;
mod table;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::{fs, io};

use control::certificate::certified_plant;
use control::gate;

pub use self::args::Args;
use self::findings::Findings;
use super::caller;
use crate::Error;

const EXPORT: &str = "certificates.json";

/// Prints the analysis. An unstable loop is a finding like any other, and no failure.
pub fn run(args: &Args) -> Result<(), Error> {
    analyze(args, |text| caller::print(args.caller.as_deref(), text)).map_err(Error::usage)?;
    if let (Some(folder), None) = (&args.out, &args.caller) {
        console::tell(&format!("wrote {}\n", folder.join(EXPORT).display()));
    }
    Ok(())
}

fn analyze(args: &Args, print: impl FnOnce(&str)) -> Result<(), String> {
    let model =
        caller::model(args.caller.as_deref(), &args.model).map_err(|error| error.to_string())?;
    let model = model.with_delay(args.delay_steps.unwrap_or(model.delay_steps));
    gate::check_size(&model).map_err(|rejection| rejection.to_string())?;
    let plant = &certified_plant(&model).ok_or_else(|| {
        format!(
            "{} has no [plant], so there is no loop to analyse; add the plant's model, as in \
             `plant example dc-motor`",
            args.model
        )
    })?;
    let index = (args.index.as_deref())
        .map(|path| model_file::load_index(&model, path).map_err(|error| error.to_string()))
        .transpose()?;
    if let Some(folder) = &args.out {
        fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))?;
    }

    let findings = Findings::new(&model, plant, index.as_ref(), args);
    print(&if args.json {
        format!("{:#}\n", json::summary(&findings))
    } else {
        findings.to_string()
    });
    if let Some(folder) = &args.out {
        let path = folder.join(EXPORT);
        export(&findings, &path).map_err(|error| unwritable(&path, &error))?;
    }
    Ok(())
}

fn export(findings: &Findings, path: &Path) -> io::Result<()> {
    let text = serde_json::to_string(&json::Export::of(findings))?;
    fs::write(path, console::escape(&text).as_bytes())
}

fn unwritable(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}; give --out a folder that you may write to", path.display())
}
