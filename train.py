"""Train a model; the same as `hpsg-torch train`."""

import sys

from hpsg_torch.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
