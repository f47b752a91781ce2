//! What a model provides so that its observations can be stored.

use crate::error::Result;
use crate::models::Model;
use crate::store::Row;
use crate::store::typed_row::Columns;

pub trait Codec: Model {
    /// The value of the `encoding` column.
    const ENCODING: &'static str;

    /// How many of the state's columns format 2 had, and the parameters that it lacked. The digest of an
    /// observation leaves later ones out while they are null, so that stored studies keep their digests.
    const COLUMNS_IN_FORMAT_2: usize = usize::MAX;
    const LATER_PARAMETERS: &'static [&'static str] = &[];

    /// The columns of the state at one look.
    type State<'a>: Columns;

    /// Calls `emit` with the index of each look, and the state there.
    fn encode(
        run: &Self::Run,
        looks: &[f64],
        emit: impl FnMut(usize, Self::State<'_>) -> Result<()>,
    ) -> Result<()>;

    /// A replicate from its rows; `None` if they are malformed.
    fn decode(parameters: &Self::Parameters, rows: &[Row]) -> Option<Self::Run>;
}
