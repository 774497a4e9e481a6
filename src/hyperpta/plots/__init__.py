"""Figures. The drawing functions take the axes to draw on, and none touches pyplot."""
