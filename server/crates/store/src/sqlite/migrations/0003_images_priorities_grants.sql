-- Each image is stored once, however many revisions and maps use it.
CREATE TABLE images (
    -- The SHA-256 of the URI, in hexadecimal.
    digest TEXT PRIMARY KEY,
    uri    TEXT NOT NULL
) STRICT;

-- Where each image was cut out of a packed document.
CREATE TABLE document_images (
    map      TEXT NOT NULL,
    document TEXT NOT NULL,
    -- The byte offset within what is left of the document.
    position INTEGER NOT NULL,
    image    TEXT NOT NULL REFERENCES images (digest),
    PRIMARY KEY (map, document, position),
    FOREIGN KEY (map, document) REFERENCES documents (map, digest) ON DELETE CASCADE
) STRICT, WITHOUT ROWID;

CREATE INDEX document_images_by_image ON document_images (image);

-- The json of a packed document has its images cut out, and is compressed with zlib. The documents that
-- exist now are packed after this migration, one transaction each, so that it needs little free space.
ALTER TABLE documents ADD COLUMN packed INTEGER NOT NULL DEFAULT 0;

CREATE INDEX documents_to_pack ON documents (map) WHERE NOT packed;

ALTER TABLE jobs ADD COLUMN priority INTEGER NOT NULL DEFAULT 0;

-- Jobs that a user has deleted, and whose folders may still exist. No other folder is ever removed.
CREATE TABLE deleted_jobs (
    id TEXT PRIMARY KEY
) STRICT;

-- Signed-in browsers, and invites to rooms.
CREATE TABLE grants (
    id      TEXT PRIMARY KEY,
    -- A hash of the secret, which is itself not stored.
    digest  TEXT NOT NULL UNIQUE,
    -- JSON.
    scope   TEXT NOT NULL,
    -- Seconds since 1970.
    expires INTEGER NOT NULL
) STRICT;
