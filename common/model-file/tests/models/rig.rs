//! The keys for a real rig: operating point, limits, delay and sites.

use control::model::{Model, Site};
use model_file::ModelError;

use crate::folder::refused;

/// Two loops; `top` goes before the tables, and `rest` after them.
fn model(top: &str, rest: &str) -> Result<Model, ModelError> {
    model_file::parse(&format!(
        "sample_time = 0.5\n{top}\n[controller]\ntime = 'discrete'\nKp = [1, 2]\nKi = 4\n\
         [signals]\ny_max = 9\nu_max = 9\n{rest}"
    ))
}

#[test]
fn a_set_point_is_absolute_and_rests_at_the_operating_point() {
    let point = "[operating_point]\ny = [20, 30]\nu = 5";
    let resting = model("", point).unwrap();
    assert_eq!(resting.operating_point.r.as_slice(), [20.0, 30.0]);
    assert_eq!(resting.operating_point.u.as_slice(), [5.0, 5.0]);
    assert_eq!(resting.signals.setpoint.as_slice(), [0.0, 0.0]);
    let moved = model("", &format!("setpoint = 26\nr_max = 6\n{point}")).unwrap();
    assert_eq!(moved.signals.setpoint.as_slice(), [6.0, -4.0]);
    refused(model("", &format!("setpoint = 0\nr_max = 6\n{point}")), "bound of 6 about 20");
}

#[test]
fn a_limit_that_is_left_out_is_infinite() {
    let limited = model("delay_steps = 3", "[actuator]\nmax = [inf, 2]\nrate = 4").unwrap();
    assert_eq!(limited.delay_steps, 3);
    let actuator = limited.actuator.unwrap();
    assert_eq!(actuator.min.as_slice(), [f64::NEG_INFINITY; 2]);
    assert_eq!(actuator.max.as_slice(), [f64::INFINITY, 2.0]);
    assert_eq!(actuator.rate.as_slice(), [4.0; 2]);
    assert_eq!(model("", "[actuator]").unwrap().actuator, None);
}

#[test]
fn sites_keep_the_order_of_the_file() {
    let sites = "[sites]\nwest = { y = [2, 1], r = [1, 2] }\neast = { u = [1, 2], y = [] }";
    let sites = model("", sites).unwrap().sites;
    let (measurements, setpoints) = (vec![1, 0], vec![0, 1]);
    assert_eq!(sites[0], Site { name: "west".into(), measurements, setpoints, inputs: vec![] });
    assert_eq!((sites[1].name.as_str(), &sites[1].inputs), ("east", &vec![0, 1]));
}

#[test]
fn a_table_built_by_a_program_is_read_like_a_file() {
    let text = model_file::built_in("power-grid").unwrap();
    let mut table: model_file::toml::Table = text.parse().unwrap();
    assert_eq!(model_file::from_table(&table, "".as_ref()), model_file::parse(text));
    table.insert("delay_steps".into(), (-1).into());
    refused(model_file::from_table(&table, "".as_ref()), "delay_steps is -1");
}

#[test]
fn a_bad_delay_limit_or_site_is_named() {
    for steps in ["-1", "1.5", "201", "1e30"] {
        refused(model(&format!("delay_steps = {steps}"), ""), "delay_steps is…from 0 to 200");
    }
    for (rest, parts) in [
        ("[actuator]\nmin = [0, 3]\nmax = 2", "actuator.min is 3 for input 2…actuator.max of 2"),
        ("[actuator]\nrate = 0", "actuator.rate holds 0…above zero"),
        ("[actuator]\nmin = inf", "actuator.min holds inf"),
        ("[actuator]\nmax = nan", "actuator.max…NaN"),
        ("[actuator]\nmax = [1, 2, 3]", "actuator.max has 3 numbers…2 inputs"),
        ("[actuator]\nu_max = 1", "Did you mean `max`?"),
        ("[operating_point]\ny = [1, 2, 3]", "operating_point.y has 3 numbers"),
        ("[operating_point]\nu = inf", "operating_point.u…finite"),
        ("delay_steps = 1", "belongs at the top of the file"),
        ("[sites]\na = { y = 1 }", "leaves measurement 2 in no site"),
        ("[sites]\na = { y = [1, 2], u = [1, 2] }", "leaves set-point 1 in no site"),
        ("[sites]\na = { u = 1 }\nb = { u = 1 }", "sites.b.u holds input 1…also in sites.a"),
        ("[sites]\na = { y = [1, 1] }", "sites.a.y holds measurement 1 twice"),
        ("[sites]\na = { y = [0] }", "sites.a.y holds 0…counted from 1"),
        ("[sites]\na = { r = [3] }", "sites.a.r holds 3…2 set-points"),
        ("[sites]\na = { z = 1 }", "sites.a.z is an unknown key"),
        ("[sites]\na = {}", "sites.a has no channel"),
        ("[sites]\na = 1", "sites.a is 1; expected a table"),
    ] {
        refused(model("", rest), parts);
    }
    for name in ["cloud", "authority", "North", "../up", "", "a b", "-a", "nul", "com1"] {
        let site = format!("[sites]\n'{name}' = {{ y = 1 }}");
        refused(model("", &site), &format!("sites.\"{name}\" cannot name a site"));
    }
}
