"""The comparison stage: many runs on one dataset, their summaries and exports. Private."""
