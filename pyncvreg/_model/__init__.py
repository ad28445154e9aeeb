"""The mathematics of a model: its penalty, and its family of losses."""
