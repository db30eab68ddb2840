-- The records behind maintenance adders and reserve pricing.

CREATE TABLE stored.maintenance_units (
    unit_code VARCHAR NOT NULL,
    plant_type VARCHAR NOT NULL,
    history_years INTEGER NOT NULL,
    starting_factor DOUBLE,
    peaking_factor DOUBLE,
    peak_pickup_mw DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW maintenance_unit_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.maintenance_units AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW maintenance_units AS
SELECT * EXCLUDE (replaced_by, is_current) FROM maintenance_unit_history WHERE is_current;

CREATE TABLE stored.maintenance_expenses (
    unit_code VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    account INTEGER NOT NULL,
    expense_kind VARCHAR NOT NULL,
    amount_usd DOUBLE NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW maintenance_expense_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.maintenance_expenses AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW maintenance_expenses AS
SELECT * EXCLUDE (replaced_by, is_current) FROM maintenance_expense_history WHERE is_current;

CREATE TABLE stored.operating_years (
    unit_code VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    generation_mwh DOUBLE,
    fuel_mmbtu DOUBLE,
    operating_hours DOUBLE,
    starts DOUBLE,
    peak_hours DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW operating_year_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.operating_years AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW operating_years AS
SELECT * EXCLUDE (replaced_by, is_current) FROM operating_year_history WHERE is_current;

CREATE TABLE stored.escalation_index (
    year INTEGER NOT NULL,
    index_value DOUBLE NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW escalation_index_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.escalation_index AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW escalation_index AS
SELECT * EXCLUDE (replaced_by, is_current) FROM escalation_index_history WHERE is_current;

CREATE TABLE stored.avoidable_cost_claims (
    unit_code VARCHAR NOT NULL,
    delivery_year VARCHAR NOT NULL,
    account INTEGER NOT NULL,
    expense_kind VARCHAR NOT NULL,
    claimed_usd DOUBLE NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW avoidable_cost_claim_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.avoidable_cost_claims AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW avoidable_cost_claims AS
SELECT * EXCLUDE (replaced_by, is_current) FROM avoidable_cost_claim_history WHERE is_current;

CREATE TABLE stored.reserve_log (
    operating_day DATE NOT NULL,
    logged_at_utc TIMESTAMP NOT NULL,
    event VARCHAR NOT NULL,
    alert VARCHAR NOT NULL,
    region VARCHAR NOT NULL,
    adder_share DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW reserve_log_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.reserve_log AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW reserve_log AS
SELECT * EXCLUDE (replaced_by, is_current) FROM reserve_log_history WHERE is_current;

CREATE TABLE stored.reserve_conditions (
    interval_start_utc TIMESTAMP NOT NULL,
    operating_day DATE NOT NULL,
    forecast_load_mw DOUBLE NOT NULL,
    rto_synchronized_mw DOUBLE,
    rto_primary_mw DOUBLE,
    mad_synchronized_mw DOUBLE,
    mad_primary_mw DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW reserve_condition_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.reserve_conditions AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW reserve_conditions AS
SELECT * EXCLUDE (replaced_by, is_current) FROM reserve_condition_history WHERE is_current;

CREATE TABLE stored.reserve_units (
    unit_code VARCHAR NOT NULL,
    in_mad BOOLEAN NOT NULL,
    synchronized_limit_mw DOUBLE NOT NULL,
    offline_limit_mw DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW reserve_unit_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.reserve_units AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW reserve_units AS
SELECT * EXCLUDE (replaced_by, is_current) FROM reserve_unit_history WHERE is_current;

CREATE TABLE stored.commitments (
    interval_start_utc TIMESTAMP NOT NULL,
    operating_day DATE NOT NULL,
    unit_code VARCHAR NOT NULL,
    is_extra BOOLEAN NOT NULL,
    start_up_usd DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW commitment_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.commitments AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW commitments AS
SELECT * EXCLUDE (replaced_by, is_current) FROM commitment_history WHERE is_current;

CREATE TABLE stored.long_lead_calls (
    operating_day DATE NOT NULL,
    unit_code VARCHAR NOT NULL,
    called_at_utc TIMESTAMP NOT NULL,
    start_hours DOUBLE NOT NULL,
    notification_hours DOUBLE NOT NULL,
    is_capacity_resource BOOLEAN NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW long_lead_call_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.long_lead_calls AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW long_lead_calls AS
SELECT * EXCLUDE (replaced_by, is_current) FROM long_lead_call_history WHERE is_current;
