-- The monitor's records that clearing, caps, uplift and market structure draw on.

CREATE TABLE stored.challenges (
    interval_start_utc TIMESTAMP NOT NULL,
    operating_day DATE NOT NULL,
    unit_code VARCHAR NOT NULL,
    segment INTEGER NOT NULL,
    approved BOOLEAN NOT NULL,
    before_clearing BOOLEAN NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW challenge_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.challenges AS r LEFT JOIN stored.files AS f USING (file_id);
CREATE VIEW challenges AS SELECT * EXCLUDE (replaced_by, is_current) FROM challenge_history WHERE is_current;

CREATE TABLE stored.actual_costs (
    interval_start_utc TIMESTAMP NOT NULL,
    operating_day DATE NOT NULL,
    unit_code VARCHAR NOT NULL,
    output_mw DOUBLE NOT NULL,
    actual_cost_usd_per_mwh DOUBLE NOT NULL,
    verified_opportunity_usd_per_mwh DOUBLE,
    lmp_usd_per_mwh DOUBLE NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW actual_cost_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.actual_costs AS r LEFT JOIN stored.files AS f USING (file_id);
CREATE VIEW actual_costs AS SELECT * EXCLUDE (replaced_by, is_current) FROM actual_cost_history WHERE is_current;

CREATE TABLE stored.demand_response (
    interval_start_utc TIMESTAMP NOT NULL,
    operating_day DATE NOT NULL,
    resource_id VARCHAR NOT NULL,
    program VARCHAR NOT NULL,
    mw DOUBLE NOT NULL,
    price_usd_per_mwh DOUBLE NOT NULL,
    lead_minutes INTEGER,
    certified BOOLEAN,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW demand_response_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.demand_response AS r LEFT JOIN stored.files AS f USING (file_id);
CREATE VIEW demand_response AS SELECT * EXCLUDE (replaced_by, is_current) FROM demand_response_history WHERE is_current;

CREATE TABLE stored.transactions (
    interval_start_utc TIMESTAMP NOT NULL,
    operating_day DATE NOT NULL,
    transaction_id VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    mw DOUBLE NOT NULL,
    price_usd_per_mwh DOUBLE NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW transaction_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.transactions AS r LEFT JOIN stored.files AS f USING (file_id);
CREATE VIEW transactions AS SELECT * EXCLUDE (replaced_by, is_current) FROM transaction_history WHERE is_current;

CREATE TABLE stored.marginal_units (
    interval_start_utc TIMESTAMP NOT NULL,
    operating_day DATE NOT NULL,
    interval_minutes INTEGER NOT NULL,
    market VARCHAR NOT NULL,
    pnode_id BIGINT NOT NULL,
    unit_code VARCHAR NOT NULL,
    schedule VARCHAR NOT NULL,
    dispatch_mw DOUBLE NOT NULL,
    participation_factor DOUBLE NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW marginal_unit_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.marginal_units AS r LEFT JOIN stored.files AS f USING (file_id);
CREATE VIEW marginal_units AS SELECT * EXCLUDE (replaced_by, is_current) FROM marginal_unit_history WHERE is_current;

CREATE TABLE stored.other_supply (
    interval_start_utc TIMESTAMP NOT NULL,
    operating_day DATE NOT NULL,
    other_supply_mw DOUBLE NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW other_supply_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.other_supply AS r LEFT JOIN stored.files AS f USING (file_id);
CREATE VIEW other_supply AS SELECT * EXCLUDE (replaced_by, is_current) FROM other_supply_history WHERE is_current;

CREATE TABLE stored.affiliates (
    owner VARCHAR NOT NULL,
    parent VARCHAR NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW affiliate_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.affiliates AS r LEFT JOIN stored.files AS f USING (file_id);
CREATE VIEW affiliates AS SELECT * EXCLUDE (replaced_by, is_current) FROM affiliate_history WHERE is_current;
