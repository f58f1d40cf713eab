"""The rules by which a change to the public surface counts as breaking.

A surface maps the name of each item to its traits. "Plan > windows" is an item inside the item "Plan".
"""

import operator
import re

INSIDE = " > "
ABSENT = "(absent)"


def _accepts_all(released, today):
    """Any text may replace a choice of texts, and any number a whole one."""

    def widened(kind):
        return re.sub(
            r"\bint(eger)?\b", lambda m: "number" if m[1] else "float", re.sub("'.*?'", "str", kind)
        )

    return all(kind in today or widened(kind) in today for kind in released)


def _keeps_all(released, today):
    return set(released) <= set(today)


# A capability may grow. Any trait in neither table must keep its released value.
CAPABILITIES = {"accepts": _accepts_all} | dict.fromkeys(("bases", "values", "variables"), _keeps_all)

# A restriction may loosen or go, but must not appear on a released item.
RESTRICTIONS = (
    dict.fromkeys(("minimum", "minLength", "minItems", "minProperties"), operator.ge)
    | dict.fromkeys(("maximum", "maxLength", "maxItems"), operator.le)
    | dict.fromkeys(("required", "closed", "pattern", "positional_only", "omitted_at_default"), operator.eq)
)


def _is_kept(trait, released, today):
    if trait in RESTRICTIONS:
        return today is ABSENT or (released is not ABSENT and RESTRICTIONS[trait](released, today))
    return released is ABSENT or (
        today is not ABSENT and CAPABILITIES.get(trait, operator.eq)(released, today)
    )


def breaking_changes(released, today):
    """One line for each way in which `today` would break a program written against `released`."""
    found = [f"{name}: removed" for name in released if name not in today]
    for name, traits in today.items():
        if name in released:
            for trait in sorted(released[name] | traits):
                before, now = released[name].get(trait, ABSENT), traits.get(trait, ABSENT)
                if not _is_kept(trait, before, now):
                    found.append(f"{name}: {trait} was {before}, is {now}")
        elif traits.get("required") and name.rpartition(INSIDE)[0] in released:
            found.append(f"{name}: new and required")
    return found


def losses(stored, read, path="$"):
    """The paths of the JSON values in `stored` that `read` lacks or alters. Objects may gain fields."""
    if isinstance(stored, dict) and isinstance(read, dict):
        pairs = [(value, read.get(key, ABSENT), f"{path}.{key}") for key, value in stored.items()]
    elif isinstance(stored, list) and isinstance(read, list) and len(stored) == len(read):
        pairs = [(value, read[index], f"{path}[{index}]") for index, value in enumerate(stored)]
    else:
        return [] if stored == read else [f"{path}: was {stored}, is {read}"]
    return [loss for pair in pairs for loss in losses(*pair)]
