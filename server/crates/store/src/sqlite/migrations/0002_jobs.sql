CREATE TABLE jobs (
    -- The order of submission.
    number      INTEGER PRIMARY KEY AUTOINCREMENT,
    id          TEXT NOT NULL UNIQUE,
    -- Not a reference: a job keeps its own copy of the map, and outlives it.
    map         TEXT NOT NULL,
    revision    INTEGER NOT NULL,
    title       TEXT NOT NULL,
    -- JSON.
    settings    TEXT NOT NULL,
    state       TEXT NOT NULL DEFAULT 'queued',
    error       TEXT,
    run         INTEGER NOT NULL DEFAULT 1,
    frames      INTEGER NOT NULL,
    frames_done INTEGER NOT NULL DEFAULT 0,
    -- On disk now, and promised while the job is active.
    bytes       INTEGER NOT NULL,
    reserved    INTEGER NOT NULL,
    -- Seconds since 1970.
    created     INTEGER NOT NULL,
    finished    INTEGER
) STRICT;

CREATE INDEX jobs_by_state ON jobs (state, number);

CREATE TABLE chunks (
    job      TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    number   INTEGER NOT NULL,
    frames   INTEGER NOT NULL,
    -- The size of its part; null until that is on disk.
    bytes    INTEGER,
    -- For workers inside the server. NATS keeps its own.
    claimed  INTEGER NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (job, number)
) STRICT, WITHOUT ROWID;

CREATE INDEX chunks_to_do ON chunks (job, number) WHERE bytes IS NULL;
