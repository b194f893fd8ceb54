"""Images and labels that are stored as arrays: .mat, .npz, .npy, HDF5, or a table of pixels."""
