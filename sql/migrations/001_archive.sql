-- Format 1. A released migration never changes: add the next number instead.

CREATE TABLE format_version (version INTEGER NOT NULL);
INSERT INTO format_version VALUES (0);

-- The bytes of a file, as read with one encoding and separator setting.
CREATE TABLE contents (
    content_id BIGINT NOT NULL,
    sha256 VARCHAR NOT NULL,
    read_options VARCHAR NOT NULL,
    code_hash VARCHAR NOT NULL,
    refusal VARCHAR  -- why no cells could be read
);

CREATE TABLE sheets (
    content_id BIGINT NOT NULL,
    sheet_number INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    width INTEGER NOT NULL
);

CREATE TABLE sheet_rows (
    content_id BIGINT NOT NULL,
    sheet_number INTEGER NOT NULL,
    source_row BIGINT NOT NULL,
    cells VARCHAR[] NOT NULL
);

-- A content under a name in the inbox. A higher load_number was loaded later.
CREATE TABLE versions (
    load_number BIGINT NOT NULL,
    source_file VARCHAR NOT NULL,
    content_id BIGINT NOT NULL,
    loaded_at TIMESTAMPTZ NOT NULL,
    is_forgotten BOOLEAN NOT NULL
);

-- A snapshot is confirmed once `results` has been switched to it.
CREATE TABLE publications (snapshot VARCHAR NOT NULL, is_confirmed BOOLEAN NOT NULL);

CREATE TABLE parameter_history (
    published_at TIMESTAMPTZ NOT NULL,
    snapshot VARCHAR NOT NULL,
    fleet VARCHAR,
    level BIGINT,
    item VARCHAR,
    stream VARCHAR,
    model VARCHAR,
    status VARCHAR,
    unit VARCHAR,
    n_failures BIGINT,
    beta DOUBLE,
    beta_lower DOUBLE,
    beta_upper DOUBLE,
    eta DOUBLE,
    q DOUBLE,
    confidence DOUBLE
);
