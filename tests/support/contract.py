"""The names that saved models, batch files and scripts depend on."""

import json

from isarithm.algorithms.shared.run.needs import UNAVAILABLE
from support.data import REFERENCE
from support.toolbox import IDS, is_optional, registered

SNAPSHOT = REFERENCE / "contract.json"


def current_contract():
    """For each algorithm, its parameters as `[kind, required, *options]` and its outputs as `[kind]`, in order."""
    return {
        name: {
            "parameters": {d.name(): _parameter(d) for d in registered(name).parameterDefinitions()},
            "outputs": {output.name(): [output.type()] for output in registered(name).outputDefinitions()},
        }
        for name in IDS
    }


def _parameter(definition):
    required = not is_optional(definition) and definition.defaultValue() is None
    options = definition.options() if definition.type() == "enum" else []
    return [definition.type(), required, *(option.removesuffix(UNAVAILABLE) for option in options)]


def stored_contract():
    return json.loads(SNAPSHOT.read_text(encoding="utf-8"))


def store_contract(contract):
    """One name a line, so that a change shows clearly."""

    def block(entries, depth):
        indent = "  " * (depth + 1)
        lines = [
            f'{indent}"{key}": {block(value, depth + 1) if depth < 2 else json.dumps(value, ensure_ascii=False)}'
            for key, value in entries.items()
        ]
        return "{\n" + ",\n".join(lines) + f"\n{indent[2:]}}}"

    SNAPSHOT.write_text(block(contract, 0) + "\n", encoding="utf-8")


def breaches(old, new):
    """The changes that would break what a user has saved. Additions are none, unless they must be given."""
    found = [f"{name} is gone" for name in old if name not in new]
    for name in (name for name in old if name in new):
        for part in ("parameters", "outputs"):
            found += [f"{name}: {breach}" for breach in _breaches_in(part, old[name][part], new[name][part])]
    return found


def _breaches_in(part, old, new):
    yield from (f"{key} is gone from the {part}" for key in old if key not in new)
    if [key for key in old if key in new] != [key for key in new if key in old]:
        yield f"the {part} are in another order"
    for key, entry in new.items():
        before = old.get(key, [entry[0], False])
        if entry[0] != before[0]:
            yield f"{key} is of another kind"
        if entry[1:2] == [True] and not before[1]:
            yield f"{key} must now be given"
        if entry[2 : max(2, len(before))] != before[2:]:
            yield f"the options of {key} were removed, renamed or reordered"
