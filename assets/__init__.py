"""Data that ships with tilerender."""
