"""The optional extras."""

from importlib.util import find_spec

from hpsg_torch.errors import HpsgError


def require(extra: str, *modules: str) -> None:
    """Name the command that installs `extra`, unless its top-level `modules` are all there."""
    if missing := [module for module in modules if find_spec(module) is None]:
        raise HpsgError(
            f"this needs {' and '.join(missing)}; in a checkout of hpsg-torch, "
            f'run: pip install ".[{extra}]"'
        )
