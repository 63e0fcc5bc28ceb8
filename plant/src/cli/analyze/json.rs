//! The findings for scripts: the summary that `--json` prints, and the exported certificates.

use std::collections::BTreeMap;

use control::certificate::{Certificate, Outcome, Saturation};
use serde::Serialize;
use serde_json::{Value, json};

use super::findings::{Finding, Findings};

/// An object with an entry for each approach of which `entry` has something to say.
fn by_key<'a, T>(
    findings: impl IntoIterator<Item = &'a Finding>,
    entry: impl Fn(&'a Finding) -> Option<T>,
) -> BTreeMap<&'static str, T> {
    (findings.into_iter()).filter_map(|finding| Some((finding.key, entry(finding)?))).collect()
}

pub(super) fn summary(findings: &Findings) -> Value {
    let (args, rows) = (findings.args, &findings.approaches);
    let index = |finding: &Finding| finding.index.as_ref().map(Outcome::status);
    let tolerated = |f: &Finding| f.key.starts_with("bootstrap").then_some(f.tolerated_sector);
    let scaled = findings.scaled.as_ref().map(|(conversion, finding)| {
        json!({
            "l2_gain": finding.gain.gain(),
            "simulated_gain": finding.simulated_gain,
            "status": finding.gain.status(),
            "index": index(finding),
            "gamma": conversion.gamma(),
            "alpha": conversion.alpha,
            "beta": conversion.beta,
        })
    });
    let saturation = findings.saturation.as_ref().map(|saturation| match saturation {
        Saturation::Global(_) => {
            json!({ "status": "certified", "l2_gain": saturation.gain(), "reason": null })
        }
        Saturation::Local(obstacle) => {
            json!({ "status": "within_limits_only", "l2_gain": null, "reason": obstacle.to_string() })
        }
    });
    let anti_windup = findings
        .anti_windup()
        .map(|gain| Vec::from_iter(gain.row_iter().map(|row| Vec::from_iter(row.iter().copied()))));
    json!({
        "model": findings.model.name,
        "period": args.period,
        "sector": args.sector,
        "delay_steps": findings.model.delay_steps,
        "largest_delay_steps": findings.largest_delay,
        "steps": args.steps,
        "seed": args.seed,
        "l2_gains": by_key(rows, |finding| Some(finding.gain.gain())),
        "simulated_gains": by_key(rows, |finding| Some(finding.simulated_gain)),
        "status": by_key(rows, |finding| Some(finding.gain.status())),
        "index": args.index.as_ref().map(|_| by_key(rows, index)),
        "tolerated_sectors": by_key(rows, tolerated),
        "sweeps": by_key(rows, |finding| finding.sweep.as_ref()),
        "integer_scaling": scaled,
        "anti_windup": anti_windup,
        "anti_windup_origin": findings.anti_windup().map(|_| findings.model.anti_windup_origin()),
        "saturation": saturation,
        "notes": findings.notes,
    })
}

type Certificates<'a> = BTreeMap<&'static str, Option<&'a Certificate>>;

/// The file that `--out` writes.
#[derive(Serialize)]
pub(super) struct Export<'a> {
    format: &'static str,
    version: u32,
    model: &'a str,
    period: usize,
    sector: f64,
    delay_steps: usize,
    certificates: Certificates<'a>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    index_certificates: Certificates<'a>,
}

impl<'a> Export<'a> {
    pub fn of(findings: &'a Findings) -> Self {
        let mut certificates = by_key(findings.all(), |finding| Some(finding.gain.certificate()));
        certificates
            .extend(findings.saturation.iter().map(|found| ("saturation", found.certificate())));
        Self {
            format: "cipherloop-certificates",
            version: Certificate::FORMAT_VERSION,
            model: &findings.model.name,
            period: findings.args.period,
            sector: findings.args.sector,
            delay_steps: findings.model.delay_steps,
            certificates,
            index_certificates: by_key(findings.all(), |finding| {
                finding.index.as_ref().map(Outcome::certificate)
            }),
        }
    }
}
