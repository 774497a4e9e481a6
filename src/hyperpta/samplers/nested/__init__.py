"""Nested sampling, guided or plain, by MultiNest or nautilus."""
