//! Everything that can go wrong in the core. The binding maps it to exceptions in one place.

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// An argument is out of range; the text names it and the remedy.
    Invalid(String),
    /// Python swaps the index for the column's label.
    ConstantColumn(usize),
    /// Python swaps the index for the column's label.
    DependentColumn(usize),
    /// A fit or a statistic could not be computed on this sample. The bootstrap counts these.
    Failed(String),
    Cancelled,
}

impl Error {
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }

    pub fn failed(message: impl Into<String>) -> Self {
        Self::Failed(message.into())
    }
}
