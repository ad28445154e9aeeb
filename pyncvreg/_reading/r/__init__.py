"""R's serialization format: .rds and .RData files."""
