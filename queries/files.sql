-- Which files were loaded, when, and with what notes.
SELECT file_name, kind, row_count, synthetic, file_sha256, loaded_at_utc, array_to_string(notes, ' ') AS notes
FROM files
ORDER BY file_id;
