"""Tables of labels: text files and workbooks that name images."""
