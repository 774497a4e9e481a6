"""Samplers and integrators, with their diagnostics and checkpoints."""
