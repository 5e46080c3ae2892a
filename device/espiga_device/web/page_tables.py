"""The ES module `/shared/tables.js`, which gives the pages the catalogues of words and the table of event kinds.

It is a module and not JSON so that a page has both before it draws anything, the sign-in form included.
"""

import json

from espiga_device.words import catalogue, languages


def tables_module() -> bytes:
    """Returns the module's source. `static/tables.d.ts` declares its types."""
    tables = {"CATALOGUES": {code: catalogue(code) for code in languages()}}
    return "".join(f"export const {name} = {json.dumps(table)};\n" for name, table in tables.items()).encode()
