"""Images and labels that are stored as arrays: .mat, .npz, .npy, or a table of pixels."""
