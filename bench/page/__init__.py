"""Measures the figures of docs/benchmarks.md. Each section is a function that returns Markdown."""
