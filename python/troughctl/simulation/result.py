"""Where results pickled by release 0.1.0 look for their classes."""

from importlib import import_module


def __getattr__(name: str) -> object:
    return getattr(import_module("troughctl.study.results.result"), name)
