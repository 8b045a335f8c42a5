"""The workbench: server-rendered pages and a JSON API on the application layer."""
