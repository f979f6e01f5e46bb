//! What GitHub code scanning needs beyond the standard, after its "SARIF support for code scanning".

use std::env;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::Value;

use crate::source::real_path;

/// GitHub keeps this many results of a run, and refuses a run with five times as many.
pub const MOST_RESULTS: usize = 5000;
/// GitHub keeps 1,000 flow steps of a result. Two stacks of this depth and a folded witness fit.
pub const MOST_FRAMES: usize = 100;
/// GitHub refuses a file of more than 10 MB after gzip. The rest is room for the log around the
/// results, and for what the upload action adds.
pub const MOST_GZIP_BYTES: usize = 9_000_000;

/// The root of the checkout that holds `workspace`, from which GitHub reads paths.
pub fn repository_root(workspace: &Path) -> Option<PathBuf> {
    let workspace = real_path(workspace);
    let checkout = workspace.ancestors().find(|dir| dir.join(".git").exists());
    // On a runner without git, the checkout action unpacks an archive and leaves no `.git`.
    let unpacked = || {
        let root = real_path(Path::new(&env::var_os("GITHUB_WORKSPACE")?));
        workspace.starts_with(&root).then_some(root)
    };
    checkout.map(Path::to_owned).or_else(unpacked)
}

/// Drops results from the end until the rest take at most `most_bytes` after gzip.
pub fn shrink_to_fit(results: &mut Vec<Value>, most_bytes: usize) -> io::Result<()> {
    while !results.is_empty() {
        let mut packed = GzEncoder::new(Vec::new(), Compression::default());
        packed.write_all(&serde_json::to_vec(results)?)?;
        let bytes = packed.finish()?.len();
        if bytes <= most_bytes {
            break;
        }
        results.truncate((results.len() as u64 * most_bytes as u64 / bytes as u64) as usize);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_that_are_too_large_lose_their_end() {
        let mut random = fastrand::Rng::with_seed(1);
        // Each takes about 750 bytes after gzip.
        let noise = |_| Value::from(String::from_iter((0..1000).map(|_| random.alphanumeric())));
        let all = Vec::from_iter((0..100).map(noise));
        let mut results = all.clone();
        shrink_to_fit(&mut results, 100_000).unwrap();
        assert_eq!(results.len(), 100);
        shrink_to_fit(&mut results, 8000).unwrap();
        assert_eq!(results, all[..10]);
    }
}
