//! From a name, a path or TOML text to a checked model.

use std::path::Path;

use control::model::Model;
use toml::Table;

use crate::built_in::{built_in, unknown};
use crate::controller::{self, Context, DescribedController};
use crate::error::ModelError;
use crate::limits::MAX_STATES;
use crate::section::Section;
use crate::{keys, object, plant, rig, signals, sites, toml_file};

/// Reads a built-in model, or else a TOML file. Matrix files are looked for beside it.
pub fn load(name_or_path: &str) -> Result<Model, ModelError> {
    let path = Path::new(name_or_path);
    let model = if let Ok(toml) = built_in(name_or_path) {
        parse(toml)
    } else if matches!(path.try_exists(), Ok(false)) {
        return Err(unknown(name_or_path, "is neither a file nor a built-in model"));
    } else {
        read_file(path)
    };
    model.map_err(|error| error.in_file(name_or_path))
}

/// Reads TOML text. Matrix files are looked for in the current directory.
pub fn parse(toml: &str) -> Result<Model, ModelError> {
    from_table(&toml_file::parse(toml.trim_start_matches('\u{feff}'))?, Path::new(""))
}

fn read_file(path: &Path) -> Result<Model, ModelError> {
    let table = toml_file::read(
        path,
        "expected a model in TOML, but this is not a text file. A model names its matrix files, \
         as in A = \"sys.mat:A\"; `plant example dc-motor` prints one to start from",
    )?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    build(&table, path.parent().unwrap_or(path), &stem)
}

/// Reads a model that a program has put together, with the keys, checks and messages of a file.
/// Matrix files are looked for in `folder`.
pub fn from_table(table: &Table, folder: &Path) -> Result<Model, ModelError> {
    build(table, folder, "model")
}

fn build(table: &Table, folder: &Path, default_name: &str) -> Result<Model, ModelError> {
    let top = Section::top(table, folder);
    top.allow(keys::TOP)?;
    let plant = top.table("plant")?;
    let controller = top.table("controller")?;
    let signals = top.table("signals")?;
    let operating_point = top.table("operating_point")?;
    let actuator = top.table("actuator")?;
    // Before anything is called missing: it may only be misspelt, or in the wrong table.
    plant.allow(keys::PLANT)?;
    controller.allow(keys::CONTROLLER)?;
    signals.allow(keys::SIGNALS)?;
    operating_point.allow(keys::OPERATING_POINT)?;
    actuator.allow(keys::ACTUATOR)?;
    if !top.has("controller") {
        return Err(ModelError::new(
            "the [controller] table is missing; `plant example dc-motor` prints a whole model",
        ));
    }

    let name = top.text("name")?.unwrap_or(default_name).to_owned();
    let (plant_object, law_object) = (object::read(&plant)?, object::read(&controller)?);
    let own_step = law_object.iter().chain(&plant_object).find_map(object::sample_time);
    let step = sample_time(&top, own_step)?;
    let delay_steps = rig::delay_steps(&top)?;

    let plant = top.has("plant").then(|| plant::read(&plant, plant_object.as_ref(), step));
    let plant = plant.transpose()?;
    let context = Context { table: &controller, plant: plant.as_ref(), step };
    let DescribedController { law, recipe, sign_edits, mut warnings } =
        controller::read(&context, law_object.as_ref())?;
    warnings.extend(plant.as_ref().and_then(|plant| plant.warning.clone()));
    let plant = plant.map(|plant| plant.sampled);

    let operating_point = rig::operating_point(&operating_point, &law, &recipe)?;
    let signals = signals::read(&signals, plant.as_ref(), &law, &operating_point)?;
    let actuator = rig::actuator(&actuator, &law)?;
    let sites = if top.has("sites") { sites::read(&top.table("sites")?, &law)? } else { vec![] };
    let bare = Model::new(name, step, plant, law, signals);
    let model = Model { operating_point, actuator, sites, warnings, recipe, sign_edits, ..bare };
    let states = model.controller.states() + delay_steps * model.controller.inputs();
    if model.predicts() && delay_steps > 0 && states > MAX_STATES {
        return Err(top.error(
            "delay_steps",
            format!(
                "gives the observer {states} states, since it keeps each input on its way; the \
                 limit is {MAX_STATES}. Lengthen sample_time, so that the delay is fewer steps"
            ),
        ));
    }
    Ok(model.with_delay(delay_steps))
}

/// `sample_time`, or else `own`, which is that of a discrete MATLAB object.
fn sample_time(top: &Section, own: Option<f64>) -> Result<f64, ModelError> {
    let expected = "the seconds between two steps, such as sample_time = 0.1";
    match top.number("sample_time")?.or(own) {
        None => Err(top.missing("sample_time", expected)),
        Some(step) if step <= 0.0 => {
            Err(top.error("sample_time", format!("is {step}, but must be positive: {expected}")))
        }
        Some(step) => Ok(step),
    }
}
