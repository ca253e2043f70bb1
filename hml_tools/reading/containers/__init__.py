"""Files of named arrays: .npz, MATLAB and HDF5."""
