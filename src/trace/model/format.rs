//! The formats that a trace file can have.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[value(rename_all = "lower")]
pub enum Format {
    #[default]
    Std,
    RapidBin,
    RoadRunner,
    Recorded,
}

impl Format {
    pub fn is_text(self) -> bool {
        matches!(self, Self::Std | Self::RoadRunner)
    }
}
