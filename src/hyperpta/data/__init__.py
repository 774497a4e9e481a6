"""Files to pulsars: readers, writers and checks of the input."""
