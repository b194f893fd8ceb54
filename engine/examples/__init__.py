"""Methods to read, copy and edit. ``nrbmf examples`` copies them into a folder."""
