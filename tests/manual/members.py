"""Finds the promised attributes that an object or a class lacks."""


def missing(thing, names):
    """`names` are separated by spaces. The fields of a dataclass count, with or without a default."""
    fields = getattr(thing, "__dataclass_fields__", ())
    return [name for name in names.split() if name not in fields and not hasattr(thing, name)]
