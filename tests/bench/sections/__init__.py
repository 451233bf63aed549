"""One module a section; they are found by name."""
