"""The Encodings tab and its views."""
