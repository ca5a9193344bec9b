CREATE TABLE settings (
    name  TEXT PRIMARY KEY,
    value BLOB NOT NULL
) STRICT;

CREATE TABLE maps (
    -- The order of upload; never reused, so it can serve as a cursor.
    number   INTEGER PRIMARY KEY AUTOINCREMENT,
    id       TEXT NOT NULL UNIQUE,
    -- The newest revision, and its name in lower case.
    revision INTEGER NOT NULL,
    search   TEXT NOT NULL
) STRICT;

-- Rows are never changed.
CREATE TABLE revisions (
    map         TEXT NOT NULL REFERENCES maps (id) ON DELETE CASCADE,
    revision    INTEGER NOT NULL,
    name        TEXT NOT NULL,
    description TEXT NOT NULL,
    summary     TEXT NOT NULL,
    digest      TEXT NOT NULL,
    saved       TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ')),
    PRIMARY KEY (map, revision)
) STRICT;

-- Native JSON, apart from the revisions so that a list reads none of it and a restore copies none.
CREATE TABLE documents (
    map    TEXT NOT NULL REFERENCES maps (id) ON DELETE CASCADE,
    digest TEXT NOT NULL,
    json   BLOB NOT NULL,
    PRIMARY KEY (map, digest)
) STRICT;

CREATE TABLE thumbnails (
    map  TEXT PRIMARY KEY REFERENCES maps (id) ON DELETE CASCADE,
    tag  TEXT NOT NULL,
    jpeg BLOB NOT NULL
) STRICT;
