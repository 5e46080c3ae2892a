"""The one reader of annotations: tables, the public archives' own files, and the notes inside a recording."""
