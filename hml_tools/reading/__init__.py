"""From files to numbers.

pooling           `read`: chooses a reader for each file, and pools what they give
layout            the user's flags, and what a reader finds out
streams           from a file name to bytes, and from bytes to text
digest            what is remembered of one file's samples
left_out          checks, by its values, whatever a reader left out or pooled
bins              from edges and counts to a Histogram
candidates        reads someone's rho, for `hml check`

For arrays:

arrays            decides whether an array holds samples or a histogram
npy               streams a .npy file
containers        the named arrays of a .npz, MATLAB or HDF5 file

For text:

text_files        decides whether a text holds samples or a histogram
sniffing          finds the separator and the shape of its rows, in its first lines
headers           finds its header, and its first row of data
table             what those two have found
column_names      what the names in a header mean
numerals          numbers as people write them
text_histograms   reads a histogram
text_samples      finds the samples
text_values       streams their values
"""

from hml_tools.reading.layout import Layout
from hml_tools.reading.pooling import read
from hml_tools.samples import Data

__all__ = ["Data", "Layout", "read"]
