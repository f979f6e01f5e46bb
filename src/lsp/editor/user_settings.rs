//! The `racelens.*` settings that the user makes in the editor, as opposed to `racelens.toml`.

use serde::Deserialize;
use serde_json::{Map, Value};

pub const SECTION: &str = "racelens";
const KEYS: [&str; 4] = ["traces", "effort", "showUndecided", "codeLens"];

#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Settings {
    pub traces: Vec<String>,
    pub effort: Option<u64>,
    pub show_undecided: bool,
    pub code_lens: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            traces: Vec::new(),
            effort: None,
            show_undecided: false,
            code_lens: true,
        }
    }
}

impl Settings {
    /// Merges `layers`, of which the later wins. Also returns a warning for each invalid value,
    /// which is ignored.
    pub fn from_layers(layers: [&Value; 2]) -> (Self, Vec<String>) {
        let mut settings = Self::default();
        let mut accepted = Map::new();
        let mut problems = Vec::new();
        for (key, value) in layers.into_iter().flat_map(entries) {
            let mut tried = accepted.clone();
            tried.insert(key.to_owned(), value.clone());
            match Self::deserialize(&tried) {
                Ok(read) => (settings, accepted) = (read, tried),
                Err(error) => problems.push(format!("ignoring {SECTION}.{key}: {error}")),
            }
        }
        (settings, problems)
    }

    /// Whether `value` carries settings, as opposed to only announcing that they changed.
    pub fn are_in(value: &Value) -> bool {
        value[SECTION].is_object() || KEYS.iter().any(|&key| value.get(key).is_some())
    }
}

fn entries(layer: &Value) -> impl Iterator<Item = (&'static str, &Value)> {
    let section = layer.get(SECTION).unwrap_or(layer);
    let entries = KEYS.into_iter().map(|key| (key, &section[key]));
    entries.filter(|(_, value)| !value.is_null())
}
