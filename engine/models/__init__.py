"""Private. The model stage: what a run leaves behind, its file and its exports."""
