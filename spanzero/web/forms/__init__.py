"""Forms made from the models that read TOML, so that both take the same keys."""
