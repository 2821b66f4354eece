-- A room in format version 1, in its second round. Never change this file.
PRAGMA journal_mode = WAL;
PRAGMA user_version = 1;
CREATE TABLE rooms (
    code TEXT PRIMARY KEY,
    key TEXT NOT NULL UNIQUE,
    setup TEXT NOT NULL,
    seed INTEGER NOT NULL,
    expires REAL NOT NULL,
    network TEXT NOT NULL,
    degree INTEGER NOT NULL,
    round INTEGER NOT NULL DEFAULT 1,
    revealed INTEGER NOT NULL DEFAULT 0,
    locked INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE lecturers (
    code TEXT REFERENCES rooms ON DELETE CASCADE, visitor TEXT,
    PRIMARY KEY (code, visitor)
) WITHOUT ROWID;
CREATE TABLE seats (
    code TEXT REFERENCES rooms ON DELETE CASCADE, seat INTEGER, phone TEXT,
    PRIMARY KEY (code, seat), UNIQUE (code, phone)
) WITHOUT ROWID;
CREATE TABLE answers (
    code TEXT REFERENCES rooms ON DELETE CASCADE, seat INTEGER, round INTEGER,
    answer INTEGER NOT NULL, tap INTEGER NOT NULL,
    PRIMARY KEY (code, seat, round)
) WITHOUT ROWID;
CREATE TABLE neighbours (
    code TEXT REFERENCES rooms ON DELETE CASCADE, seat INTEGER, source INTEGER,
    PRIMARY KEY (code, seat, source)
) WITHOUT ROWID;
INSERT INTO rooms VALUES ('BCDFGHJKM', 'key', '{"question":"Ban cars?","low":"no","high":"yes","points":5,"first_answer":1,"comparison":null,"rehearsal":null}', 1, 1e11, 'ring', 3, 2, 0, 0);
INSERT INTO lecturers VALUES ('BCDFGHJKM', 'lecturer');
INSERT INTO seats VALUES
    ('BCDFGHJKM', 1, 'phone 1'),
    ('BCDFGHJKM', 2, 'phone 2'),
    ('BCDFGHJKM', 3, 'phone 3'),
    ('BCDFGHJKM', 4, 'phone 4');
INSERT INTO answers VALUES
    ('BCDFGHJKM', 1, 1, 1, 1),
    ('BCDFGHJKM', 2, 1, 2, 1),
    ('BCDFGHJKM', 3, 1, 3, 1),
    ('BCDFGHJKM', 4, 1, 5, 1),
    ('BCDFGHJKM', 1, 2, 4, 1);
INSERT INTO neighbours VALUES
    ('BCDFGHJKM', 1, 2),
    ('BCDFGHJKM', 1, 3),
    ('BCDFGHJKM', 1, 4),
    ('BCDFGHJKM', 2, 1),
    ('BCDFGHJKM', 2, 3),
    ('BCDFGHJKM', 2, 4),
    ('BCDFGHJKM', 3, 1),
    ('BCDFGHJKM', 3, 2),
    ('BCDFGHJKM', 3, 4),
    ('BCDFGHJKM', 4, 1),
    ('BCDFGHJKM', 4, 2),
    ('BCDFGHJKM', 4, 3);
