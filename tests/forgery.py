"""Saved solutions with some field changed, and a checksum that is right all the same."""

import copy
import hashlib
import json
import math

import numpy as np

from dragpyomo.support.packing import packed, unpacked, unpacked_fields

ODD_VALUES = [None, True, "", "x", "2", [], {}, [0], -1, 0, 10**30, 1e-300, math.nan, math.inf]
WORDS = ["lp", "bounds", "perfect", "uniform", "edited", "s", "m", "s m/a", "s m/b@s", "s a/a"]
PACKED = {"z", "eta", "q", "rewards", "chances"}


def signed(content):
    body = {key: entry for key, entry in content.items() if key != "sha256"}
    digest = hashlib.sha256(json.dumps(body, separators=(",", ":")).encode()).hexdigest()
    return json.dumps(body | {"sha256": digest})


def places(content, path=()):
    """The path to every field. An array is one field, and a long list is known by its ends."""
    if path:
        yield path
    if isinstance(content, dict) and "shape" not in content:
        for key, entry in content.items():
            yield from places(entry, (*path, key))
    elif isinstance(content, list) and content:
        for index in {0, len(content) - 1}:
            yield from places(content[index], (*path, index))


def forged(content, path, random):
    """A copy in which the field at `path` is changed, spoilt or gone."""
    owner = content = copy.deepcopy(content)
    for key in path[:-1]:
        owner = owner[key]
    draw, key = random.random(), path[-1]
    if draw < 0.05:
        del owner[key]
    elif draw < 0.2:
        owner[key] = random.choice(ODD_VALUES)
    else:
        owner[key] = _changed(key, owner[key], random)
    return content


def loosened(content, amount):
    """With claims so weak that no false number can hide behind them by making them fail."""
    content = copy.deepcopy(content)
    report = content["report"]
    report |= {"lower": report["lower"] - amount, "upper": report["upper"] + amount, "log": []}
    return content


def with_array(content, side, name, change):
    content = copy.deepcopy(content)
    arrays = content["strategies"]["certificate"][side]
    arrays[name] = _repacked(change(unpacked_fields(arrays)[name]))
    return content


def _repacked(array):
    kind, dtype = ("integers", "<i4") if array.dtype.kind == "i" else ("floats", "<f8")
    return {"shape": array.shape, kind: packed(array, dtype)}


def _changed(key, entry, random):
    if isinstance(entry, str) and entry.count(" ") > 3:  # A list of fractions.
        words = entry.split()
        words[random.randrange(len(words))] = random.choice(["0", "1/3", "-1", "1/0"])
        return " ".join(words)
    if key in PACKED:
        return packed(_changed_array(unpacked(entry), random))
    if isinstance(entry, dict) and "shape" in entry:
        return _repacked(_changed_array(unpacked_fields({key: entry})[key], random))
    if isinstance(entry, dict):
        return entry | {random.choice(["rewards", "exact", "other_edits", "slip"]): 0.5}
    if isinstance(entry, list):
        return random.choice([entry[::-1], entry[1:], entry + entry[:1]])
    if isinstance(entry, bool):
        return not entry
    if isinstance(entry, int | float):
        return _changed_number(entry, random)
    return random.choice(WORDS)


def _changed_number(number, random):
    if isinstance(number, int | np.integer):
        return number + random.choice([-1, 1, 2])
    size = 10 ** random.uniform(-4, 8)
    return random.choice([number + size, number - size, number * size, number / size, 0.0])


def _changed_array(array, random):
    flat = array.ravel()
    start = random.randrange(max(1, flat.size))
    part = slice(start, start + random.choice([1, 1, 2, flat.size]))
    if flat.size:
        draws = random.getstate()
        for index in range(*part.indices(flat.size)):
            random.setstate(draws)  # One change for the whole run of entries.
            flat[index] = _changed_number(flat[index], random)
    return array if random.random() < 0.95 else array[1:]
