"""What users write in TOML, from bench files up: the base model and the kinds of value."""
