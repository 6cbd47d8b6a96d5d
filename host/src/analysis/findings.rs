//! Findings, grouped by rule, so that a million bad frames make a short report.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Rule, Severity};
use crate::signal::Time;

const PLACES_KEPT: usize = 5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub rule: Rule,
    pub severity: Severity,
    pub count: u64,
    /// The first place.
    pub at_ns: Option<Time>,
    /// About the first place.
    pub message: String,
    /// The first few places.
    #[serde(default)]
    pub places_ns: Vec<Time>,
    /// Still shown, and no longer counted.
    #[serde(default)]
    pub allowed: bool,
}

#[derive(Debug, Default)]
pub struct Findings(BTreeMap<Rule, Finding>);

impl Findings {
    /// `message` is called for the first of a rule only.
    pub fn raise(&mut self, rule: Rule, at: Time, message: impl FnOnce() -> String) {
        self.raise_as(rule, rule.severity(), at, message);
    }

    /// For a rule that has two severities. The graver one takes over the message and the first place.
    #[cold]
    pub fn raise_as(&mut self, rule: Rule, severity: Severity, at: Time, message: impl FnOnce() -> String) {
        match self.0.get_mut(&rule) {
            Some(finding) if finding.severity >= severity => {
                finding.count += 1;
                if finding.places_ns.len() < PLACES_KEPT {
                    finding.places_ns.push(at);
                }
            }
            earlier => {
                let count = earlier.map_or(0, |finding| finding.count) + 1;
                let (at_ns, places_ns, message) = (Some(at), vec![at], message());
                self.0.insert(rule, Finding { rule, severity, count, at_ns, message, places_ns, allowed: false });
            }
        }
    }

    /// Adds a sentence to a rule's message, if the rule was raised.
    pub fn explain(&mut self, rule: Rule, sentence: &str) {
        if let Some(finding) = self.0.get_mut(&rule) {
            finding.message = format!("{} {sentence}", finding.message);
        }
    }

    pub fn first_place(&self, rule: Rule) -> Option<Time> {
        self.0.get(&rule)?.at_ns
    }

    pub fn counts(&self) -> BTreeMap<Rule, u64> {
        self.0.iter().map(|(&rule, finding)| (rule, finding.count)).collect()
    }

    /// The gravest first.
    pub fn into_sorted(self) -> Vec<Finding> {
        let mut findings: Vec<Finding> = self.0.into_values().collect();
        findings.sort_by_key(|finding| std::cmp::Reverse(finding.severity));
        findings
    }
}
