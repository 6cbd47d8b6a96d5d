//! The JSON of `report.json` and of `--json`: the record, with the gate's verdicts written into it.
//!
//! Reading takes back only the facts. The verdicts are drawn anew, and never come out milder than
//! those that were stored.

use std::collections::BTreeSet;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::value::RawValue;

use crate::assessment::{Assessment, Caveat, CaveatKind};
use crate::gate::{self, Concluded};
use crate::record::{
    Attempt, Certification, Comparison, Coverage, FailOn, Judged, NotJudged, Policy, Provenance,
    Report, ScenarioResult, Scope, Shard, Verdict,
};
use crate::text::quoted;

pub const SCHEMA: u32 = 1;
const MOST_REASONS: usize = 100;

#[derive(Serialize)]
struct ConclusionJson {
    verdict: Verdict,
    exit_code: u8,
    reasons: Vec<String>,
}

/// The keys that every command which judges has.
#[derive(Serialize)]
struct Judgement<'a> {
    conclusion: ConclusionJson,
    scope: &'a Scope,
    policy: &'a Policy,
}

impl<'a> Judgement<'a> {
    fn of(concluded: &'a Concluded) -> Self {
        let all = concluded.reasons();
        let describe = |(name, reason): &(Option<&str>, &gate::Reason)| match name {
            Some(name) => format!("{name}: {}", reason.message),
            None => reason.message.clone(),
        };
        let mut reasons: Vec<String> = all.iter().take(MOST_REASONS).map(describe).collect();
        if all.len() > MOST_REASONS {
            reasons.push(format!(
                "And {} more, which the scenarios have.",
                all.len() - MOST_REASONS
            ));
        }
        let conclusion = ConclusionJson {
            verdict: concluded.verdict,
            exit_code: concluded.exit as u8,
            reasons,
        };
        Self {
            conclusion,
            scope: &concluded.scope,
            policy: &concluded.policy,
        }
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum WaveformJson<'a> {
    Judged {
        verdict: Verdict,
        #[serde(flatten)]
        assessment: &'a Assessment,
        /// The caveats' messages, as the first release gave them.
        notes: Vec<&'a str>,
    },
    NotJudged {
        verdict: Verdict,
        #[serde(flatten)]
        not_judged: &'a NotJudged,
        caveats: [Caveat; 0],
    },
}

impl<'a> WaveformJson<'a> {
    fn of(result: &'a ScenarioResult) -> Self {
        let verdict = gate::waveform_verdict(result);
        match &result.judged {
            Judged::No(not_judged) => Self::NotJudged {
                verdict,
                not_judged,
                caveats: [],
            },
            Judged::Yes(assessment) => {
                let notes = assessment
                    .caveats
                    .iter()
                    .map(|caveat| caveat.message.as_str())
                    .collect();
                Self::Judged {
                    verdict,
                    assessment,
                    notes,
                }
            }
        }
    }
}

#[derive(Serialize)]
struct ComparisonJson<'a> {
    verdict: Verdict,
    #[serde(flatten)]
    comparison: &'a Comparison,
}

/// The JSON of `check`, for a report of one result.
pub fn of_check(concluded: &Concluded) -> impl Serialize {
    #[derive(Serialize)]
    struct CheckJson<'a> {
        schema: u32,
        #[serde(flatten)]
        judgement: Judgement<'a>,
        #[serde(flatten)]
        waveform: Option<WaveformJson<'a>>,
        #[serde(skip_serializing_if = "<[_]>::is_empty")]
        attempts: &'a [Attempt],
    }
    let result = concluded.scenarios.first();
    CheckJson {
        schema: SCHEMA,
        judgement: Judgement::of(concluded),
        waveform: result.map(WaveformJson::of),
        attempts: result.map_or(&[], |result| &result.attempts),
    }
}

/// The JSON of `compare`.
pub fn of_comparison(concluded: &Concluded) -> impl Serialize {
    #[derive(Serialize)]
    struct CompareJson<'a> {
        verdict: Verdict,
        #[serde(flatten)]
        judgement: Judgement<'a>,
        #[serde(flatten)]
        comparison: Option<&'a Comparison>,
    }
    CompareJson {
        verdict: concluded.verdict,
        judgement: Judgement::of(concluded),
        comparison: concluded.comparisons.first(),
    }
}

/// A concluded report serializes as `report.json`.
impl Serialize for Concluded {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct ResultJson<'a> {
            #[serde(flatten)]
            result: &'a ScenarioResult,
            schema: u32,
            #[serde(flatten)]
            waveform: WaveformJson<'a>,
        }
        #[derive(Serialize)]
        struct ReportJson<'a> {
            schema: u32,
            verdict: Verdict,
            #[serde(flatten)]
            judgement: Judgement<'a>,
            fail_on: Option<FailOn>,
            #[serde(flatten)]
            provenance: &'a Provenance,
            #[serde(skip_serializing_if = "Option::is_none")]
            shard: Option<&'a Shard>,
            coverage: Coverage,
            #[serde(skip_serializing_if = "Option::is_none")]
            certification: Option<&'a Certification>,
            scenarios: Vec<ResultJson<'a>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            comparison: Option<ComparisonJson<'a>>,
            #[serde(skip_serializing_if = "Vec::is_empty")]
            further_comparisons: Vec<ComparisonJson<'a>>,
        }
        let mut comparisons = self.comparisons.iter().map(|comparison| ComparisonJson {
            verdict: gate::comparison_verdict(comparison),
            comparison,
        });
        let result_json = |result| ResultJson {
            result,
            schema: SCHEMA,
            waveform: WaveformJson::of(result),
        };
        let json = ReportJson {
            schema: SCHEMA,
            verdict: self.verdict,
            judgement: Judgement::of(self),
            fail_on: self.policy.fail_on,
            provenance: &self.provenance,
            shard: self.shard.as_ref(),
            coverage: Coverage::of(self),
            certification: self.certification.as_ref(),
            scenarios: self.scenarios.iter().map(result_json).collect(),
            comparison: comparisons.next(),
            further_comparisons: comparisons.collect(),
        };
        json.serialize(serializer)
    }
}

#[derive(Deserialize)]
struct StoredReport {
    fail_on: Option<FailOn>,
    policy: Option<Policy>,
    scope: Option<Scope>,
    shard: Option<Shard>,
    certification: Option<Certification>,
    scenarios: Vec<StoredResult>,
    comparison: Option<Comparison>,
    #[serde(default)]
    further_comparisons: Vec<Comparison>,
    #[serde(flatten)]
    provenance: Provenance,
}

struct StoredResult(ScenarioResult);

/// One object holds the keys of several types. Reading its text once for each keeps serde from
/// building a tree of it, which would take ten times the memory.
impl<'de> Deserialize<'de> for StoredResult {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Box::<RawValue>::deserialize(deserializer)?;
        read_result(text.get())
            .map(Self)
            .map_err(|error| D::Error::custom(format!("in a scenario, {error} of it,")))
    }
}

fn read_result(text: &str) -> serde_json::Result<ScenarioResult> {
    #[derive(Deserialize)]
    struct Derived {
        verdict: Verdict,
        error: Option<String>,
        #[serde(default)]
        notes: Vec<String>,
    }
    let Derived {
        verdict,
        error,
        notes,
    } = serde_json::from_str(text)?;
    let mut result: ScenarioResult = serde_json::from_str(text)?;
    result.about = serde_json::from_str(text)?;
    result.stored_verdict = Some(verdict);
    if error.is_some() {
        return Ok(ScenarioResult {
            judged: Judged::No(serde_json::from_str(text)?),
            ..result
        });
    }
    let mut assessment: Assessment = serde_json::from_str(text)?;
    if assessment.caveats.is_empty() {
        assessment.caveats = notes
            .into_iter()
            .map(|note| Caveat::new(CaveatKind::Note, note))
            .collect();
    }
    for (number, step) in (1..)
        .zip(&mut assessment.steps)
        .filter(|(_, step)| step.number == 0)
    {
        step.number = number;
    }
    Ok(ScenarioResult {
        judged: Judged::Yes(Box::new(assessment)),
        ..result
    })
}

impl<'de> Deserialize<'de> for Report {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = StoredReport::deserialize(deserializer)?;
        let scenarios: Vec<ScenarioResult> = stored
            .scenarios
            .into_iter()
            .map(|result| result.0)
            .collect();
        let mut names = BTreeSet::new();
        for result in &scenarios {
            if !names.insert(&result.name) {
                return Err(D::Error::custom(format!(
                    "it has the scenario {} twice",
                    quoted(&result.name)
                )));
            }
        }
        if scenarios.is_empty() && stored.shard.is_none() {
            return Err(D::Error::custom("it has no scenarios"));
        }
        Ok(Self {
            provenance: stored.provenance,
            policy: Policy {
                fail_on: stored.fail_on,
                ..stored.policy.unwrap_or_default()
            },
            scope: stored.scope.unwrap_or(Scope::all_of(scenarios.len())),
            shard: stored.shard,
            scenarios,
            comparisons: stored
                .comparison
                .into_iter()
                .chain(stored.further_comparisons)
                .collect(),
            certification: stored.certification,
        })
    }
}
