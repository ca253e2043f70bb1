"""Files of named arrays: .npz, MATLAB and HDF5, through their libraries (the extra `lab`).

Each file is flattened into leaves, which are arrays of real numbers with names. One rule then
chooses among them, whatever the format.

leaves                       what a leaf is
numpy_files, matlab, hdf5    the leaves of each format; formats tells those apart
choice                       which leaves hold the data
beside                       the phases and times of samples; the bins of counts
contents                     all that, as samples or a histogram
"""
