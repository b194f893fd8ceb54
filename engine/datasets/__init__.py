"""The dataset stage, private: files become labelled images of one size, then a split."""
