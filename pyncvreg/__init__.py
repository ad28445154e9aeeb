"""MCP, SCAD and lasso regression paths."""

__version__ = "0.1.0"
