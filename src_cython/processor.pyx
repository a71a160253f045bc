"""Built for any processor, so that it can say which builds of the kernel this one runs."""

from host cimport usable_width


def register_width():
    """How many doubles this processor's widest usable register holds."""
    return usable_width()
