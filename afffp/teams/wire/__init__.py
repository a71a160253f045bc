"""The bytes of a message: its values, its items and the tag that authenticates it."""
