//! The report as SARIF 2.1.0: in full for viewers, or shaped for GitHub code scanning.

mod deadlock;
mod github;
mod locations;
mod log;
mod message;
mod results;

pub use github::repository_root;
pub use log::Sarif;
