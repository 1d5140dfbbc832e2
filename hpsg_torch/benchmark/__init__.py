"""Speed by stage, device and batch size, and against other parsers in the same run."""
