-- Times are UTC interval starts with no zone attached, so every client shows the same value.
-- No row is ever deleted: replaced_by names the file whose row took its place.

CREATE TABLE stored.files (
    file_id INTEGER NOT NULL,
    file_name VARCHAR NOT NULL,
    file_path VARCHAR NOT NULL,
    file_sha256 VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    row_count BIGINT NOT NULL,
    synthetic BOOLEAN NOT NULL,
    notes VARCHAR[] NOT NULL,
    loaded_at_utc TIMESTAMP NOT NULL
);

CREATE TABLE stored.offers (
    interval_start_utc TIMESTAMP NOT NULL,
    operating_day DATE NOT NULL,
    unit_code VARCHAR NOT NULL,
    schedule VARCHAR NOT NULL,
    schedule_assumed BOOLEAN NOT NULL,
    sloped BOOLEAN,
    curve_mw DOUBLE[] NOT NULL,
    curve_usd_per_mwh DOUBLE[] NOT NULL,
    highest_price_usd_per_mwh DOUBLE,
    no_load_usd_per_h DOUBLE,
    cold_start_usd DOUBLE,
    inter_start_usd DOUBLE,
    hot_start_usd DOUBLE,
    max_daily_starts DOUBLE,
    min_runtime_h DOUBLE,
    max_ecomax_mw DOUBLE,
    min_ecomax_mw DOUBLE,
    avg_ecomax_mw DOUBLE,
    max_ecomin_mw DOUBLE,
    min_ecomin_mw DOUBLE,
    avg_ecomin_mw DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);

CREATE TABLE stored.cost_policies (
    unit_code VARCHAR NOT NULL,
    effective_from DATE NOT NULL,
    effective_to DATE,
    fuel_hub VARCHAR NOT NULL,
    screen_fuel_hub VARCHAR,
    heat_input_a DOUBLE NOT NULL,
    heat_input_b DOUBLE NOT NULL,
    heat_input_c DOUBLE NOT NULL,
    performance_factor DOUBLE NOT NULL,
    transport_usd_per_mmbtu DOUBLE,
    emissions_usd_per_mmbtu DOUBLE,
    vom_usd_per_mmbtu DOUBLE,
    maintenance_usd_per_mmbtu DOUBLE,
    vom_usd_per_mwh DOUBLE,
    maintenance_usd_per_mwh DOUBLE,
    opportunity_usd_per_mwh DOUBLE,
    vom_usd_per_h DOUBLE,
    maintenance_usd_per_h DOUBLE,
    start_fuel_mmbtu DOUBLE,
    station_service_mwh DOUBLE,
    station_service_usd_per_mwh DOUBLE,
    start_maintenance_usd DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);

CREATE TABLE stored.fuel_prices (
    hub VARCHAR NOT NULL,
    flow_date DATE NOT NULL,
    price_usd_per_mmbtu DOUBLE NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);

CREATE TABLE stored.units (
    unit_code VARCHAR NOT NULL,
    owner VARCHAR NOT NULL,
    technology VARCHAR,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);

CREATE TABLE stored.lmp (
    interval_start_utc TIMESTAMP NOT NULL,
    operating_day DATE NOT NULL,
    interval_minutes INTEGER NOT NULL,
    market VARCHAR NOT NULL,
    feed VARCHAR NOT NULL,
    pnode_id BIGINT NOT NULL,
    pnode_name VARCHAR,
    pnode_type VARCHAR,
    voltage VARCHAR,
    equipment VARCHAR,
    zone VARCHAR,
    total_usd_per_mwh DOUBLE NOT NULL,
    energy_usd_per_mwh DOUBLE,
    congestion_usd_per_mwh DOUBLE,
    loss_usd_per_mwh DOUBLE,
    version_nbr BIGINT,
    row_is_current BOOLEAN NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);

CREATE TABLE stored.area_load (
    interval_start_utc TIMESTAMP NOT NULL,
    operating_day DATE NOT NULL,
    load_area VARCHAR NOT NULL,
    zone VARCHAR,
    mkt_region VARCHAR,
    nerc_region VARCHAR,
    load_mw DOUBLE NOT NULL,
    is_verified BOOLEAN,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);

CREATE MACRO eastern(utc) AS timezone('America/New_York', timezone('UTC', utc::TIMESTAMP));

-- Whether a day is within a query's --from and --to. Both are optional.
CREATE MACRO in_period(day) AS day
    BETWEEN coalesce(getvariable('first_day')::DATE, DATE '0001-01-01')
    AND coalesce(getvariable('last_day')::DATE, DATE '9999-12-31');

CREATE VIEW files AS FROM stored.files;

CREATE VIEW offer_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.offers AS r LEFT JOIN stored.files AS f USING (file_id);

CREATE VIEW cost_policy_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.cost_policies AS r LEFT JOIN stored.files AS f USING (file_id);

CREATE VIEW fuel_price_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.fuel_prices AS r LEFT JOIN stored.files AS f USING (file_id);

CREATE VIEW unit_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.units AS r LEFT JOIN stored.files AS f USING (file_id);

CREATE VIEW lmp_history AS
SELECT r.*, r.replaced_by IS NULL AND r.row_is_current AS is_current, f.file_name, f.file_sha256
FROM stored.lmp AS r LEFT JOIN stored.files AS f USING (file_id);

CREATE VIEW area_load_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.area_load AS r LEFT JOIN stored.files AS f USING (file_id);

CREATE VIEW offers AS SELECT * EXCLUDE (replaced_by, is_current) FROM offer_history WHERE is_current;
CREATE VIEW cost_policies AS SELECT * EXCLUDE (replaced_by, is_current) FROM cost_policy_history WHERE is_current;
CREATE VIEW fuel_prices AS SELECT * EXCLUDE (replaced_by, is_current) FROM fuel_price_history WHERE is_current;
CREATE VIEW units AS SELECT * EXCLUDE (replaced_by, is_current) FROM unit_history WHERE is_current;
CREATE VIEW lmp AS SELECT * EXCLUDE (replaced_by, is_current, row_is_current) FROM lmp_history WHERE is_current;
CREATE VIEW area_load AS SELECT * EXCLUDE (replaced_by, is_current) FROM area_load_history WHERE is_current;

CREATE VIEW offer_points AS
SELECT
    interval_start_utc, operating_day, unit_code, schedule,
    generate_subscripts(curve_mw, 1)::INTEGER AS segment,
    unnest(curve_mw) AS mw,
    unnest(curve_usd_per_mwh) AS price_usd_per_mwh,
    sloped, no_load_usd_per_h, highest_price_usd_per_mwh, file_id, file_name, file_sha256
FROM offers;

-- PJM publishes the total as one of the load areas, so a sum over areas would count load twice.
CREATE VIEW system_load AS
SELECT interval_start_utc, operating_day, load_mw, file_id, file_name, file_sha256
FROM area_load WHERE load_area = 'RTO';
