"""The papers' experiments, rerun on the corpora of a config.

To add one, write a module here with `run(bench: Bench) -> Result`, and name it in `EXPERIMENTS`.
This file imports nothing, so that the command's help comes at once.
"""

# Each experiment's module, and what it measures.
EXPERIMENTS: dict[str, str] = {}
