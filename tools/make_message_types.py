"""Write the message of cbdash/web/explore/message.py as types for the browser's code."""

from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints, is_typeddict

from cbdash.web.explore import message

TARGET = Path(__file__).resolve().parent.parent / "assets/js/stage/message.d.ts"

_PLAIN = {str: "string", int: "number", float: "number", bool: "boolean", NoneType: "null", Any: "any"}


def _spelled(kind: Any) -> str:
    origin, inner = get_origin(kind), [*map(_spelled, get_args(kind))]
    if origin in (Union, UnionType):
        return " | ".join(inner)
    if origin is dict:
        return f"Record<{', '.join(inner)}>"
    if origin is list:
        return f"{inner[0]}[]"
    return f"[{', '.join(inner)}]" if origin is tuple else _PLAIN.get(kind) or kind.__name__


def _interface(kind: Any) -> str:
    hints = get_type_hints(kind)
    names, optional = (hints, kind.__optional_keys__) if is_typeddict(kind) else (kind.model_fields,) * 2
    base = kind.__base__ if kind.__base__.__module__ == message.__name__ else None
    names = [name for name in names if not base or name not in base.model_fields]
    title = f"{kind.__name__} extends {base.__name__}" if base else kind.__name__
    fields = "".join(f"  {name}{'?' * (name in optional)}: {_spelled(hints[name])};\n" for name in names)
    return f"/** {kind.__doc__} */\nexport interface {title} {{\n{fields}}}\n"


def declarations() -> str:
    kinds = [
        one for one in vars(message).values() if isinstance(one, type) and one.__module__ == message.__name__
    ]
    return "\n".join(["// Written by tools/make_message_types.py. Do not edit.\n", *map(_interface, kinds)])


if __name__ == "__main__":
    TARGET.write_text(declarations(), encoding="utf-8")
