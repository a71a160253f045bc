"""afffp's own saved games and results, each with a format version."""
