"""The papers' experiments, rerun on the corpora of a config.

To add one, write a module here with `run(bench: Bench) -> Result`, and name it in `EXPERIMENTS`.
This file imports nothing, so that the command's help comes at once.
"""

# Each experiment's module, and what it measures.
EXPERIMENTS: dict[str, str] = {
    "methods": "the four uses of the preliminary distribution",
    "thresholds": "lexical filtering against accuracy and cost",
    "ablation": "each atomic feature left out",
    "learning": "the learning curve",
    "dropout": "the neural scorer's over-confidence",
    "neural": "the model with and without its features",
    "beams": "each kind of threshold against time and accuracy",
    "exhaustive": "short sentences with beams and without",
    "techniques": "each search technique switched on or off",
    "chunks": "the chunk parser's brackets",
    "quick_check": "the failing unifications that quick check rejects",
    "tuning": "the default search beside wider and narrower ones",
    "dependency_constraints": "dependency parsers and gold heads as constraints",
    "cfg_filtering": "one CFG or several as filters, and the shift-reduce parser",
}
