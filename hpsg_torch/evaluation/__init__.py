"""Score parses against the relations that a treebank's derivations give."""

from hpsg_torch.evaluation.report import Report, evaluate
from hpsg_torch.evaluation.significance import compare

__all__ = ["Report", "compare", "evaluate"]
