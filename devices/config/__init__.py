"""Reading the TOML that users write: the base model, its errors and the common types of value."""
