from hpsg_torch.tfs.compiler import load_tdl

LISTS = "list := *top*. null := list. cons := list & [ FIRST *top*, REST list ].\n"


def compile_tdl(folder, types, identities=(), **instances):
    """The signature of `types`, and the structure of each description, by name."""
    body = "".join(f"{name} := *top* & {text}.\n" for name, text in instances.items())
    path = folder / "test.tdl"
    path.write_text(f"{LISTS}{types}\n:begin :instance.\n{body}:end :instance.\n")
    signature, built = load_tdl(path, identities)
    return signature, {each.definition.name: each.structure for each in built}
