"""Parse English text; the same as `hpsg-torch parse`."""

import sys

from hpsg_torch.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["parse", *sys.argv[1:]]))
