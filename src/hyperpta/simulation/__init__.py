"""Simulated arrays, drawn from a short definition."""
